"""Every numeric argument of the public functions and the commands, and a small valid call of each."""

import inspect
import io
import math
import re
import typing
from contextlib import redirect_stderr, redirect_stdout, suppress
from dataclasses import dataclass
from pathlib import Path
from unittest.mock import patch

import numpy as np

import myochaos
from myochaos.cli import main
from myochaos.cli.console import reporting
from myochaos.testing import run_hook
from tests.test_docstrings import METHODS, PUBLIC

VALUES = (math.nan, math.inf, -math.inf, 0, -1, 1e-9, 1e308, 10**12, 10**30, 10**400)
NOISE = np.random.default_rng(0).normal(size=1200)


def recording(samples):
    return myochaos.Recording(samples[:, None], 1000, ("a",), ("uV",))


TRIALS = [
    myochaos.Trial(f"{label}{i}", label, recording(gain * np.roll(NOISE, 99 * i)[:600]))
    for i in range(2)
    for gain, label in ((1, "rest"), (9, "grip"))
]

# A required argument gets its value by its name.
BY_NAME = {
    **dict.fromkeys(("x", "samples", "reference", "window"), NOISE),
    **dict.fromkeys(("path", "source"), "x.npz"),
    **{"rate": 1000, "n": 200, "m": 2, "delay": 1, "hz": 50, "channels": 1, "radii": [0.5, 1]},
    **{
        "trials": TRIALS,
        "blocks": [NOISE[:, None]],
        "kind": "aaft",
    },
    **{"features": NOISE[:20, None], "values": NOISE[:20], "labels": [0, 1] * 10},
}
# These hold even where there is a default, so that no call is slow or looks for a real board.
ALWAYS = {
    "device": "virtual",
    "max_m": 3,
    "max_memory": 2,
    "max_degree": 2,
    "count": 19,
    "deep": 0,
    "fast": True,
}
GIVEN = {
    "assess": {"x": NOISE[:300]},
    "bench": {"source": "stimulus.wav"},
    "binomial_cascade": {"n": 256},
    "check": {"seconds": 2},
    "evaluate": {"features": ["rms"]},
    "read_trials": {"path": "trials.csv"},
    "remove_ecg": {"x": np.tile(NOISE, 4)},
    "surrogate_test": {"statistic": "time_asymmetry"},
    "verify": {"path": "x.xdf"},
    "Board.record": {"path": "new.xdf", "seconds": 0.1, "overwrite": True},
    "Board.stream": {"seconds": 0.1},
    "Fault": {"kind": "lead off", "at": 0.1},
    "HookRun.pin": {"number": 1},
    "Verification.part": {"first_s": 0, "end_s": 1, "channels": [0]},
    "Recording": {"names": ("a",), "units": ("uV",)},
    "Trial.windows": {"window": 0.2, "hop": 0.1},
}
HOOK = "def decide(label, strength): pass\ndef safe(reason): pass"
OWNERS = {
    "Board": lambda: myochaos.open_board("virtual", fast=True),
    "HookRun": lambda: run_hook("model.json", HOOK, NOISE),
    "Trial": lambda: TRIALS[0],
    "Verification": lambda: myochaos.verify("x.xdf"),
}
WORDS = {
    "analyze": "x.npz --deep 0 -o out",
    "bench": "stimulus.wav",
    "check": "virtual --seconds 2",
    "collect": "virtual --labels a,b -o set --repetitions 1 --seconds 0.3 --rest 0 --fast",
    "convert": "x.npz y.edf --overwrite",
    "demo": "x.npz --out demo --seconds 0.5 --deep 0 --overwrite",
    "evaluate": "trials.csv --features rms",
    "live": "virtual --seconds 0.1",
    "recalibrate": "model.json virtual -o new.json --seconds 1 --rest 0 --fast",
    "record": "virtual -o new.xdf --seconds 0.1 --fast --overwrite",
    "train": "trials.csv -o new.json",
    "verify": "x.xdf",
}


