"""The generic ESP32 images copy the console to a UART at 115200 baud, which slows their USB down to it."""

from micropython import const

from myowire.frames import value_bytes
from myowire.settings import Refusal, settling_ms

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

    from myowire.settings import Settings

_MAX_BYTES = const(11520)  # per second, at ten bits per byte
_BLOCKS_BYTES = const(34 * 32)  # per second: the headers and checksums of the blocks of samples
_BLOCK_MS = const(40)
_STATUS_BYTES = const(250)
_FEATURES_BYTES = const(42)
_DECISION_BYTES = const(35)


def bytes_per_second(settings: "Settings", model: "dict[str, Any] | None") -> float:
    channels, hop_ms = settings["channels"], settings["hop_ms"]
    width = value_bytes(0, (1 << settings["bits"]) - 1) if settings["source"] == "injected" else 2
    raw = settings["rate"] * channels * width + _BLOCKS_BYTES
    if settings["raw_every"] > 1:
        sent_ms = settling_ms(settings) + settings["window_ms"] + 2 * _BLOCK_MS
        raw *= min(1, sent_ms / (settings["raw_every"] * hop_ms))
    features = channels * _FEATURES_BYTES * 1000 / hop_ms if settings["features"] else 0
    axes = len(model["regressor"]["axes"]) if model and "regressor" in model else 0
    decisions = (_DECISION_BYTES + 4 * axes) * 1000 / model["hop_ms"] if model else 0
    return raw + features + _STATUS_BYTES + decisions


def check(settings: "Settings", model: "dict[str, Any] | None") -> None:
    """Raise a Refusal if the console is too slow. Injected samples wait for it, unless they loop."""
    needed = bytes_per_second(settings, model)
    waits = settings["source"] == "injected" and not (settings["loop_rows"] and settings["paced"])
    if waits or needed <= _MAX_BYTES:
        return
    options = []
    for name, values in (
        ("channels", range(settings["channels"] - 1, 0, -1)),
        ("rate", [rate for rate in (5000, 4000, 2000, 1000) if rate < settings["rate"]]),
    ):
        fitting = [v for v in values if bytes_per_second(dict(settings, **{name: v}), model) <= _MAX_BYTES]
        if fitting:
            options.append(f"{name} {fitting[0]}")
    raise Refusal(
        f"these settings send {needed / 1000:.1f} kB/s, and an ESP32 sends at most 11.5 kB/s, because its "
        + "console goes through a UART at 115200 baud; "
        + ("any one of these would fit: " + "; ".join(options) if options else "try rate 1000 and channels 1")
    )
