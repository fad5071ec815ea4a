"""Decides whether settings fit the board's time and memory, on how many cores, and what would fit instead.

Beside the user's, `settings` hold what `allocation` adds: the `model`, the `link`, the `speeds` and the
`free_bytes`. This is setup code: see `heap`.
"""

import sys

from micropython import const

from myonode import costs
from myonode.features import backends
from myonode.features.ring_sizes import ring_sizes
from myonode.heap import TooLittleMemory
from myowire.settings import Refusal

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

    from myonode.sources.base import Source
    from myowire.settings import Settings

MIN_SEND_BUFFER_BYTES = const(4200)  # two frames
SETUP_CODE_BYTES = const(16_000)  # what `heap.unload_setup_code` frees
_RESERVE_BYTES = const(31 * 1024)  # 30 KB stay free for messages and the user's hook, and 1 KB for error.
_MAX_LOAD = const(0.9)  # The rest is for the error of the estimate, and for signals that cost more.
_EASY_LOAD = const(0.8)  # Above this, more cores are used if they fit.
_ADVISED_SHARE = const(0.97)  # Advice must still fit when the board measures its speed again.
_SECOND_CORE_BYTES = const(6400)  # its code and stack
_STREAM_BYTES = const(4500)
_WORKER_WORDS = const(300)
_CHANNEL_WORDS = const(70)
_PLANS = 3 if sys.platform == "rp2" else 1  # one core, two cores with one worker, and two with two workers
_HOPS_MS = const((25, 50, 100, 250, 500, 1000, 2000, 5000))  # A short hop costs time, and a long one memory.


def _arena_words(settings: "Settings") -> int:
    """The window, and the scratch of the feature that needs most."""
    length, features = settings["window_ms"], settings["features"]
    scratch = 1 << len(bin(length - 1)) - 2 if "mf" in features else 0
    if "fuzzyen" in features and backends.has_fast_fuzzy(settings):
        scratch = length + max(4096, length)
    elif "fuzzyen" in features:
        scratch += 1024  # Its table lies outside the arena.
    if "det" in features:
        rows = settings["det_delay"] + 2 + backends.uses_dsp(settings)
        scratch = max(scratch, length * rows + 400)
    return length + scratch + _WORKER_WORDS if features else 0


def _buffer_bytes(settings: "Settings", short_rings: bool) -> "list[int]":
    """For each plan, the memory of the rings, raw block, arenas, tables and least send buffer."""
    channels, model, arena = settings["channels"], settings["model"], 4 * _arena_words(settings)
    words = sum(ring_sizes(settings, short_rings)) + channels * (
        52 * settings["rate"] // 1000 + _CHANNEL_WORDS
    )
    if model:
        # The weights take less than their text, which is freed afterwards, as an upload is.
        words += model["window_ms"] * (7 + channels) // 2 + 5 * model["inputs"] - model["upload_bytes"] // 4
        words += model["axes"] * model["inputs"]  # their weights, and a copy of the features
    size = 4 * words + arena + _STREAM_BYTES + MIN_SEND_BUFFER_BYTES
    return [size, size + _SECOND_CORE_BYTES, size + _SECOND_CORE_BYTES + arena][:_PLANS]


def _spare_bytes(settings: "Settings") -> int:
    return settings["free_bytes"] + SETUP_CODE_BYTES - _RESERVE_BYTES


def _loads(settings: "Settings", source: "Source") -> "tuple[float, ...]":
    """The load of each plan that fits the memory."""
    available = _spare_bytes(settings) + source.shrinkable_bytes
    count = sum(size <= available for size in _buffer_bytes(settings, True))
    return costs.loads(settings, source)[:count] if count else ()


def _decides_in_time(settings: "Settings") -> bool:
    return not settings["model"] or costs.longest_pause_ms(settings) < settings["model"]["hop_ms"]


def _options(settings: "Settings", source: "Source", fits: "Any") -> str:
    """The least change to each setting that would fit by itself."""
    features, options = settings["features"], []
    for name, values in (
        ("channels", range(settings["channels"] - 1, 0, -1)),
        ("features", [features[:count] for count in range(len(features) - 1, -1, -1)]),
        ("hop_ms", sorted(_HOPS_MS, key=lambda hop: abs(hop - settings["hop_ms"]))),
        ("window_ms", [size for size in (2000, 1000, 500, 250) if size < settings["window_ms"]]),
        ("rate", [rate for rate in reversed(source.rates) if rate < settings["rate"]]),
    ):
        for value in values:
            if fits(dict(settings, **{name: value})):
                options.append(f"{name} {value}")
                break
    return "; ".join(options)


def advice(settings: "Settings", source: "Source", max_load: float = _MAX_LOAD) -> str:
    """A sentence that names settings whose estimated load is under `max_load`, and that fit the memory."""

    def fits(tried: "Settings") -> bool:
        loads = _loads(tried, source)
        return bool(loads) and min(loads) <= _ADVISED_SHARE * max_load and _decides_in_time(tried)

    if settings["model"]:
        for features in (["rms"], []):
            if fits(dict(settings, features=features)):
                return f"beside the model, features {features} would fit"
        return "the model costs too much; train it with a longer hop, a shorter window or fewer channels"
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


def plan(settings: "Settings", source: "Source") -> tuple[int, int, bool, float]:
    """The cores and workers to use, whether the rings must be short, and the load. Or a Refusal.

    With no host, the board never refuses for time: a hand is better served by most decisions than by none.
    """
    loads, unlimited = _loads(settings, source), costs.loads(settings, source)[:_PLANS]
    load, spare = min(loads or unlimited), _spare_bytes(settings)
    if settings["link"] and load > _MAX_LOAD:
        cause = f"these settings need {round(100 * load)} % of the board's time, and it allows 90 %; "
        raise (Refusal if min(unlimited) > _MAX_LOAD else TooLittleMemory)(cause + advice(settings, source))
    if not loads:
        cause = f"these settings need {-(-_buffer_bytes(settings, True)[0] // 1024)} KB of memory, and the "
        cause += f"board has {(spare + source.shrinkable_bytes) // 1024} KB to spare; "
        raise TooLittleMemory(cause + advice(settings, source))
    if settings["link"] and not _decides_in_time(settings):
        cause = f"a decision may wait for {round(costs.longest_pause_ms(settings))} ms, longer than its hop; "
        raise Refusal(cause + advice(settings, source))
    chosen = 0
    while loads[chosen] > max(load, _EASY_LOAD):
        chosen += 1
    return min(2, chosen + 1), max(1, chosen), _buffer_bytes(settings, False)[chosen] > spare, loads[chosen]
