"""The level of a maximum voluntary contraction (MVC), from a reference trial."""

import warnings
from pathlib import Path

import numpy as np

from myochaos._core.checks import Floats
from myochaos._core.wording import listed
from myochaos.analysis.settings import Settings
from myochaos.errors import InputError, MyochaosWarning
from myochaos.features.envelopes import MVC_WINDOW_S
from myochaos.features.windows import iter_window_features
from myochaos.io import Source, open_recording

_HOP_S = 0.02


def open_reference(path: Path, trial: Source, rate: float | None) -> Source:
    """The reference with the trial's channels, in their order. `rate` serves if the file states none."""
    with warnings.catch_warnings(action="ignore", category=MyochaosWarning):
        whole = open_recording(path, rate)
        if absent := [name for name in trial.channels if name not in whole.channels]:
            raise InputError(
                f"--mvc {path} has no channel {listed(absent)}; its channels are {listed(whole.channels)}"
            )
        numbers = [str(whole.numbers[whole.channels.index(name)]) for name in trial.channels]
        reference = (
            whole if whole.channels == trial.channels else open_recording(path, rate, channels=numbers)
        )
    for name, own, other in zip(trial.channels, trial.units, reference.units, strict=True):
        if own != other:
            own, other = own or "no unit", other or "no unit"
            raise InputError(f"--mvc {path} has channel {name} in {other}, and the trial in {own}")
    return reference


def reference_rms(reference: Source, settings: Settings) -> Floats:
    """Each channel's highest RMS over 0.5 s, filtered as the trial's features are."""
    levels = np.zeros(len(reference.channels))
    recipe = reference.rate, MVC_WINDOW_S, _HOP_S, settings.notch, settings.parameters, ["rms"]
    with warnings.catch_warnings(action="ignore", category=MyochaosWarning):
        for part in iter_window_features(reference.blocks(), *recipe, band=settings.feature_band):
            levels = np.maximum(levels, np.where(part.notes == "", part.values[..., 0], 0).max(axis=0))
    return checked_levels(levels, reference)


def checked_levels(levels: Floats, reference: Source) -> Floats:
    if empty := [name for name, level in zip(reference.channels, levels, strict=True) if not level > 0]:
        raise InputError(
            f"--mvc {reference.path} has no {MVC_WINDOW_S:g} s of signal in channel {listed(empty)}: "
            "it is constant, too short, or full of gaps"
        )
    return levels
