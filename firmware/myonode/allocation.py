"""Allocates the parts of a stream, the largest first. This is setup code: see `heap`."""

import gc

from micropython import const

from myonode import budget, costs, heap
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
    from myonode.stream import Stream
    from myowire.settings import Settings

BLOCK_MS = const(40)


def _module(name: str) -> "Any":
    gc.collect()  # so that the code fills the holes, and leaves room for the arenas
    return __import__("myonode." + name, None, None, ["*"])


def block_samples(settings: "Settings", source: "Source") -> int:
    """How many samples are read, filtered and sent at once. A host injects no more than a frame at a time."""
    samples = BLOCK_MS * settings["rate"] // 1000
    return min(samples, frame_samples(source, settings["channels"])) if source.can_wait else samples


def decision_garbage(sizes: "dict[str, Any] | None") -> int:
    """The bytes of garbage that one decision leaves, as measured."""
    if not sizes:
        return 0
    if sizes["version"] == 1:
        return 1200 + 160 * sizes["inputs"] + 100 * sizes["labels"]
    return 1000 + 32 * sizes["labels"] + (sizes["axes"] and 440 + 160 * sizes["axes"])


def _sizes(model: "dict[str, Any]") -> "dict[str, Any]":
    """What the budget needs of a model. A stream keeps this, and lets the weights' text go."""
    sizes = {name: model.get(name, 0) for name in ("version", "window_ms", "hop_ms", "upload_bytes")}
    axes = len(model["regressor"]["axes"]) if "regressor" in model else 0
    return dict(sizes, labels=len(model["labels"]), inputs=len(model["centre"]), axes=axes)


def parts(
    settings: "Settings", model: "dict[str, Any] | None"
) -> "tuple[Source, Engine, Classifier | None, SecondCore | None]":
    """Raises a Refusal if the settings do not fit. It adds the budget's basis, and empties the model."""
    settings["model"] = model and _sizes(model)  # A source may refuse to run beside one.
    source, core = open_source(settings), None
    try:
        # All code is loaded first, so that the budget sees the heap that is really left for buffers.
        for name in settings["features"]:
            backends.load(name, settings)
        classify: Any = model and _module("classify.classifier")
        scorer: Any = model and _module("classify.scorer_v1" if model["version"] == 1 else "classify.scorer")
        if model and "regressor" in model:
            classify = scorer = _module("classify.axes")
        loops = model and backends.loops("model", settings)
        backends.loops("conditioning", settings)
        backends.loops("window", settings)
        if settings["link"] == "radio":
            _module("packing")
        settings["speeds"] = costs.speeds(settings, source)
        gc.collect()
        settings["free_bytes"] = gc.mem_free()
        cores, workers, settings["short_rings"], settings["load"] = budget.plan(settings, source)
        if settings["short_rings"]:
            source.shrink()
        core = _module("second_core").SecondCore() if cores > 1 else None
        engine = Engine(settings, block_samples(settings, source), workers, core)
        if core:
            core.open()
        classifier = None
        if model:
            classifier = classify.Classifier(model, engine.conditioner, source, scorer.Scorer, loops)
            model.clear()  # The send buffer needs the room of its text.
        return source, engine, classifier, core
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


def advice_after_drops(stream: "Stream", samples: int) -> str:
    """What would fit, if the work took as much longer than its estimate as the dropped share suggests."""
    settings, classifier = stream.settings, stream.classifier
    run_ms = max(1, samples * 1000 // settings["rate"])
    share = stream.engine.dropped * settings["hop_ms"] / (run_ms * settings["channels"])
    if classifier:
        share = max(share, classifier.dropped * classifier.hop / run_ms)
    return budget.advice(settings, stream.source, min(1, settings["load"]) * (1 - min(share, 0.9)) * 0.85)
