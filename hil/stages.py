# pyright: basic, reportAttributeAccessIssue=false
"""Runs in MicroPython on a board: what each stage of the firmware costs, and what it computes.

`stages` reads samples from a file of 32-bit words and discards its frames, so it needs no converter or link.
"""

import json
import time

from myonode.features.engine import Engine, run_on_this_core  # pyright: ignore[reportMissingImports]
from myonode.features.words import zeros  # pyright: ignore[reportMissingImports]
from myonode.links.link import NullLink  # pyright: ignore[reportMissingImports]
from myonode.outbox import Outbox  # pyright: ignore[reportMissingImports]
from myonode.sources.base import Source  # pyright: ignore[reportMissingImports]
from myowire.settings import DEFAULTS, changed

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable, Iterator
    from typing import Any

spent_us: "dict[str, int]" = {}
longest_us: "dict[str, int]" = {}


def _note(stage: str, began_us: int) -> None:
    took_us = time.ticks_diff(time.ticks_us(), began_us)
    spent_us[stage] = spent_us.get(stage, 0) + took_us
    longest_us[stage] = max(longest_us.get(stage, 0), took_us)


def _timed(stage: str, function: "Callable[..., Any]") -> "Callable[..., Any]":
    def timed(*arguments: "Any") -> None:
        began_us = time.ticks_us()
        function(*arguments)
        _note(stage, began_us)

    return timed


def _sliced(stage: str, compute: "Callable[..., Iterator[None]]") -> "Callable[..., Iterator[None]]":
    def sliced(window: "Any") -> "Iterator[None]":
        began_us = time.ticks_us()
        for _ in run_on_this_core([compute(window)]):
            _note(stage, began_us)
            yield
            began_us = time.ticks_us()
        _note(stage, began_us)

    return sliced


def stages(changes: "dict[str, Any]", path: str, high: int) -> None:
    """Prints JSON: time and longest slice by stage, the features, and a sum over the conditioned rings."""
    settings = changed(DEFAULTS, changes)
    channels = settings["channels"]
    rows, source = settings["rate"] // 1000 * 30, Source()  # The stream sends a block every 30 ms.
    source.high = high
    engine, outbox = Engine(settings, rows), Outbox(8192, source, channels)
    outbox.begin(NullLink(), 0, 0, False)
    conditioner = engine.conditioner
    window, computed = engine._workers[0]
    window.load = _timed("window", window.load)
    for slot, feature in computed:
        feature.compute = _sliced(engine._slots[slot], feature.compute)
    frame, push = _timed("framing", outbox.samples), _timed("conditioning", conditioner.push)
    spent_us.clear()
    longest_us.clear()
    features = []
    block = zeros(rows * channels)
    with open(path, "rb") as file:
        while rows := file.readinto(block) // (4 * channels):
            conditioner.input[: len(block)] = block
            frame(0, conditioner.input, rows, 0)
            push(rows)
            while engine.step(
                lambda index, channel, values: features.append([repr(value) for value in values])
            ):
                pass
    rings = [sum(value % 1000003 for value in ring) for ring in conditioner.rings]
    print(json.dumps({"spent_us": spent_us, "longest_us": longest_us, "features": features, "rings": rings}))
