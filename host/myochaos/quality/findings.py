"""The results of the quality checks."""

from dataclasses import dataclass

from myochaos._core.warn import warn
from myochaos._core.wording import plural


@dataclass(frozen=True)
class Problem:
    """`kind` is low_rate, gaps, flat, clipping, hum, heartbeats, motion, envelope, weak or not_emg."""

    kind: str
    text: str


@dataclass(frozen=True)
class ChannelQuality:
    """The quality of one channel. A figure that cannot be computed is None.

    Attributes:
        dead: The channel is constant, or holds no samples.
        gaps, missing_samples: Runs of NaN or infinity, and the samples in them.
        flat_s: Whole seconds in which the channel does not change.
        clipped_samples: Samples at a rail or, without known rails, in a pile-up at an extreme.
        hum_hz, hum_share: The mains frequency, if it or a harmonic stands out, and those lines' share of the
            power above 20 Hz.
        heart_rate: In beats a minute, if heartbeats were found.
        low_share: Share of the power that lies under 20 Hz, with each second's trend removed.
        peak_steps: SD of the strongest second, in units of the smallest step between samples.
    """

    name: str
    dead: bool
    minimum: float | None
    maximum: float | None
    gaps: int
    missing_samples: int
    flat_s: float
    clipped_samples: int
    hum_hz: int | None
    hum_share: float | None
    heart_rate: float | None
    low_share: float | None
    peak_steps: float | None
    problems: tuple[Problem, ...]


@dataclass(frozen=True)
class SignalQuality:
    """`problems` holds those of the whole recording; each channel holds its own."""

    channels: tuple[ChannelQuality, ...]
    problems: tuple[Problem, ...]

    def messages(self) -> list[str]:
        """One line a problem, naming the channels. Channels with the very same problem share a line."""
        names: dict[str, list[str]] = {}
        for channel in self.channels:
            for problem in channel.problems:
                names.setdefault(problem.text, []).append(channel.name)
        lines = [f"{plural('channel', len(who))} {', '.join(who)}: {text}" for text, who in names.items()]
        return [problem.text for problem in self.problems] + lines

    def warn(self) -> None:
        """Give each message as a MyochaosWarning."""
        for message in self.messages():
            warn(message)
