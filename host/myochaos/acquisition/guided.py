"""A guided collection from its plan to its trial list, on a board or on a simulated arm."""

import zlib
from collections.abc import Sequence
from contextlib import ExitStack, nullcontext
from typing import Any

import numpy as np

from myochaos._core.arguments import argument
from myochaos._core.checks import as_positive
from myochaos._core.warn import warn
from myochaos.acquisition.coach import STRONGEST_S, Boards, Coach
from myochaos.acquisition.collection import Collection, PlannedTrial
from myochaos.acquisition.effort import RAMP
from myochaos.acquisition.prompter import Prompter
from myochaos.acquisition.session import Session
from myochaos.device.address import parse_device
from myochaos.device.board import Board
from myochaos.device.connect import connect
from myochaos.device.playback import prepare
from myochaos.device.settings import checked
from myochaos.device.virtual.simulation import simulate_grasp
from myochaos.errors import InputError
from myochaos.learn.labels import means_rest

_LONGEST_TRIAL_S = 600
_SIMULATED_CHANNELS = 3
_ROTATIONS = 0.2, 0.3  # of a full turn


def collect(
    session: Session,
    collection: Collection,
    trials: Sequence[PlannedTrial],
    seconds: float,
    rest: float,
    resumes: bool = True,
) -> None:
    """Prompt for and record those of `trials` that the collection lacks, with `rest` seconds before each."""
    if as_positive(seconds, argument("seconds")) > _LONGEST_TRIAL_S:
        raise InputError(f"{argument('seconds')} must be at most {_LONGEST_TRIAL_S}; got {seconds:g}")
    if not 0 <= rest < float("inf"):
        raise InputError(f"{argument('rest')} must be a number of seconds from 0; got {rest:g}")
    kind = parse_device(session.device).kind
    if kind == "file":
        raise InputError("a played file would give every label the same signal; use virtual, or a board")
    missing, prompter = collection.missing(trials), Prompter(waits=not session.fast)
    if not missing:
        warn(
            f"nothing was recorded: all {len(trials)} trials are in {collection.folder} already. For more, "
            f"raise {argument('repetitions')}; for another day, name it with {argument('session')}; "
            "to renew a model quickly, run `myochaos recalibrate`"
        )
        return
    if len(missing) < len(trials):
        prompter.tell(
            f"{len(trials) - len(missing)} of {len(trials)} trials are in {collection.folder} already."
        )
    if all(trial.is_ramp for trial in trials):
        prompter.tell("Every label gets a ramp, as none is named rest.")
    with ExitStack() as stack:
        if kind == "virtual":
            boards = _simulated_boards(
                [*collection.labels(), *(trial.label for trial in trials)],
                session,
                seconds,
                collection.session,
            )
            with boards(missing[0], False) as board:
                collection.check_alike(board, simulated=True)
            prompter.tell("The virtual board plays a simulated arm: these trials are not measurements.")
        else:
            opened = stack.enter_context(session.open())
            collection.check_alike(opened, opened.header.simulated)
            boards: Boards = lambda *_: nullcontext(opened)  # noqa: E731
        try:
            Coach(collection, boards, prompter, seconds).lead(trials, rest)
        finally:
            if resumes and 0 < (left := len(collection.missing(trials))) < len(missing):
                prompter.tell(
                    f"{len(trials) - left} of {len(trials)} trials are kept. The same command resumes."
                )
            prompter.show("")


def _simulated_boards(labels: list[str], session: Session, seconds: float, placing: str) -> Boards:
    """A virtual board for each trial. A label's grasp follows from its place among `labels`.

    The electrodes are moved round the arm by an angle that follows from the name of their `placing`.
    """
    settings: dict[str, Any] = {"channels": _SIMULATED_CHANNELS} | session.settings
    full = checked(settings)
    grasps = [label for label in dict.fromkeys(labels) if not means_rest(label)]

    rotation = float(np.random.default_rng(list(placing.encode())).uniform(*_ROTATIONS)) if placing else 0

    def boot(trial: PlannedTrial, strongest: bool) -> Board:
        grasp = grasps.index(trial.label) + 1 if trial.label in grasps else 0
        length_s, efforts = (
            (STRONGEST_S, (1.0, 1.0)) if strongest else (seconds, RAMP if trial.is_ramp else None)
        )
        arm = simulate_grasp(
            grasp,
            full["rate"],
            full["channels"],
            length_s,
            zlib.crc32(trial.file.encode()),
            efforts,
            rotation,
        )
        return connect(
            session.device, settings, prepare(arm, f"the simulation of {trial.label}"), session.fast
        )

    return boot
