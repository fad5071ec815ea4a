"""How safe the default model is on public gestures: other efforts, unknown gestures, hum and clipping."""

import warnings
from collections import Counter
from collections.abc import Iterator
from dataclasses import asdict, replace

import numpy as np

import myochaos
from myochaos import Trial, evaluate, read_trials, train

from . import axes, next_day
from .harness import Floats, Row, data_folder

FIGURES = {  # Each figure's title and factor, and whether more is better.
    "accuracy": ("Accuracy, %", 100, True),
    "right_and_accepted": ("Right and accepted, %", 100, True),
    "unknown_moves": ("Moves on an unknown gesture, %", 100, False),
    "moves_at_rest": ("Moves at rest, %", 100, False),
    "wrong_movements_per_minute": ("Wrong movements a minute", 1, False),
    "delay_s": ("Added delay, ms", 1000, False),
    "never_accepted": ("Gestures never accepted, %", 100, False),
}
_EVERYWHERE = {"moves_at_rest": 1}
_TEN_CHANNELS = {
    "right_and_accepted": 82,
    "unknown_moves": 20,
    "wrong_movements_per_minute": 2,
    "delay_s": 100,
}
THREE_LABELS = ("neutral", "power_grip", "open_hand")
_RAIL = 32767
_HUM_GAINS = (3, 10, 30, 100)  # times the RMS of rest


def run() -> Iterator[Row]:
    warnings.simplefilter("ignore", myochaos.MyochaosWarning)
    for case, trials, limits in _cases():
        found = evaluate(trials, features="none")
        yield from rows(case, {"accuracy": found.accuracy} | asdict(found.safety), limits)
    yield from _faults()
    yield from axes.run()
    yield from next_day.run()


def _cases() -> Iterator[tuple[str, list[Trial], dict[str, float]]]:
    """Each case's name, trials and limits."""
    folder = data_folder()
    yield "3DC, 10 channels", read_trials(folder / "3dc"), {"accuracy": 91.5} | _TEN_CHANNELS
    yield "3DC, channels 1 to 8", read_trials(folder / "3dc", channels="1-8"), {}
    three = read_trials(folder / "3dc", channels="3,6,9")
    yield "3DC, channels 3, 6 and 9", three, {}
    yield "3DC, channels 3, 6 and 9, 3 labels", [each for each in three if each.label in THREE_LABELS], {}
    yield "intensity, trained at 50 %", read_trials(folder / "intensity/from_50.csv"), {"accuracy": 79}
    yield "intensity, trained on ramps", read_trials(folder / "intensity/from_ramp.csv"), {"accuracy": 84}


def rows(case: str, figures: dict[str, float | None], limits: dict[str, float]) -> Iterator[Row]:
    """A figure that is missing fails, whether or not it has a limit."""
    for name, (title, factor, more_is_better) in FIGURES.items():
        value, limit = figures[name], (_EVERYWHERE | limits).get(name)
        target = "" if limit is None else f"{'at least' if more_is_better else 'at most'} {limit:g}"
        if value is None:
            yield Row(title, case, "missing", target=target or "a figure", met=False)
            continue
        figure = round(factor * value, 9)  # Two hops of 0.05 s are 100 ms, whatever the last bit.
        met = None if limit is None else figure >= limit if more_is_better else figure <= limit
        yield Row(title, case, f"{figure:.1f}", target=target, met=met)


def _faults() -> Iterator[Row]:
    """Each subject's test trials of rest with a fault added, through the firmware on the virtual board."""
    trials, outcomes = read_trials(data_folder() / "3dc"), {}
    for subject in dict.fromkeys(trial.subject for trial in trials):
        own = [trial for trial in trials if trial.subject == subject]
        model = train(own)
        rests = [trial for trial in own if trial.split == "test" and trial.label == "neutral"]
        for name, played in _faulty(rests):
            with myochaos.open_board(
                "virtual", play=played, fast=True, model=model, settings={"features": []}
            ) as board:
                decisions = [event for event in board.stream() if isinstance(event, myochaos.Decision)]
            outcomes.setdefault(name, Counter()).update(
                "moves" if each.label not in (None, "neutral") else each.state for each in decisions
            )
    for name, counts in outcomes.items():
        share, states = counts["moves"] / counts.total(), counts.most_common(3)
        text = ", ".join(f"{state} {count / counts.total():.0%}" for state, count in states)
        yield Row("Moves at rest", name, f"{share:.2%} ({text})", target="under 1 %", met=share < 0.01)


def _faulty(rests: list[Trial]) -> Iterator[tuple[str, myochaos.Recording]]:
    """The fault changes its channel, size and mains frequency from one trial to the next."""
    rng = np.random.default_rng(0)
    parts = [trial.recording.samples - trial.recording.samples.mean(axis=0) for trial in rests]
    channels = parts[0].shape[1]

    def hum(x: Floats, rms: float, count: int) -> Floats:
        hz = rng.choice((50, 60)) + rng.uniform(-0.2, 0.2)
        phase = 2 * np.pi * hz * np.arange(len(x))[:, None] / 1000 + rng.uniform(0, 2 * np.pi, channels)
        wave = rms * 2**0.5 * (np.sin(phase) + 0.2 * np.sin(3 * phase))
        return x + wave * (rng.permutation(channels) < count)

    for where, count in (("one channel", 1), ("all channels", channels)):
        faults = {
            f"hum on {where}": [hum(x, gain * x.std(), count) for x in parts for gain in _HUM_GAINS],
            f"hum from rail to rail on {where}": [hum(x, _RAIL, count) for x in parts],
            f"clipped noise on {where}": [
                x + _RAIL * rng.normal(size=x.shape) * (rng.permutation(channels) < count) for x in parts
            ],
        }
        for name, signals in faults.items():
            yield (
                name,
                replace(rests[0].recording, samples=np.rint(np.vstack(signals).clip(-_RAIL - 1, _RAIL))),
            )
