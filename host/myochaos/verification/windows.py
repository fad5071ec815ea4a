"""Compares what a board computed for one window with the host's float64 result."""

from dataclasses import dataclass, fields

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from myochaos._core.checks import Floats
from myochaos.features.catalog import FEATURES, Feature, Parameters
from myochaos.features.conditioning import FEATURE_RATE
from myochaos.features.spectrum import power_below
from myochaos.features.windows import NAMES, measure
from myochaos.io.own import Header
from myochaos.verification.replay import finer_levels, rounded_window, trusted_arithmetic
from myochaos.verification.segments import FLAT_COUNTS, SegmentWindow

# Where the spectrum is empty around its median, any frequency in that range halves the power. An MF that is
# off by more than its tolerance still agrees if it halves the power to within this share.
_HALF_POWER_SLACK = 0.0005
_MF, _DET = NAMES.index("mf"), NAMES.index("det")
_TIE_SHARE = 1e-3  # distances are tied if they differ by less than this share of the quiet part's range
_QUIET_SAMPLES = 16


@dataclass(frozen=True, eq=False)
class WindowResult:
    """`host`, `errors` and `agrees` have one value for each feature, and always come from float64.

    Attributes:
        status: "passed", "imprecise" or "failed".
        unflagged: It failed only because the board should have flagged it.
    """

    status: str
    host: Floats
    errors: Floats
    agrees: NDArray[np.bool_]
    unflagged: bool = False


class WindowComparer:
    """Compares the windows of the board and the settings that one header describes.

    Attributes:
        arithmetic: The board's integer filters, if they can be trusted.
    """

    def __init__(self, header: Header) -> None:
        settings, claimed = header.settings, header.stream.get("arithmetic")
        self.arithmetic = trusted_arithmetic(claimed, settings["rate"], settings["notch"])
        self._board_flags = isinstance(claimed, dict) and bool(claimed.get("flags_low_resolution"))
        self._board_refines = isinstance(claimed, dict) and bool(claimed.get("refines"))
        self._names = settings["features"]
        self._columns = [FEATURES[name] for name in header.feature_columns]
        self._tolerances = np.array([feature.tolerance for feature in self._columns])
        self._parameters = Parameters(**{field.name: settings[field.name] for field in fields(Parameters)})

    def compare(self, window: SegmentWindow, board: Floats, flagged: bool) -> WindowResult:
        """A miss is imprecise, not failed, if the board's rounding accounts for it and was to be expected.

        It is to be expected if the board flagged the window, has no such flag, or met ties.
        """
        host, errors, agrees = self._against(board, window.signal, window.signal)
        if agrees.all():
            return WindowResult("passed", host, errors, agrees)
        rounded = self._rounded(window, flagged)
        if not rounded or not (agrees | self._against(board, *rounded)[2]).all():
            return WindowResult("failed", host, errors, agrees)
        if flagged or not self._board_flags or self._ties_explain(window.signal, errors, agrees):
            return WindowResult("imprecise", host, errors, agrees)
        return WindowResult("failed", host, errors, agrees, unflagged=True)

    def _rounded(self, window: SegmentWindow, flagged: bool) -> tuple[Floats, Floats] | None:
        if window.integers is None or self.arithmetic is None:
            return None
        counts, shape = rounded_window(window.integers, self.arithmetic)
        if not (flagged and self._board_refines):
            return counts, shape
        embedding = self._parameters.det_m, self._parameters.det_delay
        levels = finer_levels(shape, self.arithmetic.levels, *embedding)
        return rounded_window(window.integers, self.arithmetic, levels)

    def _amplitude(self, feature: Feature, counts: Floats) -> float:
        return np.asarray(feature.compute(counts, FEATURE_RATE, self._parameters)).item()

    def _against(
        self, board: Floats, counts: Floats, shape: Floats
    ) -> tuple[Floats, Floats, NDArray[np.bool_]]:
        """Amplitudes and flatness come from `counts`. The features that ignore scale come from `shape`."""
        flat = np.ptp(counts) < FLAT_COUNTS
        host = measure(shape, FEATURE_RATE, self._parameters, np.inf if flat else 0, self._names)
        errors = np.abs(board - host)
        for column, feature in enumerate(self._columns):
            if feature.is_amplitude and not np.isnan(host[column]):
                host[column] = self._amplitude(feature, counts)
                errors[column] = abs(board[column] - host[column]) / max(host[column], 1e-9)
                if flat:  # Below what the faintest signal would give, both sides mean "nothing".
                    faintest = self._amplitude(feature, np.resize([FLAT_COUNTS, -FLAT_COUNTS], len(counts)))
                    errors[column] *= not 0 <= board[column] < faintest
        errors[np.isnan(board) != np.isnan(host)] = np.inf
        agrees = ~(errors > self._tolerances)
        if np.isfinite(errors[_MF]) and not agrees[_MF]:
            agrees[_MF] = abs(power_below(shape, FEATURE_RATE, board[_MF]) - 0.5) <= _HALF_POWER_SLACK
        return host, errors, agrees

    def _ties_explain(self, signal: Floats, errors: Floats, agrees: NDArray[np.bool_]) -> bool:
        """Only DET depends on ties. Each neighbour that is swapped moves at most three points off a line."""
        if not np.delete(agrees, _DET).all():
            return False
        return bool(errors[_DET] <= self._tolerances[_DET] + 3 * tied_share(signal, self._parameters))


def tied_share(signal: Floats, parameters: Parameters) -> float:
    """The share of recurrence points that are tied with the nearest point that is no neighbour."""
    from scipy.spatial.distance import cdist

    m, delay, neighbors = parameters.det_m, parameters.det_delay, parameters.det_neighbors
    points = sliding_window_view(signal, (m - 1) * delay + 1)[:, ::delay]
    if len(points) <= neighbors + 1:
        return 0.0
    margin = _TIE_SHARE * np.ptp(sliding_window_view(signal, _QUIET_SAMPLES), axis=1).min()
    tied = 0
    for first in range(0, len(points), 256):
        nearest = np.sort(cdist(points[first : first + 256], points), axis=1)[:, 1 : neighbors + 2]
        tied += np.count_nonzero(nearest[:, -1:] - nearest[:, :-1] <= margin)
    return float(tied / (len(points) * neighbors))
