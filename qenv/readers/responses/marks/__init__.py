"""Turning marks with partial credit into ordered scores."""
