"""What the user can choose about an analysis."""

import math
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field, replace

from myochaos._core.arguments import argument
from myochaos._core.checks import Floats, as_count, as_positive
from myochaos._core.warn import warn
from myochaos.errors import InputError
from myochaos.features.catalog import Parameters
from myochaos.features.conditioning import BOARD_BAND
from myochaos.features.contraction.bursts import MIN_DURATION_S, MIN_REST_S
from myochaos.features.contraction.detection import narrowed
from myochaos.features.filters import Band, as_band
from myochaos.features.windows import WindowFeatures, iter_window_features

_SLOWEST_RAW_HZ = 100  # a slower signal is an envelope or a level


@dataclass(frozen=True)
class Settings:
    """Times are in seconds and frequencies in Hz.

    Attributes:
        window_s, hop_s, notch, parameters: Of the window features.
        feature_band: The band-pass before them.
        features: The features that windows and contractions get besides their usual ones.
        remove: What is subtracted before everything else: "hum", "ecg" or both.
        min_duration_s, min_rest_s: The shortest contraction, and the shortest pause that ends one.
        assessed: How many segments are assessed for the verdict, at most.
        deep: How many of those get the deep analysis.
        deep_s: The length of a segment. None lets the rate decide.
        band: The band-pass before the deep analysis. An edge at 0, or past half the rate, is no edge.
    """

    window_s: float = 1.0
    hop_s: float = 1.0
    notch: int = 0
    parameters: Parameters = field(default_factory=Parameters)
    deep: int = 3
    deep_s: float | None = None
    band: tuple[float, float] = (20.0, 450.0)
    seed: int = 0
    assessed: int = 30
    feature_band: tuple[float, float] = BOARD_BAND
    features: tuple[str, ...] = ()
    remove: tuple[str, ...] = ()
    min_duration_s: float = MIN_DURATION_S
    min_rest_s: float = MIN_REST_S

    def __post_init__(self) -> None:
        as_positive(self.window_s, argument("window"), 1e300)
        as_positive(self.hop_s, argument("hop"))
        as_positive(self.min_duration_s, argument("min_duration"), 1e300)
        as_positive(self.min_rest_s, argument("min_rest"), 1e300)
        as_count(self.seed, argument("seed"), 0)
        if self.deep_s is not None:
            as_positive(self.deep_s, argument("deep_seconds"))
        if self.notch not in (0, 50, 60):
            raise InputError(f"{argument('notch')} must be 0 (none), 50 or 60; got {self.notch}")
        for name in ("band", "feature_band"):
            low, high = as_band(getattr(self, name), argument(name))
            if high == math.inf:  # It means no edge, as 0 does, and JSON cannot hold it.
                object.__setattr__(self, name, (low, 0.0))

    def for_rate(self, rate: float) -> "Settings":
        """Without the default high-pass if the signal is too slow for it, as an envelope may be."""
        if tuple(self.feature_band) != BOARD_BAND or rate >= _SLOWEST_RAW_HZ:
            return self
        high_pass = f"the {BOARD_BAND[0]:g} Hz high-pass"
        if rate > 2 * BOARD_BAND[0]:
            warn(f"at {rate:g} Hz {high_pass} removes most of the signal; a band from 0 keeps it all")
            return self
        warn(f"{rate:g} Hz is too slow for {high_pass}, so only the first sample is subtracted")
        return replace(self, feature_band=(0.0, 0.0))

    @property
    def detection_band(self) -> Band:
        """The band in which contractions are sought."""
        return narrowed(self.feature_band, self.band)

    def window_features(
        self, blocks: Iterable[Floats], rate: float, names: Sequence[str]
    ) -> Iterator[WindowFeatures]:
        return iter_window_features(
            blocks,
            rate,
            self.window_s,
            self.hop_s,
            self.notch,
            self.parameters,
            names,
            band=self.feature_band,
        )
