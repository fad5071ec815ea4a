"""A recording in memory, whatever file it came from."""

from dataclasses import dataclass

from myochaos._checks import Floats


@dataclass(frozen=True, eq=False)
class Recording:
    """EMG channels at one rate.

    Attributes:
        samples: float64, shape (n_samples, n_channels), in `units`. NaN marks a gap.
        rate: Samples a second.
        channels: One name a channel.
        units: One unit a channel: "counts" for converter output, "" where the file does not say.
        markers: (seconds from the first sample, text), in order of time.
        format: The file's format, in words.
        simulated: True where the file says that the signal is synthetic.
        rails: The lowest and highest value that the converter can give, in `units`, where known.
    """

    samples: Floats
    rate: float
    channels: tuple[str, ...]
    units: tuple[str, ...]
    markers: tuple[tuple[float, str], ...] = ()
    format: str = ""
    simulated: bool = False
    rails: tuple[tuple[float, float], ...] | None = None
