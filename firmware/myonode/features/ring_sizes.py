"""How long the ring buffers of filtered samples must be. This is setup code: see `heap`."""

from micropython import const

TYPE_CHECKING = False
if TYPE_CHECKING:
    from myowire.settings import Settings

_SLACK_SAMPLES = const(40)  # for a block of samples
_SPARE_SAMPLES = const(150)  # by which a channel's turn may be late


def ring_sizes(settings: "Settings", short_rings: bool) -> list[int]:
    """The length of each channel's ring buffer. `settings` may also hold the `model`.

    A ring holds a window, and the samples that arrive until that window has been copied out. Usually that may
    take a whole hop, or a pause if the hop is short. With `short_rings`, which save memory, each channel gets
    only the time until its turn: channels are computed in order, so the first needs the least.
    """
    model, channels, hop = settings.get("model"), settings["channels"], settings["hop_ms"]
    least = model["window_ms"] + model["hop_ms"] + _SLACK_SAMPLES if model else 0
    if model and not settings["features"]:
        return [least + _SLACK_SAMPLES] * channels
    longest = max(hop, _SPARE_SAMPLES)
    spare = _SPARE_SAMPLES if short_rings else longest
    waits = [min(longest, hop * channel // channels + spare) for channel in range(channels)]
    return [max(least, settings["window_ms"] + wait) + _SLACK_SAMPLES for wait in waits]
