"""What all multifractal spectra share: the mass exponents and their Legendre transform."""

from dataclasses import dataclass
from functools import lru_cache
from typing import Any

import numpy as np

from myochaos._core.checks import Floats
from myochaos.estimate import Estimate


@dataclass(frozen=True, eq=False, kw_only=True, repr=False)
class Multifractal(Estimate[Floats]):
    """An `Estimate` of a spectrum over several orders. The curve has one line per order.

    Attributes:
        q: The orders, shape (n_orders,). `value` and the arrays below have the same shape.
        tau: The mass exponent tau(q).
        alpha: The singularity strength, d tau / d q by finite differences. NaN if there is only one order.
        f: The singularity spectrum f(alpha) = q alpha - tau.
    """

    q: Floats
    tau: Floats
    alpha: Floats
    f: Floats


def legendre(orders: Floats, tau: Floats) -> dict[str, Any]:
    """The fields that `Multifractal` adds, for orders in any sequence and with repeats."""
    alpha = _derivative(orders, tau)
    return {"q": orders, "tau": tau, "alpha": alpha, "f": orders * alpha - tau}


def _derivative(x: Floats, y: Floats) -> Floats:
    """`np.gradient` over the distinct values of `x`, with less overhead. NaN if there is only one."""
    distinct, first, places = np.unique(x, return_index=True, return_inverse=True)
    if len(distinct) < 2:
        return np.full(len(x), np.nan)
    steps, y = distinct[1:] - distinct[:-1], y[first]
    slopes = (y[1:] - y[:-1]) / steps
    inner = (slopes[:-1] * steps[1:] + slopes[1:] * steps[:-1]) / (steps[:-1] + steps[1:])
    return np.concatenate([slopes[:1], inner, slopes[-1:]])[places]


def order_names(orders: Floats) -> tuple[str, ...]:
    """The names of a curve's lines."""
    return tuple(map(_order_name, orders.tolist()))


@lru_cache(maxsize=256)
def _order_name(order: float) -> str:
    return f"q={order + 0.0:g}"
