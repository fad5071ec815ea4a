"""Fractal dimensions and multifractal spectra."""

from myochaos.fractal.dimensions import correlation_dimension, generalized_dimensions
from myochaos.fractal.sums import correlation_sums

__all__ = ["correlation_dimension", "correlation_sums", "generalized_dimensions"]
