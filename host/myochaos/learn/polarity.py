"""Finds channels whose two leads have changed places, which negates their correlations with the others."""

from collections import Counter
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from myochaos._core.checks import Floats
from myochaos._core.warn import warn
from myochaos._core.wording import joined
from myochaos.learn.model import Model
from myochaos.learn.model.inputs import model_features
from myochaos.learn.model.versions import pipeline_of
from myochaos.learn.trials import Trial, as_played, cut_windows

LabelMeans = Mapping[str, Floats]  # for each label, the mean of the features that are correlations

_WINDOW_S = 0.25
# Correlations that are weaker, or less alike than this, could have their signs by chance.
_MIN_CORRELATION, _MIN_COSINE = 0.15, 0.25


def swapped_channels(model: Model, trials: Sequence[Trial]) -> list[str]:
    """The channels whose leads are the other way round than in the trials that the model learned from."""
    count = len(model.channels) * (len(model.channels) - 1) // (2 if model.version == 1 else 1)
    offsets = model.rejection.means * model.rejection.scale if model.rejection else 0 * model.weights
    learned = dict(zip(model.labels, (model.centre + offsets)[:, len(model.centre) - count :], strict=True))
    played = [as_played(trial, model) for trial in trials]
    now = _label_means(played, model.notch, pipeline_of(model).inputs.measure, count)
    return [model.channels[each] for each in _swapped(learned, now, len(model.channels))]


def leads_of(names: Sequence[str], channels: Sequence[str]) -> str:
    """Words for swapped channels. Where they are half of all, it may as well be the other half."""
    others = [name for name in channels if name not in names]
    either = f" (or else of {joined(others)})" if len(others) == len(names) else ""
    return f"the leads of {joined(list(names))}{either}"


def aligned_sessions(trials: Sequence[Trial], notch: int) -> list[Trial]:
    """The trials, with channels negated so that each session has the polarity of most of its subject's.

    In a tie the first session wins. Test trials stay as they are.
    """
    groups: dict[str, dict[str, list[Trial]]] = {}
    for trial in (trial for trial in trials if trial.split != "test"):
        groups.setdefault(trial.subject, {}).setdefault(trial.session, []).append(trial)
    changed: dict[Trial, Trial] = {}
    for subject, sessions in groups.items():
        for session, swapped in _odd_sessions(sessions, notch).items():
            channels = sessions[session][0].recording.channels
            warn(
                f"{f'subject {subject}: ' if len(groups) > 1 else ''}in session {session!r} "
                f"{leads_of([channels[each] for each in swapped], channels)} were swapped, so its samples "
                "are negated there; the model expects the leads as in the other sessions"
            )
            changed |= {trial: _negated(trial, swapped) for trial in sessions[session]}
    return [changed.get(trial, trial) for trial in trials]


def _odd_sessions(sessions: Mapping[str, list[Trial]], notch: int) -> dict[str, list[int]]:
    if len(sessions) < 2:
        return {}
    channels = len(next(iter(sessions.values()))[0].recording.channels)
    means = {
        name: _label_means([*map(as_played, own)], notch, model_features, channels * (channels - 1))
        for name, own in sessions.items()
    }

    def against(reference: str) -> dict[str, list[int]]:
        return {name: _swapped(means[reference], own, channels) for name, own in means.items()}

    found = against(max(means, key=lambda name: len(means[name])))
    votes = Counter(map(tuple, found.values()))
    usual = max(found, key=lambda name: votes[tuple(found[name])])
    return {name: swapped for name, swapped in against(usual).items() if swapped}


def _label_means(
    trials: Sequence[Trial], notch: int, measure: Callable[[Floats], Floats], count: int
) -> LabelMeans:
    """The last `count` features of `measure` are the correlations."""
    rows: dict[str, list[Floats]] = {}
    for trial in trials if count else ():
        if len(windows := cut_windows(trial, _WINDOW_S, _WINDOW_S, notch)):
            parts = (measure(windows.take(batch))[:, -count:] for batch in windows.batches())
            rows.setdefault(trial.label, []).extend(parts)
    return {label: np.vstack(parts).mean(axis=0) for label, parts in rows.items()}


def _swapped(before: LabelMeans, now: LabelMeans, channels: int) -> list[int]:
    """The fewest channels whose negation makes `now` agree with `before`.

    Negating channels multiplies the matrix of agreements by their signs from both sides. Without a swap the
    agreements are positive, and so is their leading eigenvector; therefore that vector has the signs.
    """
    if not (shared := [label for label in before if label in now]):
        return []
    old, new = (np.array([means[label] for label in shared]) for means in (before, now))
    pairs = np.triu_indices(channels, 1)
    first, second = np.tile(pairs, old.shape[1] // len(pairs[0]))
    products, agreements = (old * new).mean(axis=0), np.zeros((channels, channels))
    np.add.at(agreements, (second, first), products)
    is_negative = np.linalg.eigh(agreements)[1][:, -1] < 0
    corrected = np.where(is_negative[first] == is_negative[second], products, -products)

    def is_clear(group: NDArray[np.bool_]) -> bool:
        """Whether the correlations between these channels and the others agree once they are corrected."""
        across = group[first] != group[second]
        most = np.linalg.norm(old[:, across]) * np.linalg.norm(new[:, across]) / len(shared)
        return corrected[across].sum() > max(_MIN_CORRELATION**2, _MIN_COSINE * most)

    is_known = np.array([is_clear(each) for each in np.eye(channels, dtype=bool)])
    group = min(
        is_known & (is_negative != is_negative[0]), is_known & (is_negative == is_negative[0]), key=sum
    )
    return np.flatnonzero(group).tolist() if is_clear(group) else []


def _negated(trial: Trial, channels: Sequence[int]) -> Trial:
    """The samples are mirrored in the middle of the converter's range, so that clipping stays at a rail."""
    samples, rails = trial.recording.samples.copy(), trial.recording.rails
    for channel in channels:
        samples[:, channel] = (sum(rails[channel]) if rails else 0) - samples[:, channel]
    return replace(trial, recording=replace(trial.recording, samples=samples))
