"""What to analyse and how, as the user gave it. Small and picklable, so it can travel to a worker."""

from dataclasses import dataclass, fields
from pathlib import Path
from typing import Any

from myochaos.features.windows import Parameters
from myochaos.io import Source, open_recording
from myochaos.report.settings import Settings


@dataclass(frozen=True)
class Request:
    """The arguments of `myochaos.read`, and the settings. None leaves the choice to the file or the board."""

    path: Path
    rate: float | None = None
    channels: list[str] | None = None
    variable: str | None = None
    start: float | None = None
    end: float | None = None
    decimal: str | None = None
    window: float | None = None
    hop: float | None = None
    notch: int | None = None
    deep: int = Settings.deep
    deep_s: float | None = None
    band: tuple[float, float] = Settings.band
    seed: int = 0

    def open(self) -> Source:
        crop: dict[str, Any] = {"start": self.start, "end": self.end}
        return open_recording(
            self.path,
            self.rate,
            channels=self.channels or None,
            variable=self.variable,
            decimal=self.decimal,
            **crop,
        )

    def settings(self, board: dict[str, Any] | None = None) -> Settings:
        """With the settings of the `board` that made the recording wherever the user chose nothing."""
        window, hop, notch, parameters = Settings.window_s, Settings.hop_s, 0, Parameters()
        if board:
            window, hop, notch = board["window_ms"] / 1000, board["hop_ms"] / 1000, board["notch"]
            parameters = Parameters(**{field.name: board[field.name] for field in fields(Parameters)})
        if self.window is not None:
            window = hop = self.window
        return Settings(
            window,
            hop if self.hop is None else self.hop,
            notch if self.notch is None else self.notch,
            parameters,
            self.deep,
            self.deep_s,
            self.band,
            self.seed,
        )
