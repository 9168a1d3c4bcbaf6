"""``python -m qenv``."""

from qenv.cli import main

if __name__ == "__main__":
    main()
