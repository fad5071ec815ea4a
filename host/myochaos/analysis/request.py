"""What to analyse and how, as the user gave it. Small and picklable, so it can travel to a worker."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, fields
from pathlib import Path
from typing import Any

from myochaos._core.arguments import argument
from myochaos._core.checks import as_count
from myochaos.analysis.settings import Settings
from myochaos.features.catalog import Parameters
from myochaos.features.cleaning.removal import as_kinds
from myochaos.io.read_options import ReadOptions
from myochaos.io.recording import Recording
from myowire.settings import DEFAULTS

PARAMETERS = tuple(field.name for field in fields(Parameters))


@dataclass(frozen=True)
class AnalysisRequest(ReadOptions):
    """What to read, and the settings of its analysis. None leaves the choice to the file or the board."""

    window: float | None = None
    hop: float | None = None
    notch: int | None = None
    deep: int = Settings.deep
    deep_s: float | None = None
    band: tuple[float, float] = Settings.band
    seed: int = 0
    assessed: int = Settings.assessed
    feature_band: tuple[float, float] = Settings.feature_band
    features: tuple[str, ...] = ()
    mvc: Path | Recording | None = None
    remove: str | Sequence[str] | None = None
    min_duration: float | None = None
    min_rest: float | None = None

    def settings(self, board: dict[str, Any] | None = None) -> Settings:
        """The settings to use. Where the user chose nothing, those of the recording `board` apply."""
        held = DEFAULTS | (board or {})
        window, hop, notch = held["window_ms"] / 1000, held["hop_ms"] / 1000, held["notch"]
        parameters = Parameters(**{name: held[name] for name in PARAMETERS})
        if self.window is not None:
            window = hop = self.window
        deep = as_count(self.deep, argument("deep"), 0)
        return Settings(
            window_s=window,
            hop_s=hop if self.hop is None else self.hop,
            notch=notch if self.notch is None else self.notch,
            parameters=parameters,
            deep=deep,
            deep_s=self.deep_s,
            band=self.band,
            seed=self.seed,
            assessed=max(int(self.assessed), deep) if deep else 0,
            feature_band=self.feature_band,
            remove=as_kinds(self.remove),
            min_duration_s=Settings.min_duration_s if self.min_duration is None else self.min_duration,
            min_rest_s=Settings.min_rest_s if self.min_rest is None else self.min_rest,
            features=self.features,
        )

    def taken(self, board: dict[str, Any]) -> dict[str, Any]:
        """Those of the `board`'s settings that `settings` uses, and that differ from the defaults."""
        options = {"window_ms": [self.window], "hop_ms": [self.window, self.hop], "notch": [self.notch]}
        free = [name for name, given in options.items() if all(value is None for value in given)]
        return non_default_settings({name: board[name] for name in (*free, *PARAMETERS) if name in board})


def non_default_settings(settings: Mapping[str, Any]) -> dict[str, Any]:
    """The board settings that differ from their defaults."""
    return {name: value for name, value in settings.items() if value != DEFAULTS[name]}