def write_inputs():
    """Put the files that the calls read in the current folder."""
    myochaos.write(recording(NOISE), "x.npz")
    rows = ["file,label"]
    for i, trial in enumerate(TRIALS):
        myochaos.write(trial.recording, f"{i}.npz")
        rows.append(f"{i}.npz,{trial.label}")
    Path("trials.csv").write_text("\n".join(rows))
    myochaos.write_stimulus("stimulus.wav")
    myochaos.train("trials.csv", output="model.json")
    with myochaos.open_board("virtual", channels=1, fast=True) as board:
        board.record("x.xdf", 1.2)


def _shapes(annotation, value):
    """The ways in which a number fits the annotation: alone, at each end of a pair, or in a list."""
    text = str(annotation).replace("<class '", "")
    if re.search(r"tuple\[(int|float), (int|float)\]", text):
        return [(value, 400), (2, value)]
    if re.search(r"\b(int|float)\b", re.sub(r"(?<!Optional)(?<!Union)(?<!Annotated)\[.*?\]+", "", text)):
        return [value]
    return [[value]] if re.search(r"(Sequence|Iterable|list)\[(int|float)\b|ArrayLike \| None", text) else []


@dataclass
class Case:
    target: str
    name: str
    value: object

    @property
    def is_long_run(self):
        """A run of 1e12 s is a fair request: it goes on until Ctrl-C."""
        is_length = self.name in ("seconds", "--seconds") and self.value in (10**12, 10**30)
        return is_length and self.target.split(".")[-1] in ("record", "stream")

    def __str__(self):
        return f"{self.target} {self.name}={self.value!r}".replace("0" * 400, "e400")


class Call(Case):
    def run(self):
        item, short = (PUBLIC | METHODS)[self.target], re.sub(r"^([a-z_]+\.)+", "", self.target)
        given = GIVEN.get(short, {})
        for name, each in inspect.signature(item).parameters.items():
            if name in ALWAYS:
                given = {name: ALWAYS[name]} | given
            elif each.default is each.empty and name not in {*given, "self", self.name}:
                given = given if each.kind == each.VAR_KEYWORD else {name: BY_NAME[name]} | given
        given = given | {self.name: self.value} if self.name else given
        owner = OWNERS[short.split(".")[0]]() if self.target in METHODS else None
        result = None
        try:
            result = item(**given) if owner is None else item(owner, **given)
            if inspect.isgenerator(result):
                list(result)
        finally:
            for each in (owner, result):
                if isinstance(each, myochaos.Board):
                    each.close()


class _WindowOpens(Exception):
    pass


class Command(Case):
    def run(self):
        values = self.value if isinstance(self.value, tuple) else [self.value]
        option = [self.name, *map(str, values)] if self.name else []
        # A window waits for its user, so `live` goes only as far as opening it.
        with patch("myochaos.live.launch.window_process", side_effect=_WindowOpens), suppress(_WindowOpens):
            run_command([self.target, *WORDS.get(self.target, "x.npz").split(), *option])


def run_command(words):
    """Run a command in this process. A refusal by the parser becomes an `InputError` as well."""
    with redirect_stdout(io.StringIO()), redirect_stderr(said := io.StringIO()), reporting():
        try:
            main.app(words, prog_name="myochaos")
        except SystemExit as end:
            if end.code == 2:
                raise myochaos.InputError(said.getvalue().splitlines()[-1]) from None


def _is_result(item):
    """A class that only holds what a function found checks nothing."""
    return hasattr(item, "_fields") or (
        hasattr(item, "__dataclass_fields__") and not hasattr(item, "__post_init__")
    )


def calls():
    for path, item in (PUBLIC | METHODS).items():
        # A Board comes from `open_board`, which has the same numbers.
        if inspect.isclass(item) and (
            issubclass(item, BaseException | dict | myochaos.Board) or _is_result(item)
        ):
            continue
        for name, each in inspect.signature(item).parameters.items():
            for value in VALUES:
                yield from (Call(path, name, shaped) for shaped in _shapes(each.annotation, value))


def commands():
    for command in main.app.registered_commands:
        for name, each in inspect.signature(command.callback).parameters.items():
            kind, *about = typing.get_args(each.annotation) or [each.annotation]
            spelled = about and isinstance(about[0].default, str) and about[0].default.startswith("--")
            option = about[0].default if spelled else "--" + name.replace("_", "-")
            for value in VALUES:
                yield from (Command(command.name, option, shaped) for shaped in _shapes(kind, value))
