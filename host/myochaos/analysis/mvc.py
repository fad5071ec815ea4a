"""The level of a maximum voluntary contraction (MVC), from a reference trial."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from myochaos._core.arguments import argument
from myochaos._core.checks import Floats
from myochaos._core.warn import on_warning, warn, without_warnings
from myochaos._core.wording import listed
from myochaos.analysis.settings import Settings
from myochaos.errors import InputError
from myochaos.features.envelopes import MVC_WINDOW_S
from myochaos.io import Recording, Source
from myochaos.io.cleaned import cleaned, quality_meter
from myochaos.io.read_options import ReadOptions

_HOP_S = 0.02


def open_reference(
    origin: Path | Recording, trial: Source, rate: float | None, remove: Sequence[str] = ()
) -> Source:
    """The reference with the trial's channels, in their order. `rate` serves only if the file states none.

    The warnings about the reference, and about its quality, start with its name.
    """
    options, notes = ReadOptions().reading(origin), []
    title = f"{argument('mvc')} {options.path}"
    with without_warnings():
        try:
            whole = options.open()
        except InputError:
            options = replace(options, rate=rate)
            whole = options.open()
    numbers = dict(zip(whole.channels, whole.numbers, strict=True))
    numbers |= {signal.name: signal.number for signal in whole.left_out}
    if absent := [name for name in trial.channels if name not in numbers]:
        raise InputError(
            f"{title} has no channel {listed(absent)}; its channels are {listed(whole.channels)}"
        )
    with on_warning(notes.append):
        reference = replace(options, channels=[numbers[name] for name in trial.channels]).open()
        reference = cleaned(reference, remove)
    for name, own, other in zip(trial.channels, trial.units, reference.units, strict=True):
        if own != other:
            own, other = own or "no unit", other or "no unit"
            raise InputError(f"{title} has channel {name} in {other}, and the trial in {own}")
    quality = quality_meter(reference)
    for block in reference.blocks():
        quality.feed(block)
    for text in (*notes, *quality.result().messages()):
        warn(f"{title}: {text}")
    return reference


def reference_rms(reference: Source, settings: Settings) -> Floats:
    """Each channel's highest RMS over 0.5 s, filtered as the trial's features are."""
    levels = np.zeros(len(reference.channels))
    sliding = replace(settings, window_s=MVC_WINDOW_S, hop_s=_HOP_S)
    with without_warnings():  # The reference's quality has named a low rate.
        for part in sliding.window_features(reference.blocks(), reference.rate, ["rms"]):
            levels = np.maximum(levels, np.where(part.notes == "", part.values[..., 0], 0).max(axis=0))
    return checked_levels(levels, reference)


def checked_levels(levels: Floats, reference: Source) -> Floats:
    if empty := [name for name, level in zip(reference.channels, levels, strict=True) if not level > 0]:
        raise InputError(
            f"{argument('mvc')} {reference.path} has no {MVC_WINDOW_S:g} s of signal in channel "
            f"{listed(empty)}: it is constant, too short, or full of gaps"
        )
    return levels
