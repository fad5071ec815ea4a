"""Fractal dimensions and multifractal spectra."""

from myochaos.fractal.boxes import box_dimensions
from myochaos.fractal.dimensions import correlation_dimension, generalized_dimensions
from myochaos.fractal.fluctuation import mfdfa
from myochaos.fractal.saturation import saturation_dimension
from myochaos.fractal.spectral import spectral_dimension
from myochaos.fractal.sums import correlation_sums

__all__ = [
    "box_dimensions",
    "correlation_dimension",
    "correlation_sums",
    "generalized_dimensions",
    "mfdfa",
    "saturation_dimension",
    "spectral_dimension",
]
