"""How safe the default model is on public gestures: other efforts, unknown gestures and faults."""

import warnings
from collections.abc import Iterator
from dataclasses import asdict, replace

import myochaos
from myochaos import Trial, evaluate, read_trials

from . import axes, next_day, signal_faults
from .harness import Row, data_folder
from .signal_faults import THREE_LABELS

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
    "unknown_moves": 24,
    "wrong_movements_per_minute": 2,
    "delay_s": 110,
}


def run() -> Iterator[Row]:
    warnings.simplefilter("ignore", myochaos.MyochaosWarning)
    for case, trials, limits in _cases():
        found = evaluate(trials, features="none")
        yield from rows(case, {"accuracy": found.accuracy} | asdict(found.safety), limits)
    yield from signal_faults.rows()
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
    myo = [replace(each, split="") for each in read_trials(folder / "continuous") if each.session == "1"]
    yield "continuous (Myo), within the second session", myo, {}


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
