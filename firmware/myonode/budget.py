"""Whether settings fit the board's time and memory, and what would fit if they do not."""

from myonode.features import backends
from myonode.features.engine import ring_size
from myowire.messages import value_bytes
from myowire.settings import Refusal

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable
    from typing import Any

    from myonode.sources.base import Source
    from myowire.settings import Settings

RESERVE_BYTES = 33 * 1024  # stays free, for messages and for the user's own code
LEAST_JOURNAL_BYTES = 4200  # two frames
_USABLE_SHARE = 0.97
_HOPS_MS = (50, 100, 250, 500, 1000, 2000, 5000)  # a short one takes time, and a long one memory

# Cycles on a Cortex-M0+, by tools/benchmarks/pico.py. Where there are two: with Thumb loops, and without.
_LOOP_A_SECOND = 11_500_000  # a third of it is the wait for USB
_RAW_BYTE = 125
_TAP = (19, 140)
_CONDITIONED_SAMPLE = (500, 1000)
_BLOCK = 15_000  # for each channel
_WINDOW = 340_000
_WINDOW_SAMPLE = 450
_FFT_BUTTERFLY = (180, 500)
_FUZZY = (400_000, 900_000)
_FUZZY_SAMPLE = 1800
_FUZZY_PAIR = (8.5, 120)
_ANY_FUZZY_TERM = 130
_DET_PAIR = (12, 135)
_DET_ROW = (1500, 8000)
_DET_NEIGHBOR = (85, 600)
_DECISION = 420_000
_MODEL_CHANNEL = 140_000
_MODEL_SAMPLE = 680
_MODEL_PAIR = 35_000
_PRODUCT = 55
_LABEL = 16_000
_WEIGHT = 130
_ULAB_TERM = 40  # a guess, for a chip with floating point


class TooLittleMemory(Refusal):
    """A restart may free enough."""


def _window_cycles(settings: "Settings", kind: int) -> float:
    length, features = settings["window_ms"], settings["features"]
    with_ulab = backends.chosen(settings) == "ulab"
    cycles = _WINDOW + length * _WINDOW_SAMPLE if features else 0
    if "mf" in features:
        stages = len(bin(length - 1)) - 2
        cycles += (stages << stages) // 4 * _FFT_BUTTERFLY[kind]
    if "fuzzyen" in features and backends.has_fast_fuzzy(settings) and not with_ulab:
        cycles += _FUZZY[kind] + length * (_FUZZY_SAMPLE + length / 2 * _FUZZY_PAIR[kind])
    elif "fuzzyen" in features:
        term = _ULAB_TERM if with_ulab else _ANY_FUZZY_TERM
        cycles += length * length / 2 * (2 * settings["fuzzy_m"] + 3) * term
    if "det" in features:
        points = length - (settings["det_m"] - 1) * settings["det_delay"]
        pair = settings["det_m"] * _ULAB_TERM if with_ulab else _DET_PAIR[kind]
        cycles += points * (points * pair + _DET_ROW[kind] + settings["det_neighbors"] * _DET_NEIGHBOR[kind])
    return cycles


def cycles_a_second(settings: "Settings", source: "Source") -> float:
    kind = 0 if backends.chosen(settings) == "thumb" else 1
    width, rate = value_bytes(source.low, source.high), settings["rate"]
    blocks = 33 + rate * settings["channels"] * width // 2000
    stream = rate * (source.cycles_per_sample + _RAW_BYTE * width + 6 * _TAP[kind])
    stream += blocks * _BLOCK + 1000 * _CONDITIONED_SAMPLE[kind]
    windows = _window_cycles(settings, kind) * 1000 / settings["hop_ms"]
    return _LOOP_A_SECOND + settings["channels"] * (stream + windows) + _model_cycles(settings)


def _model_cycles(settings: "Settings") -> float:
    model, channels = settings.get("model"), settings["channels"]
    if not model:
        return 0
    length, pairs = model["window_ms"], channels * (channels - 1) // 2
    cycles = (
        _DECISION
        + channels * (_MODEL_CHANNEL + length * _MODEL_SAMPLE)
        + pairs * (_MODEL_PAIR + length * _PRODUCT)
    )
    cycles += len(model["labels"]) * (_LABEL + (3 * channels + pairs) * _WEIGHT)
    return cycles * 1000 / model["hop_ms"]


def buffer_bytes(settings: "Settings") -> int:
    """The rings, the block of raw rows, the arena, the tables and a small journal."""
    length, features = settings["window_ms"], settings["features"]
    arena = 2 * length
    if "fuzzyen" in features:
        arena = length + 8192
    if "det" in features:
        arena = max(arena, length * (settings["det_delay"] + 6))
    rows = ring_size(settings) + 52 * settings["rate"] // 1000
    model = settings.get("model")
    if model:
        arena += model["window_ms"] * (2 + settings["channels"]) // 2 + len(model["weights"]) // 5
    return 4 * (settings["channels"] * rows + length + arena) + 9000 + LEAST_JOURNAL_BYTES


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
        if fits(dict(settings, features=["rms"])):
            return "beside the model, features ['rms'] would fit"
        return "the model costs too much; train it with a longer --hop, a shorter --window or fewer channels"
    options = _options(settings, source, fits)
    if options:
        return "any one of these would fit: " + options
    usual = dict(settings, window_ms=1000, hop_ms=1000)
    if fits(usual):
        return "window_ms 1000 with hop_ms 1000 would fit"
    options = _options(usual, source, fits)
    if options:
        return "with window_ms and hop_ms 1000, any one of these would fit: " + options
    return "try one channel and fewer features"


def check(settings: "Settings", source: "Source", clock_hz: int, free_bytes: int) -> None:
    """Raise a Refusal unless the settings fit. A `clock_hz` of 0 means that time is no limit."""

    def load(tried: "Settings") -> float:
        return cycles_a_second(tried, source) / clock_hz if clock_hz else 0

    def fits(tried: "Settings") -> bool:
        return load(tried) <= _USABLE_SHARE and buffer_bytes(tried) <= spare

    spare = free_bytes - RESERVE_BYTES
    if load(settings) > _USABLE_SHARE:
        cause = f"these settings need {round(100 * load(settings))} % of the board's time; "
        raise Refusal(cause + _advice(settings, source, fits))
    if buffer_bytes(settings) > spare:
        cause = f"these settings need {buffer_bytes(settings) // 1024} KB of memory, "
        cause += f"and the board has {spare // 1024} KB to spare; "
        raise TooLittleMemory(cause + _advice(settings, source, fits))
