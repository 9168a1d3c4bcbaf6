"""The ``qenv`` command: argument parsing and printing, nothing else.

Each command imports what it needs when it runs, so that ``--help`` answers at once.
"""

from qenv.cli.app import main

__all__ = ["main"]
