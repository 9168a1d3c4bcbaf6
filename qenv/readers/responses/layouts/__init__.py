"""A reader for each layout of recorded answers."""
