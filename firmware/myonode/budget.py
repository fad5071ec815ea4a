"""Whether settings fit the board's time and memory, and what would fit if they do not."""

from myonode.features import backends
from myonode.features.engine import ring_size
from myowire.settings import Refusal

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable
    from typing import Any

    from myowire.settings import Settings

RESERVE_BYTES = 36 * 1024  # stays free, for messages and for the user's own code
_USABLE_SHARE = 0.95

# Cycles on a Cortex-M0+, by tools/benchmarks/pico.py. Where there are two: with Thumb loops, and without.
_LOOP_A_SECOND = 4_000_000
_RAW_SAMPLE = 200
_TAP = (19, 110)
_CONDITIONED_SAMPLE = 1100
_WINDOW_SAMPLE = 300
_FFT_BUTTERFLY = 330
_FUZZY_SAMPLE = 1500
_FUZZY_PAIR = (8, 100)
_ANY_FUZZY_TERM = 130
_DET_PAIR = (12, 110)
_DET_NEIGHBOR = (130, 900)


def cycles_a_second(settings: "Settings", source_cycles: int) -> float:
    kind = 0 if backends.chosen(settings) == "thumb" else 1
    length, features = settings["window_ms"], settings["features"]
    window = length * _WINDOW_SAMPLE
    if "mf" in features:
        stages = len(bin(length - 1)) - 2
        window += (stages << stages) // 4 * _FFT_BUTTERFLY
    if "fuzzyen" in features and backends.has_fast_fuzzy(settings):
        window += length * (_FUZZY_SAMPLE + length / 2 * _FUZZY_PAIR[kind])
    elif "fuzzyen" in features:
        window += length * length / 2 * (2 * settings["fuzzy_m"] + 3) * _ANY_FUZZY_TERM
    if "det" in features:
        points = length - (settings["det_m"] - 1) * settings["det_delay"]
        window += points * (points * _DET_PAIR[kind] + settings["det_neighbors"] * _DET_NEIGHBOR[kind])
    stream = settings["rate"] * (_RAW_SAMPLE + source_cycles + 6 * _TAP[kind]) + 1000 * _CONDITIONED_SAMPLE
    return _LOOP_A_SECOND + settings["channels"] * (stream + window * 1000 / settings["hop_ms"])


def buffer_bytes(settings: "Settings") -> int:
    """The rings, the block of raw rows, the arena and the tables."""
    length, features = settings["window_ms"], settings["features"]
    arena = 2 * length
    if "fuzzyen" in features:
        arena = length + 8192
    if "det" in features:
        arena = max(arena, length * (settings["det_delay"] + 6))
    rows = ring_size(settings) + 52 * settings["rate"] // 1000
    return 4 * (settings["channels"] * rows + length + arena) + 6000


def _advice(settings: "Settings", fits: "Callable[[Settings], bool]") -> str:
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
        ("hop_ms", [hop for hop in (50, 100, 250, 500, 1000, 2000, 5000) if hop > settings["hop_ms"]]),
        ("window_ms", [size for size in (2000, 1000, 500, 250) if size < settings["window_ms"]]),
        ("rate", list(range(settings["rate"] - 1000, 0, -1000))),
    ):
        value = first(name, values)
        if value is not None:
            options.append(f"{name} {value}")
    return "any one of these would fit: " + "; ".join(options) if options else "the defaults would fit"


def check(settings: "Settings", source_cycles: int, clock_hz: int, free_bytes: int) -> None:
    """Raise a Refusal unless the settings fit. A `clock_hz` of 0 means that time is no limit."""

    def load(tried: "Settings") -> float:
        return cycles_a_second(tried, source_cycles) / clock_hz if clock_hz else 0

    def fits(tried: "Settings") -> bool:
        return load(tried) <= _USABLE_SHARE and buffer_bytes(tried) <= spare

    spare = free_bytes - RESERVE_BYTES
    if load(settings) > _USABLE_SHARE:
        cause = f"{round(100 * load(settings))} % of the board's time"
    elif buffer_bytes(settings) > spare:
        cause = (
            f"{buffer_bytes(settings) // 1024} KB of memory, and the board has {spare // 1024} KB to spare"
        )
    else:
        return
    raise Refusal(f"these settings need {cause}; " + _advice(settings, fits))
