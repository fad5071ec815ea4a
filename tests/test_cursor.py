"""examples/cursor.py in a closed loop: simulated wearer, LSL amplifier, virtual board, cursor."""

import importlib.util
import math
import re
import subprocess
import sys
from itertools import chain, repeat
from pathlib import Path

import numpy as np
import pytest

import myochaos
from hil.amplifier import SimulatedAmplifier
from hil.wrist import wrist, wrist_model

CURSOR = Path(__file__).parents[1] / "examples/cursor.py"
DIRECTIONS = ("flexion", "extension"), ("pronation", "supination")


class Wearer:
    """Sees only the field that the program draws. It moves in pulses, and waits for the cursor to rest."""

    def __init__(self):
        self._label, self._last = "rest", []
        self._until = self._next = self._still = 0

    def emg(self, numbers):
        self._next = numbers[-1] + 1
        held, rest = (wrist(label, len(numbers), int(numbers[0])) for label in (self._label, "rest"))
        return np.where((numbers < self._until)[:, None], held, rest)

    def look(self, rows):
        self._still = self._still + 1 if rows == self._last and self._next > self._until else 0
        self._last, field = rows, np.array([list(row) for row in reversed(rows)]).T
        target, (cursor,) = np.argwhere(field == "#"), np.argwhere(field == "O")
        way = (target.mean(axis=0) - cursor) / (40, 20)
        is_off = np.abs(way) > 0.055
        if self._still >= 8 and is_off.any():
            parts = [
                ends[int(step > 0)] for ends, step, off in zip(DIRECTIONS, way, is_off, strict=True) if off
            ]
            self._label, self._until = "+".join(parts), self._next + 50 + 1300 * np.abs(way[is_off]).min()


@pytest.mark.slow
def test_a_simulated_wearer_reaches_the_targets(tmp_path):
    wrist_model().save(tmp_path / "model.json")
    wearer, pipe = Wearer(), subprocess.PIPE
    with SimulatedAmplifier(wearer.emg) as amplifier:
        command = [sys.executable, "-m", "myochaos", "record", amplifier.device, "--lsl"]
        with subprocess.Popen(
            [*command, "--model", "model.json", "-o", "r.xdf"], cwd=tmp_path, stderr=pipe
        ) as board:
            try:
                assert any(b"Recording" in line for line in board.stderr)
                command = [sys.executable, CURSOR, "--targets", "2", "--limit", "120"]
                with subprocess.Popen(command, stdout=pipe, stderr=pipe, text=True) as cursor:
                    rows = []
                    for line in cursor.stderr:
                        rows += re.findall(r"[.#O]{41}", line)
                        if len(rows) == 21:
                            wearer.look(rows)
                            rows = []
                    printed = cursor.stdout.read()
            finally:
                board.terminate()
                board.communicate()
    assert (cursor.returncode, board.returncode) == (0, 0)
    rows = np.array(re.findall(r"distance (\S+), width (\S+), \S+ bit: (\S+) s", printed), float)
    throughput = float(
        re.fullmatch(r"2 of 2 targets reached; throughput (\S+) bit/s", printed.splitlines()[-1])[1]
    )
    assert throughput == pytest.approx(np.mean([math.log2(d / w + 1) / t for d, w, t in rows]), abs=0.011)
    assert rows[0, :2].tolist() == [0.424, 0.2]
    # The cursor has gone as far as the recorded values say, and on both axes at once.
    steps = 0.6 * 0.05 * np.array(myochaos.read(tmp_path / "r.xdf").axis_values)[:, 1:]
    assert (steps.clip(min=0).sum(axis=0) >= 0.2).all() and steps[:, 0].clip(max=0).sum() <= -0.32
    assert steps.all(axis=1).any()


def test_the_movement_time_ends_where_the_cursor_enters_for_good():
    spec = importlib.util.spec_from_file_location("cursor", CURSOR)
    spec.loader.exec_module(cursor := importlib.util.module_from_spec(spec))

    def moves(*velocities):
        return ((0.1, velocity, "") for velocity in chain(velocities, repeat(0)))

    # It crosses the target at 0.3 s, overshoots, and is back at 0.6 s.
    found = cursor.reach(moves(1 + 1j, 1 + 1j, 1 + 1j, 1j, 0, -1j), 0.5 + 0.5j, 0.8 + 0.8j, 0.1, 15)
    assert found == pytest.approx((0.8 + 0.8j, 0.6))
    assert cursor.reach(moves(-9 + 9j), 0.5 + 0.5j, 0.8 + 0.8j, 0.1, 2) == (1j, None)
