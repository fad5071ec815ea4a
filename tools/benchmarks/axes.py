"""Two axes at once: how closely a model's values follow the prompts, and what moves them by mistake."""

import tempfile
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np
from sklearn.metrics import r2_score

import myochaos
from myochaos import Trial, artefacts, evaluate, read_trials, train
from myochaos.learn.axes import as_axes
from myochaos.learn.model.axes import targets

from .harness import Floats, Row, data_folder

AXES = as_axes(["flexion=flexion:extension", "rotation=pronation:supination"])
_LABELS = {"rest", *(label for axis in AXES for label in axis[1:])}
_AXES_OF_3DC = ("flexion=wrist_flexion:wrist_extension", "rotation=pronation:supination")
_LABELS_OF_3DC = {"neutral", "wrist_flexion", "wrist_extension", "pronation", "supination"}
_GAINS = (1, 3, 10, 30)  # of an artefact, times the RMS of rest


def run() -> Iterator[Row]:
    everything = by_day(read_trials(data_folder() / "longterm"), trained=(0, 1), tested=(2, 3))
    trials = [trial for trial in everything if set(trial.label.split("+")) <= _LABELS]
    case = "longterm, flexion and rotation"
    yield from _figures(case, trials, least_r2=0.72)
    days = [[trial for trial in trials if trial.subject == day] for day in {t.subject: 0 for t in trials}]
    yield Row(
        "R² of label times strength", case, f"{np.mean([_label_times_strength(day) for day in days]):.3f}"
    )
    yield _on_the_board(case, days[::10])
    yield from _figures("longterm, with the other gestures as 0", everything)
    for channels in ("1-10", "3,6,9"):
        read = read_trials(data_folder() / "3dc", channels=channels)
        yield from _at_rest(f"3DC, channels {channels}", [t for t in read if t.label in _LABELS_OF_3DC])


def by_day(trials: Sequence[Trial], trained: Sequence[int], tested: Sequence[int]) -> list[Trial]:
    """Each day is a subject, with the single gestures of some repetitions to train on, and others to test."""
    seen: Counter[tuple[str, str]] = Counter()
    chosen = []
    for trial in trials:
        day = f"{trial.subject}, day {trial.session}"
        repetition = seen[day, trial.label]
        seen[day, trial.label] += 1
        if repetition in tested or (repetition in trained and "+" not in trial.label):
            chosen.append(replace(trial, subject=day, split="test" if repetition in tested else "train"))
    return chosen


def _figures(case: str, trials: list[Trial], least_r2: float | None = None) -> Iterator[Row]:
    found = evaluate(trials, axis=AXES, features="none").summary()
    r2, at_rest, days = found["r2"], found["axes_move_at_rest"], [each["r2"] for each in found["subjects"]]
    text = f"{r2:.3f} ({len(days)} days, {min(days):.2f} to {max(days):.2f})"
    target, met = (f"at least {least_r2}", r2 >= least_r2) if least_r2 else ("", None)
    yield Row("R² of the axes", case, text, target=target, met=met)
    yield Row("An axis moves at rest", case, f"{at_rest:.2%}", target="under 1 %", met=at_rest < 0.01)


def _label_times_strength(day: list[Trial]) -> float:
    """The R² of a classifier in the regressor's place."""
    model, prompts, values = train(day), [], []
    for trial in (trial for trial in day if trial.split == "test"):
        windows = trial.windows(0.25, 0.05)
        for label, strengths in zip(model.decide(windows), model.strengths(windows), strict=True):
            prompts.append(trial.label)
            values.append(targets(AXES, [label or ""])[0] * strengths[model.labels.index(label or "rest")])
    return float(r2_score(targets(AXES, prompts), values))


def _on_the_board(case: str, days: list[list[Trial]]) -> Row:
    """Each day's test trials in a row, through the firmware on the virtual board."""
    checked = failed = 0
    for day in days:
        tests = [trial.recording for trial in day if trial.split == "test"]
        played = replace(tests[0], samples=np.vstack([each.samples for each in tests]))
        with tempfile.TemporaryDirectory() as folder:
            with myochaos.open_board(
                "virtual", play=played, fast=True, model=train(day, axis=AXES), settings={"features": []}
            ) as board:
                board.record(path := Path(folder, "axes.xdf"))
            found = myochaos.verify(path).decisions
        assert found
        checked, failed = checked + found.checked, failed + found.failed
    text = f"{failed} of {checked}"
    return Row("Values of the board that fail verify", case, text, target="0", met=not failed and checked > 0)


def _at_rest(case: str, trials: list[Trial]) -> Iterator[Row]:
    """The test trials of rest, as they are and with an artefact at each of `_GAINS`."""
    rng, ecg = np.random.default_rng(0), np.load(data_folder() / "ecg/three_leads.npy").astype(float)

    def heartbeats(n: int) -> Floats:
        return ecg[rng.integers(len(ecg) - n) :][:n, rng.integers(3)]

    def cable_motion(n: int) -> Floats:
        return artefacts.cable_motion(n, 1000, seed=int(rng.integers(1000)))

    def hum(n: int) -> Floats:
        return artefacts.hum(n, 1000, rng.choice((50, 60)), rng.uniform(size=3).tolist())

    def added(trial: Trial, artefact: Floats, gain: float) -> Trial:
        x = trial.recording.samples
        size = gain * x.std(axis=0).mean() * rng.uniform(-1, 1, x.shape[1])
        noisy = x + np.outer((artefact - artefact.mean()) / artefact.std(), size)
        return replace(trial, recording=replace(trial.recording, samples=noisy))

    rests = [trial for trial in trials if trial.split == "test" and trial.label == "neutral"]
    cases = {"": rests} | {
        f", with {made.__name__.replace('_', ' ')}": [
            added(trial, made(len(trial.recording.samples)), gain) for trial in rests for gain in _GAINS
        ]
        for made in (hum, heartbeats, cable_motion)
    }
    models = {name: train(trials, subject=name, axis=_AXES_OF_3DC) for name in {t.subject for t in trials}}
    for name, tests in cases.items():
        moves = [models[trial.subject].axis_values(trial.windows(0.25, 0.05)).any(axis=1) for trial in tests]
        share = float(np.concatenate(moves).mean())
        yield Row("An axis moves at rest", case + name, f"{share:.2%}", target="under 1 %", met=share < 0.01)
