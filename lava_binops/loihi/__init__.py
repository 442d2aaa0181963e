"""Estimates of how a circuit fits a Loihi chip, and of what it costs there."""

from lava_binops.loihi.report import Fit, fit

__all__ = ["Fit", "fit"]
