"""Estimates the time and memory that settings need, chooses the number of cores, and suggests what would fit.

This is setup code: see `heap`.
"""

import sys

import machine
from micropython import const

from myonode.features import backends
from myonode.features.ring_sizes import ring_sizes
from myonode.heap import TooLittleMemory
from myowire.frames import value_bytes
from myowire.settings import OPTIONAL_FEATURES, Refusal

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable
    from typing import Any

    from myonode.sources.base import Source
    from myowire.settings import Settings

# 30 KB stay free for messages and the user's hook. The rest covers estimation error.
RESERVE_BYTES = 31 * 1024
MIN_SEND_BUFFER_BYTES = 4200  # two frames
SETUP_CODE_BYTES = 14_000  # what `heap.unload_setup_code` frees
_MAX_LOAD = 0.97
_HANDOVER_SHARE = 0.15  # of the second core's time, lost while it waits for the first to hand it a kernel
_HANDOVERS_S = 0.008  # the same, per window, if there is only one worker
_SECOND_CORE_BYTES = const(8000)  # its code and stack
_STREAM_BYTES = const(4000)
_WORKER_WORDS = const(400)
_CHANNEL_WORDS = const(70)
_PLANS = ((1, 1), (2, 1), (2, 2)) if sys.platform == "rp2" else ((1, 1),)  # cores and workers
_HOPS_MS = (50, 100, 250, 500, 1000, 2000, 5000)  # A short hop costs time, and a long one memory.

# Cycles on a Cortex-M0+ for one of each, as tools/benchmarks/pico.py measures them. A pair of figures gives
# the cost with Thumb loops, and with viper alone.
_LOOP_PER_SECOND = const(11_500_000)  # A third of it is spent waiting for USB.
_RAW_BYTE = const(125)
_TAP = (19, 140)
_CONDITIONED_SAMPLE = (500, 1000)
_BLOCK = const(15_000)  # for each channel
_WINDOW = const(340_000)
_WINDOW_SAMPLE = const(450)
_OPTIONAL_SAMPLE = const(200)  # a pass or two of viper over the window
_FFT_BUTTERFLY = (180, 500)
_FUZZY = (400_000, 900_000)
_FUZZY_SAMPLE = const(1800)
_FUZZY_PAIR = (8.5, 120)
_ANY_FUZZY_TERM = const(130)
_DET_PAIR = (12, 135)
_DET_ROW = (1500, 8000)
_DET_NEIGHBOR = (85, 600)
_CLIP_CHECK = (15, 150)
# For each decision: its own cost, and that of each channel, sample, pair of channels, product of two samples,
# label and weight. The rows are for a model of version 2 with Thumb and with viper, and for one of version 1.
_MODEL_COSTS = (
    (600_000, 20_000, 190, 2000, 16, 7000, 22),
    (600_000, 20_000, 1750, 8000, 210, 7000, 200),
    (420_000, 140_000, 680, 35_000, 55, 16_000, 130),
)
_ULAB_TERM = const(40)  # a guess, for a chip with floating point

# The RP2350's Cortex-M33 needs these shares of those cycles: for the kernels of FuzzyEn and DET, which use
# only instructions of the M0+, and for all else. Any other processor is taken to need as many as the M0+.
_IS_RP2350 = "RP2350" in getattr(sys.implementation, "_machine", "")
_KERNEL_FACTOR, _OTHER_FACTOR = (0.93, 0.8) if _IS_RP2350 else (1, 1)


def _clock_hz() -> int:
    if not hasattr(machine, "freq"):
        return 0
    frequency: Any = machine.freq()
    return frequency[0] if sys.platform == "pyboard" else frequency


