"""A recording in memory, whatever file it came from."""

from dataclasses import dataclass, replace
from datetime import datetime

from myochaos._core.checks import Floats, as_floats, as_positive
from myochaos.errors import InputError
from myochaos.quality import QualityMeter, SignalQuality

DecisionRow = tuple[float, str, float, float]


@dataclass(frozen=True, eq=False)
class Recording:
    """EMG channels that share one sampling rate, as `read` returns them and `write` takes them.

    Attributes:
        samples: float64, shape (n_samples, n_channels), in `units`. NaN marks a gap.
        rate: Sampling rate in Hz.
        channels: The name of each channel.
        units: The unit of each channel: "counts" for raw ADC output, and "" if the file does not say.
        markers: (seconds from the first sample, text), in order of time. Those that `read` gives also have
            the attributes `time_s`, `text` and `kind`, which is that of a `Marker`.
        format: The name of the file's format.
        simulated: Whether the file says that the signal is synthetic.
        rails: Each channel's lowest and highest possible value, in `units`, or None if unknown.
            Samples at a rail count as clipped.
        device: The board or amplifier that recorded it, or "" if the file does not say.
        notch: The mains frequency in Hz that the board filtered out of its features, or None. The samples
            are not filtered.
        decisions: (seconds, text, confidence, strength) of each window that a board classified, at the
            window's start. The text is the accepted label, or else the `state` of the `Decision`. A label
            that is named like a state is marked, as in "hum (label)".
        start_time: The date and time of the first sample, or None. It is timezone-aware only if the file
            gives the offset from UTC.
        axes: The names of the axes of the board's model, if it had any.
        axis_values: For each decision of such a model, its seconds and then each axis's value from -1 to 1.

    Examples:
        >>> recording = myochaos.Recording(np.zeros((4000, 1)), 2000, ("Biceps",), ("mV",))
        >>> len(recording.samples) / recording.rate
        2.0
    """

    samples: Floats
    rate: float
    channels: tuple[str, ...]
    units: tuple[str, ...]
    markers: tuple[tuple[float, str], ...] = ()
    format: str = ""
    simulated: bool = False
    rails: tuple[tuple[float, float], ...] | None = None
    device: str = ""
    notch: float | None = None
    decisions: tuple[DecisionRow, ...] = ()
    start_time: datetime | None = None
    axes: tuple[str, ...] = ()
    axis_values: tuple[tuple[float, ...], ...] = ()


def checked_recording(recording: Recording) -> Recording:
    """Validate a recording that a user may have built. The samples become float64, and masked ones NaN.

    The samples of a single channel may also be a vector or one row.
    """
    samples = as_floats(recording.samples, "samples")
    shape, names, units = samples.shape, len(recording.channels), len(recording.units)
    if names == 1 and shape in ((samples.size,), (1, samples.size)):
        samples = samples.reshape(-1, 1)
    if samples.ndim != 2 or not 0 < samples.shape[1] == names == units:
        raise InputError(
            f"samples must have shape (n, channels), with a name and a unit for each channel; got shape "
            f"{shape}, {names} names and {units} units"
        )
    return replace(recording, samples=samples, rate=as_positive(recording.rate, "rate"))


def signal_quality(recording: Recording) -> SignalQuality:
    """The quality of a recording in memory. `QualityMeter` gives the same for one that comes in pieces."""
    recording = checked_recording(recording)
    meter = QualityMeter(recording.rate, recording.channels, recording.rails)
    meter.feed(recording.samples)
    return meter.result()
