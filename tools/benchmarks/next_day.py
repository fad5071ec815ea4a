"""A model on a later day: its fit, recalibration, pooled sessions, swapped leads, other rates and memory."""

import csv
import tempfile
import warnings
from collections.abc import Callable, Hashable, Iterable, Iterator, Sequence
from dataclasses import replace
from pathlib import Path
from statistics import fmean

import numpy as np

import myochaos
from myochaos import Model, Recording, Trial, evaluate, read_trials, train
from myochaos.acquisition.coach import SETTLE_S
from myochaos.acquisition.recalibration import retrained
from myochaos.cli.recalibrate import REST_S, TRIAL_S
from myochaos.learn.model.versions import pipeline_of
from myochaos.learn.polarity import swapped_channels
from myochaos.learn.separation import faults_of
from myochaos.learn.trials import as_played
from myochaos.testing import run_hook

from .harness import Row, command_cost, data_folder

_HOOK = "def decide(label, strength): pass\ndef safe(reason): pass\ndef model_fits(fits): pass\n"
_DAY_7 = 6  # Sessions count from 0.


def run() -> Iterator[Row]:
    warnings.simplefilter("ignore", myochaos.MyochaosWarning)
    folder = data_folder()
    three_dc, shift = read_trials(folder / "3dc"), read_trials(folder / "shift")
    days = _single_gestures(folder / "longterm")
    yield from _misfit(read_trials(folder / "longterm/later_days.csv"), three_dc)
    yield from _one_repetition(shift)
    yield from _check(days)
    yield from _pooled(days)
    yield from _swaps(three_dc, days)
    with tempfile.TemporaryDirectory() as scratch:
        yield from _rates([shift, read_trials(folder / "multiday")], Path(scratch))
        yield from _commands(Path(scratch))


def _single_gestures(folder: Path) -> list[Trial]:
    """Each day's file is read once, where `read_trials` would open it for every one of its 88 trials."""
    with (folder / "trials.csv").open(newline="") as file:
        rows = [row for row in csv.DictReader(file) if "+" not in row["label"]]
    days, trials = {name: myochaos.read(folder / name, 200) for name in {row["file"] for row in rows}}, []
    for row in rows:
        day, (first, end) = days[row["file"]], (round(200 * float(row[edge])) for edge in ("start", "end"))
        part = replace(day, samples=day.samples[first:end])
        trials.append(Trial(row["file"], row["label"], part, row["subject"], session=row["session"]))
    return trials


def _groups(trials: Iterable[Trial], key: Callable[[Trial], Hashable]) -> list[list[Trial]]:
    groups: dict[Hashable, list[Trial]] = {}
    for trial in trials:
        groups.setdefault(key(trial), []).append(trial)
    return list(groups.values())


def _subjects(trials: Iterable[Trial]) -> list[list[Trial]]:
    return _groups(trials, lambda trial: trial.subject)


def _sessions(trials: Iterable[Trial]) -> list[list[Trial]]:
    return _groups(trials, lambda trial: trial.session)


def _repetitions(trials: Iterable[Trial]) -> list[list[Trial]]:
    labels = _groups((replace(trial, split="") for trial in trials), lambda trial: trial.label)
    return [list(each) for each in zip(*labels, strict=True)]


def _tests(trials: Iterable[Trial]) -> list[Trial]:
    return [trial for trial in trials if trial.split == "test"]


def _in_turn(trials: Sequence[Trial]) -> Recording:
    return replace(trials[0].recording, samples=np.vstack([trial.recording.samples for trial in trials]))


def _count(what: str, case: str, found: Sequence[object], wanted: bool | None = None) -> Row:
    """How many of `found` are true. With `wanted`, all or none must be."""
    target = "" if wanted is None else "all" if wanted else "none"
    met = None if wanted is None else bool(found) and all(bool(each) == wanted for each in found)
    return Row(what, case, f"{sum(map(bool, found))} of {len(found)}", target=target, met=met)


def _shares(model: Model, trials: Sequence[Trial]) -> tuple[float, float]:
    """The percentages of windows that are right and accepted, and that make a wrong movement."""
    pipeline, pairs = pipeline_of(model), []
    for trial in trials:
        windows = as_played(trial).windows(model.window_ms / 1000, model.hop_ms / 1000)
        pairs += [(trial.label, given) for given in pipeline.accepted(pipeline.score_windows(windows))]
    wrong = fmean(given not in (None, true, pipeline.rest_label) for true, given in pairs)
    return 100 * fmean(given == true for true, given in pairs), 100 * wrong


def _misfit(later: list[Trial], same_day: list[Trial]) -> Iterator[Row]:
    """The hook runs behind the firmware on the virtual board, to which a day's trials are played in turn."""
    for case, trials, wanted in (
        ("longterm, later days", later, True),
        ("3DC, the same day", same_day, None),
    ):
        models = [(train(own), _tests(own)) for own in _subjects(trials)]
        found = [evaluate(tests, model) for model, tests in models]
        right = fmean(each.safety.right_and_accepted or 0 for each in found)
        yield Row("Right and accepted, %", case, f"{100 * right:.1f}")
        yield _count(
            "evaluate says to recalibrate, subjects", case, [not each.fits for each in found], wanted
        )
        told = [
            [
                any(call.name == "model_fits" for call in run_hook(model, _HOOK, _in_turn(day)).calls)
                for day in _sessions(tests)
            ]
            for model, tests in models
        ]
        yield _count("The hook is told, subjects", case, [any(own) for own in told], wanted)
        yield _count("The hook is told, days", case, [each for own in told for each in own])