def _window_cycles(settings: "Settings", kind: int) -> tuple[float, float]:
    """The cycles for one channel's window: those that need the first core, and those of the kernels."""
    length, features = settings["window_ms"], settings["features"]
    with_ulab = backends.chosen(settings) == "ulab"
    cycles, kernels = _WINDOW + length * _WINDOW_SAMPLE if features else 0, 0
    cycles += length * _OPTIONAL_SAMPLE * sum(name in OPTIONAL_FEATURES for name in features)
    if "mf" in features:
        stages = len(bin(length - 1)) - 2
        cycles += (stages << stages) // 4 * _FFT_BUTTERFLY[kind]
    if "fuzzyen" in features and backends.has_fast_fuzzy(settings) and not with_ulab:
        cycles += _FUZZY[kind]
        kernels += length * (_FUZZY_SAMPLE + length / 2 * _FUZZY_PAIR[kind])
    elif "fuzzyen" in features:
        term = _ULAB_TERM if with_ulab else _ANY_FUZZY_TERM
        cycles += length * length / 2 * (2 * settings["fuzzy_m"] + 3) * term
    if "det" in features:
        points = length - (settings["det_m"] - 1) * settings["det_delay"]
        pair = settings["det_m"] * _ULAB_TERM if with_ulab else _DET_PAIR[kind]
        kernels += points * (points * pair + _DET_ROW[kind] + settings["det_neighbors"] * _DET_NEIGHBOR[kind])
    return (cycles + kernels, 0) if with_ulab else (_OTHER_FACTOR * cycles, _KERNEL_FACTOR * kernels)


def load(settings: "Settings", source: "Source", cores: int, workers: int) -> float:
    """The share of each second that the work takes. A source that can wait sets no deadline, and gives 0."""
    clock_hz = 0 if source.can_wait else _clock_hz()
    if not clock_hz:
        return 0
    kind = 0 if backends.chosen(settings) == "thumb" else 1
    width, rate, channels = value_bytes(source.low, source.high), settings["rate"], settings["channels"]
    blocks = 33 + rate * channels * width // 2000
    each = rate * (source.cycles_per_sample + _RAW_BYTE * width + 6 * _TAP[kind])
    each += blocks * _BLOCK + 1000 * _CONDITIONED_SAMPLE[kind]
    stream = _OTHER_FACTOR * (_LOOP_PER_SECOND + channels * each + _model_cycles(settings, kind)) / clock_hz
    windows = channels * 1000 / settings["hop_ms"] / clock_hz
    first, kernels = (windows * cycles for cycles in _window_cycles(settings, kind))
    whole = stream + first + kernels
    if cores == 1 or stream + first >= 1:
        return whole
    if workers == 1 or channels == 1:  # The cores take turns on a window, and sending interrupts the first.
        handovers = _HANDOVERS_S * channels * 1000 / settings["hop_ms"]
        return max(stream + first, kernels + first / (1 - stream) + handovers)
    return max(stream + first, whole / (2 - _HANDOVER_SHARE), kernels * (1 + _HANDOVER_SHARE) / (2 - stream))


def _model_cycles(settings: "Settings", kind: int) -> float:
    model, channels = settings.get("model"), settings["channels"]
    if not model:
        return 0
    cycles, channel, sample, pair, product, label, weight = _MODEL_COSTS[2 if model["version"] == 1 else kind]
    length, pairs = model["window_ms"], channels * (channels - 1) // 2
    cycles += channels * (channel + length * sample) + pairs * (pair + length * product)
    cycles += len(model["labels"]) * (label + len(model["centre"]) * weight)
    return cycles * 1000 / model["hop_ms"] + channels * settings["rate"] * _CLIP_CHECK[kind]


