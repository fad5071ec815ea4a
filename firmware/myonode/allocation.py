"""Allocates the parts of a stream, the largest first. This is setup code: see `heap`."""

import gc

from micropython import const

from myonode import budget, heap
from myonode.features import backends
from myonode.features.engine import Engine
from myonode.outbox import Outbox, frame_samples
from myonode.sources.factory import open_source

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

    from myonode.classify.classifier import Classifier
    from myonode.second_core import SecondCore
    from myonode.sources.base import Source
    from myowire.settings import Settings

BLOCK_MS = const(40)


def _module(name: str) -> "Any":
    gc.collect()  # so that the code fills the holes, and leaves room for the arenas
    return __import__("myonode." + name, None, None, ["*"])


def block_samples(settings: "Settings", source: "Source") -> int:
    """How many samples are read, filtered and sent at once. A host injects no more than a frame at a time."""
    samples = BLOCK_MS * settings["rate"] // 1000
    return min(samples, frame_samples(source, settings["channels"])) if source.can_wait else samples


def decision_garbage(model: "dict[str, Any] | None") -> int:
    """The bytes of garbage that one decision leaves, as measured."""
    if not model:
        return 0
    if model["version"] == 1:
        return 1200 + 160 * len(model["centre"]) + 100 * len(model["labels"])
    return 1000 + 32 * len(model["labels"])


def parts(settings: "Settings") -> "tuple[Source, Engine, Classifier | None, SecondCore | None]":
    """`settings` also hold the `model`. Raises a Refusal if they do not fit the board."""
    source, model, core = open_source(settings), settings["model"], None
    try:
        # All code is loaded first, so that the budget sees the heap that is really left for buffers.
        for name in settings["features"]:
            backends.load(name, settings)
        classify: Any = model and _module("classify.classifier")
        scorer: Any = model and _module("classify.scorer_v1" if model["version"] == 1 else "classify.scorer")
        loops = model and backends.loops("model", settings)
        backends.loops("conditioning", settings)
        backends.loops("window", settings)
        gc.collect()
        cores, workers, settings["short_rings"] = budget.plan(settings, source, gc.mem_free())
        if settings["short_rings"]:
            source.shrink()
        core = _module("second_core").SecondCore() if cores > 1 else None
        engine = Engine(settings, block_samples(settings, source), workers, core)
        if core:
            core.open()
        if not model:
            return source, engine, None, core
        return (
            source,
            engine,
            classify.Classifier(model, engine.conditioner, source, scorer.Scorer, loops),
            core,
        )
    except BaseException:
        source.close()
        if core:
            core.close()
        raise


def largest_outbox(source: "Source", channels: int) -> Outbox:
    """Its send buffer takes the spare heap, up to a limit: each garbage collection has to scan the buffer."""
    gc.collect()
    free = gc.mem_free() + budget.SETUP_CODE_BYTES
    size = min(free - heap.WORKING_BYTES - 2048, max(32 * 1024, free // 4))
    while size > budget.MIN_SEND_BUFFER_BYTES:
        try:
            return Outbox(size, source, channels)
        except MemoryError:
            size = size * 3 // 4
    return Outbox(budget.MIN_SEND_BUFFER_BYTES, source, channels)
