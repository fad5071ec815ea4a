"""Is a signal nonlinear, and is it chaotic? Surrogate data, the Volterra test and the verdict."""

from myochaos.nonlinearity._evidence import Evidence
from myochaos.nonlinearity.rank_test import SurrogateTest, surrogate_test
from myochaos.nonlinearity.surrogate_data import surrogates
from myochaos.nonlinearity.verdict import Assessment, assess
from myochaos.nonlinearity.volterra import VolterraTest, noise_titration, volterra_test

__all__ = [
    "Assessment",
    "Evidence",
    "SurrogateTest",
    "VolterraTest",
    "assess",
    "noise_titration",
    "surrogate_test",
    "surrogates",
    "volterra_test",
]