def buffer_bytes(settings: "Settings", cores: int, workers: int) -> int:
    """The memory of the rings, the block of raw samples, the arenas, the tables and the least send buffer."""
    length, features = settings["window_ms"], settings["features"]
    arena = 2 * length
    if "fuzzyen" in features:
        arena = length + (4096 if backends.has_fast_fuzzy(settings) else 1024)
    if "det" in features:
        arena = max(arena, length * (settings["det_delay"] + 2 + _IS_RP2350) + 300)
    words = workers * (length + arena + _WORKER_WORDS) + sum(ring_sizes(settings))
    words += settings["channels"] * (52 * settings["rate"] // 1000 + _CHANNEL_WORDS)
    model = settings.get("model")
    if model:
        # The weights take less than their text, which is freed afterwards, as an upload is.
        words += model["window_ms"] * (7 + settings["channels"]) // 2 + 5 * len(model["centre"])
        words -= model.get("upload_bytes", 0) // 4
    return 4 * words + _STREAM_BYTES + MIN_SEND_BUFFER_BYTES + (cores - 1) * _SECOND_CORE_BYTES


def _options(settings: "Settings", source: "Source", fits: "Callable[[Settings], bool]") -> str:
    """The least change to each setting that would fit by itself."""

    def first(name: str, values: "list[Any]") -> "Any":
        for value in values:
            if fits(dict(settings, **{name: value})):
                return value
        return None

    features = settings["features"]
    options = []
    for name, values in (
        ("channels", list(range(settings["channels"] - 1, 0, -1))),
        ("features", [features[:count] for count in range(len(features) - 1, -1, -1)]),
        ("hop_ms", sorted(_HOPS_MS, key=lambda hop: abs(hop - settings["hop_ms"]))),
        ("window_ms", [size for size in (2000, 1000, 500, 250) if size < settings["window_ms"]]),
        ("rate", [rate for rate in reversed(source.rates) if rate < settings["rate"]]),
    ):
        value = first(name, values)
        if value is not None:
            options.append(f"{name} {value}")
    return "; ".join(options)


def _advice(settings: "Settings", source: "Source", fits: "Callable[[Settings], bool]") -> str:
    if settings.get("model"):
        for features in (["rms"], []):
            if fits(dict(settings, features=features)):
                return f"beside the model, features {features} would fit"
        return "the model costs too much; train it with a longer --hop, a shorter --window or fewer channels"
    options = _options(settings, source, fits)
    if options and options != "features []":  # To compute nothing is no remedy.
        return "any one of these would fit: " + options
    usual = dict(settings, window_ms=1000, hop_ms=1000)
    if fits(usual):
        return "window_ms 1000 with hop_ms 1000 would fit"
    options = _options(usual, source, fits)
    if options:
        return "with window_ms and hop_ms 1000, any one of these would fit: " + options
    return "try one channel and fewer features"


def plan(settings: "Settings", source: "Source", free_bytes: int) -> tuple[int, int, bool]:
    """The fewest cores and workers that do the work, and whether the rings must be short. Or a Refusal."""
    spare = free_bytes + SETUP_CODE_BYTES - RESERVE_BYTES
    available = spare + source.shrinkable_bytes

    def min_bytes(tried: "Settings", cores: int, workers: int) -> int:
        return buffer_bytes(dict(tried, short_rings=True), cores, workers)

    def plans(tried: "Settings") -> "list[tuple[int, int]]":
        return [each for each in _PLANS if min_bytes(tried, *each) <= available]

    def fits(tried: "Settings") -> bool:
        return any(load(tried, source, *each) <= _MAX_LOAD for each in plans(tried))

    for cores, workers in plans(settings):
        if load(settings, source, cores, workers) <= _MAX_LOAD:
            return cores, workers, buffer_bytes(settings, cores, workers) > spare
    needed = min(load(settings, source, *each) for each in plans(settings) or _PLANS[:1])
    if needed > _MAX_LOAD:
        cause = f"these settings need {round(100 * needed)} % of the board's time; "
        more_would_help = any(load(settings, source, *each) <= _MAX_LOAD for each in _PLANS[:2])
        raise (TooLittleMemory if more_would_help else Refusal)(cause + _advice(settings, source, fits))
    cause = f"these settings need {-(-min_bytes(settings, 1, 1) // 1024)} KB of memory, "
    cause += f"and the board has {available // 1024} KB to spare; "
    raise TooLittleMemory(cause + _advice(settings, source, fits))
