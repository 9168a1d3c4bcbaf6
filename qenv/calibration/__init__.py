"""Fitting an item bank to recorded answers. docs/theory/calibration.md gives the method."""

from qenv.calibration.fitting import calibrate, fit

__all__ = ["calibrate", "fit"]