def _one_repetition(shift: list[Trial]) -> Iterator[Row]:
    """After each shift, the first repetition trains and the second tests."""
    pairs = [_repetitions(session) for own in _subjects(_tests(shift)) for session in _sessions(own)]
    right, wrong = np.mean([_shares(train(first), second) for first, second in pairs], axis=0).tolist()
    case = "shift, one repetition after the shift"
    yield Row("Right and accepted, %", case, f"{right:.1f}", target="at least 80", met=right >= 80)
    yield Row("Wrong movements, % of windows", case, f"{wrong:.2f}", target="under 1", met=wrong < 1)


def _check(days: list[Trial]) -> Iterator[Row]:
    """The check of `recalibrate`, on a repetition as it is, and with one gesture made in place of another."""
    rng, sound, mistaken = np.random.default_rng(0), [], []
    for first, *others in map(_sessions, _subjects(days)):
        earlier = train(first)
        for trials, spare, *_ in map(_repetitions, others[_DAY_7 - 1 :]):
            made, prompted = rng.choice(len(trials), 2, replace=False)
            wrong = [
                *trials[:prompted],
                replace(spare[made], label=trials[prompted].label),
                *trials[prompted + 1 :],
            ]
            for found, own in ((sound, trials), (mistaken, wrong)):
                found.append(faults_of(retrained(earlier, own), own, earlier))
    yield _count("recalibrate refuses", "longterm from day 7, a sound repetition", sound)
    yield _count("recalibrate refuses", "longterm from day 7, one gesture made twice", mistaken)


def _pooled(days: list[Trial]) -> Iterator[Row]:
    split = [
        (
            [each for each in own if int(each.session) < 3],
            [each for each in own if int(each.session) >= _DAY_7],
        )
        for own in _subjects(days)
    ]
    right, wrong = np.mean([_shares(train(known), later) for known, later in split], axis=0).tolist()
    case = "longterm, three days pooled, from day 7"
    yield Row("Right and accepted, %", case, f"{right:.1f}", target="at least 80", met=right >= 80)
    yield Row("Wrong movements, % of windows", case, f"{wrong:.2f}")


def _swaps(three_dc: list[Trial], days: list[Trial]) -> Iterator[Row]:
    """Each channel is negated in turn, in one repetition."""

    def swapped(trial: Trial, channel: int) -> Trial:
        signs = np.where(np.arange(len(trial.recording.channels)) == channel, -1, 1)
        return replace(trial, recording=replace(trial.recording, samples=trial.recording.samples * signs))

    cases = {
        "3DC": [(train(own), _repetitions(_tests(own))[0]) for own in _subjects(three_dc)],
        "longterm, days 7, 14, 21 and 28": [
            (train(own[0]), _repetitions(day)[0])
            for own in map(_sessions, _subjects(days))
            for day in own[_DAY_7::7]
        ],
    }
    for case, pairs in cases.items():
        named = [
            swapped_channels(model, [swapped(trial, number) for trial in trials]) == [name]
            for model, trials in pairs
            for number, name in enumerate(model.channels)
        ]
        yield _count("The swapped channel is named", case, named, True)
        yield _count(
            "A channel is named without a swap", case, [swapped_channels(*each) for each in pairs], False
        )


def _rates(sets: Iterable[list[Trial]], folder: Path) -> Iterator[Row]:
    for own in (_subjects(trials)[0] for trials in sets):
        model, played = train(own), _in_turn(_tests(own)[:5])
        with myochaos.open_board("virtual", model=model, play=played, fast=True) as board:
            board.record(folder / "played.xdf", overwrite=True)
        found = myochaos.verify(folder / "played.xdf").decisions
        assert found
        text = f"{found.agreed} of {found.checked}"
        yield Row(
            "Decisions that agree", f"trials at {model.rate:g} Hz", text, target="verifies", met=found.passed
        )


def _commands(folder: Path) -> Iterator[Row]:
    """The time of `recalibrate` is that of its prompts, and the CPU time of the same command without them."""
    labels, rng = ("rest", "a", "b", "c", "d"), np.random.default_rng(0)
    command_cost(
        "collect", "virtual", "--labels", ",".join(labels), "--repetitions", 2, "-o", folder, "--fast"
    )
    train(folder, output=folder / "model.json")
    work_s = command_cost("recalibrate", folder / "model.json", "virtual", "--fast").cpu_s
    prompts_s = len(labels) * (REST_S + SETTLE_S + TRIAL_S)
    text, met = f"{prompts_s:g} s of prompts + {work_s:.1f} s", prompts_s + work_s < 40
    yield Row("recalibrate", "5 labels, virtual board", text, target="under 40 s", met=met)
    rows = ["file,label,rate"]
    for number in range(12):
        np.save(folder / f"{number}.npy", rng.normal(0, (1, 9)[number % 2], (300_000, 2)))
        rows.append(f"{number}.npy,{labels[number % 2]},1000")
    (folder / "hour.csv").write_text("\n".join(rows))
    peak_mb = command_cost("train", folder / "hour.csv", "-o", folder / "hour.json").peak_mb
    least_mb = command_cost("train", folder / "trials.csv", "-o", folder / "hour.json").peak_mb
    text = f"{peak_mb:.0f} MB; {least_mb:.0f} MB for 50 s of trials"
    yield Row("train, peak memory", "an hour of 2 channels, in 12 trials", text)
