"""Turning any source into rows of text: delimited files, workbooks, data frames and arrays."""
