"""Prompts each trial of `collect`, and shows the wearer their level while it is recorded."""

from collections.abc import Callable, Sequence
from contextlib import AbstractContextManager
from statistics import median

from myochaos.acquisition.collection import Collection, PlannedTrial
from myochaos.acquisition.effort import RAMP, LevelMeter, ramp_effort
from myochaos.acquisition.prompter import CONTINUE, QUIT, REDO, Prompter
from myochaos.device.board import Board
from myochaos.events import Event, Samples
from myochaos.learn.labels import means_rest

STRONGEST_S = 2.0
SETTLE_S = 1.0  # from the prompt to the first sample, so that a trial holds the grasp and not its onset

_BAR_CELLS = 30
_ON_TARGET = 0.1  # of the strongest effort
_HEADROOM, _REST_HEADROOM = 1.25, 20

# Gives the board for a trial or, with True, for the strongest effort in that trial's grasp.
Boards = Callable[[PlannedTrial, bool], AbstractContextManager[Board]]


def level_bar(share: float, target: float | None = None) -> str:
    """A bar that is filled to `share`, with a | at the `target`."""
    cells = list(("#" * round(_BAR_CELLS * min(share, 1))).ljust(_BAR_CELLS))
    if target is not None:
        cells[round(_BAR_CELLS * target) - 1] = "|"
    return f"[{''.join(cells)}]"


class Coach:
    """A ramp is relative to the strongest effort in its grasp, which is measured once in a session."""

    def __init__(self, collection: Collection, boards: Boards, prompter: Prompter, seconds: float) -> None:
        self._collection, self._boards, self._prompter, self._seconds = collection, boards, prompter, seconds
        self._strongest: dict[str, float] = {}
        self._peak = 0.0

    def lead(self, trials: Sequence[PlannedTrial], rest: float) -> None:
        """Take the wearer through the trials that are missing, until the last one or until they quit."""
        prompter, waiting, last = self._prompter, self._collection.missing(trials), None
        keys = "Type r to redo the last trial, p to pause or q to quit, each with Enter."
        answer = prompter.ask(
            f"{len(waiting)} trials of {self._seconds:g} s. {keys}\nEnter starts.", (CONTINUE, QUIT)
        )
        while answer != QUIT:
            if answer == REDO and last:
                waiting, last = [last, *waiting], None
            if not waiting:
                if (answer := prompter.ask("That was the last. Enter ends, r redoes it.")) == CONTINUE:
                    break
                continue
            trial = waiting[0]
            calibrates = trial.is_ramp and trial.label not in self._strongest
            place = f"trial {trials.index(trial) + 1} of {len(trials)}"
            what = "your strongest, which scales its ramps" if calibrates else place
            prompter.tell(f"Relax. Next: {trial.label} ({what})", bell=True)
            if (answer := prompter.rest(rest, may_redo=last is not None)) != CONTINUE:
                continue
            if calibrates:
                self.measure_strongest(trial)
                continue
            faults = self.record(trial)
            last = waiting.pop(0)
            for fault in faults:
                prompter.tell(f"warning: {trial.file}: {fault}")
            if faults:
                answer = prompter.ask("Relax. Enter keeps this trial, r redoes it.")

    def measure_strongest(self, trial: PlannedTrial) -> None:
        with self._boards(trial, True) as board:
            meter, levels = LevelMeter(board), [0.0]
            self._prompt(f"NOW: {trial.label}, as hard as is comfortable. Hold it.")
            for event in board.stream(STRONGEST_S):
                if isinstance(event, Samples):
                    levels.append(meter.push(event))
                    left_s = STRONGEST_S - (event.index + len(event.counts)) / board.rate
                    self._show_steady(board, trial, levels[-1], left_s)
        self._strongest[trial.label] = median(levels)

    def record(self, trial: PlannedTrial) -> list[str]:
        """Record the trial, and return what is wrong with it."""
        levels: list[float] = []

        def watch(event: Event) -> None:
            if isinstance(event, Samples):
                levels.append(meter.push(event))
                done = (event.index + len(event.counts)) / (self._seconds * board.rate)
                if trial.is_ramp:
                    self._show_ramp(trial, levels[-1], done)
                else:
                    self._show_steady(board, trial, levels[-1], (1 - done) * self._seconds)

        with self._boards(trial, False) as board:
            meter = LevelMeter(board)
            ramp = "Begin gently, and follow the | to a firm grasp."
            self._prompt(f"NOW: {trial.label}. {ramp if trial.is_ramp else 'Hold it.'}")
            faults = self._collection.record(board, trial, self._seconds, watch)
        third = max(1, len(levels) // 3)
        # On a true ramp the last third is 2.3 times as strong as the first.
        if trial.is_ramp and sum(levels[-third:]) <= 1.2 * sum(levels[:third]):
            faults.append(f"the level did not rise; it should go from {RAMP[0]:.0%} to {RAMP[1]:.0%}")
        return faults

    def _prompt(self, text: str) -> None:
        self._prompter.tell(text, bell=True)
        self._prompter.sleep(SETTLE_S)

    def _show_steady(self, board: Board, trial: PlannedTrial, level: float, left_s: float) -> None:
        self._peak = max(self._peak, level)
        least = _REST_HEADROOM * level if means_rest(trial.label) else 0
        bar = level_bar(level / (max(_HEADROOM * self._peak, least) or 1))
        self._prompter.show(f"  {bar} RMS {level:<8.3g} {board.units[0]}  {left_s:.1f} s left ")

    def _show_ramp(self, trial: PlannedTrial, level: float, done: float) -> None:
        share, target = level / (self._strongest[trial.label] or 1), float(ramp_effort(done))
        advice = (
            "harder" if share < target - _ON_TARGET else "softer" if share > target + _ON_TARGET else "good"
        )
        left_s = (1 - done) * self._seconds
        self._prompter.show(
            f"  {level_bar(share, target)} {share:4.0%}, aim {target:.0%}: {advice:6}  {left_s:.1f} s left "
        )
