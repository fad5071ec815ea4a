"""What all multifractal spectra share: the mass exponents and their Legendre transform."""

from dataclasses import dataclass

import numpy as np

from myochaos._checks import Floats
from myochaos.estimate import Estimate


@dataclass(frozen=True, eq=False, kw_only=True, repr=False)
class Multifractal(Estimate[Floats]):
    """A spectrum over the orders `q`. Each array has one entry an order, and the curve one line.

    Attributes:
        tau: The mass exponent tau(q).
        alpha: The singularity strength, d tau / d q by finite differences. NaN if there is one order only.
        f: The singularity spectrum f(alpha) = q alpha - tau.
    """

    q: Floats
    tau: Floats
    alpha: Floats
    f: Floats


def legendre(orders: Floats, tau: Floats) -> tuple[Floats, Floats]:
    """alpha and f(alpha), for orders in any sequence."""
    rising, first, places = np.unique(orders, return_index=True, return_inverse=True)
    alpha = np.gradient(tau[first], rising)[places] if len(rising) > 1 else np.full(len(orders), np.nan)
    return alpha, orders * alpha - tau


def order_names(orders: Floats) -> tuple[str, ...]:
    """The names of a curve's lines."""
    return tuple(f"q={order:g}" for order in orders.tolist())
