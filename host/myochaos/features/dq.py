"""The generalised dimensions D1 to D20 as a feature of short windows."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from myochaos._core.checks import Floats, as_signal
from myochaos.dynamics.delay import mutual_information_delay
from myochaos.fractal.sums import sums_and_isolated_points

DQ_ORDERS = range(1, 21)

_DQ_M = 7
_DQ_RADII = np.array([1.0, 2, 4, 8])
_DELAY_WINDOWS = 200


def fixed_slopes(x: Floats, m: int, delay: int, radii: Floats, orders: Sequence[int]) -> Floats:
    """The slopes of ln C_q over rising radii, with no Theiler window. An empty sum counts as one pair."""
    sums, _ = sums_and_isolated_points(
        as_signal(x), delay * np.arange(m), radii, np.array(orders, np.float64), 0
    )
    sums = np.fmax(sums, 1 / len(x) ** 2)
    return np.polyfit(np.log(radii), np.log(sums).T, 1)[0]


@dataclass(frozen=True, eq=False)
class DqScale:
    """D1 to D20 as Ehtiati (1999) takes them: of every window, unnormalised, over the same four radii.

    Attributes:
        delay: The median, over training windows, of the first minimum of mutual information.
        typical: Each channel's median SD in the training windows, or NaN if it was always flat.
    """

    delay: int
    typical: Floats

    @classmethod
    def fit(cls, windows: Sequence[Floats]) -> "DqScale":
        """Each of `windows` is (channels, samples)."""
        sds = np.array([np.where(np.ptp(each, axis=1) > 0, each.std(axis=1), 0) for each in windows])
        typical = np.array([np.median(each[each > 0]) if each.any() else np.nan for each in sds.T])
        alive = np.argwhere(sds > 0)
        some = alive[
            np.unique(np.linspace(0, len(alive), _DELAY_WINDOWS, endpoint=False).astype(int))[: len(alive)]
        ]
        delays = np.array([mutual_information_delay(windows[at][c]).value for at, c in some], np.float64)
        delay = round(np.nanmedian(delays)) if np.isfinite(delays).any() else 1
        longest = windows[0].shape[1] // (2 * (_DQ_M - 1))  # leaves half of the window as points
        return cls(max(1, min(delay, longest)), typical)

    def measure(self, windows: Floats) -> Floats:
        """From (windows, channels, samples) to (windows, channels, 20)."""
        values = np.full((*windows.shape[:2], len(DQ_ORDERS)), np.nan)
        for at, channel in np.argwhere((np.ptp(windows, axis=2) > 0) & np.isfinite(self.typical)):
            radii = self.typical[channel] * _DQ_RADII
            values[at, channel] = fixed_slopes(windows[at, channel], _DQ_M, self.delay, radii, DQ_ORDERS)
        return values


def own_scale_dq(x: Floats) -> Floats:
    """D1 to D20 of one window, with the delay and the radii taken from that window itself."""
    return DqScale.fit([x[None]]).measure(x[None, None])[0, 0]
