"""A model with axes on the virtual board: its values in the events, the files, the hook and `verify`."""

import re
from dataclasses import replace

import numpy as np
import pytest
import pyxdf

import myochaos
from hil.wrist import recording, wrist, wrist_model
from myochaos import artefacts
from myochaos.device.hooks.source import load_hook
from myochaos.device.virtual.board import VirtualBoard
from tests.boards import edited

pytestmark = pytest.mark.slow

HOOK = """from machine import PWM, Pin
servo = PWM(Pin(15), freq=50)
def move(values):
    bend, turn = values
    servo.duty_ns(round(1_500_000 + 500_000 * bend))
def safe(reason):
    servo.duty_ns(1_500_000)
"""


def played():
    """A second each of rest, a weak gesture, a combination, hum, cable motion and a very weak combination."""
    hum, motion = artefacts.hum(1000, 1000)[:, None], artefacts.cable_motion(1000, 1000, seed=1)[:, None]
    return recording(
        wrist("rest", 1000, 1),
        wrist("extension", 1000, 2, 0.5),
        wrist("flexion+supination", 1000, 3),
        np.rint(wrist("flexion", 1000, 4) + 900 * hum),
        np.rint(wrist("flexion", 1000, 5) + 400 * motion / motion.std() * [1, -1, 1]).clip(40, 4050),
        wrist("flexion+supination", 1000, 6, 0.11),
    )


def run(path, files=None, source=None):
    events, options = [], {"play": source or played(), "model": wrist_model(), "settings": {"features": []}}
    with VirtualBoard(files) as virtual, myochaos.open_board(virtual.port, fast=True, **options) as board:
        board.record(path, watch=events.append)
    return [event for event in events if isinstance(event, myochaos.Decision)]


@pytest.fixture(scope="module")
def recorded(tmp_path_factory):
    path = tmp_path_factory.mktemp("axes") / "r.xdf"
    return path, run(path)


def test_the_board_gives_each_axis_a_value_at_every_hop_as_the_host_does(recorded):
    path, decisions = recorded
    rest, weak, both, hum, motion, faint = decisions[12::20]
    assert rest.values == hum.values == motion.values == faint.values == (0, 0) and hum.state == "hum"
    assert 0.3 < weak.values[0] < 0.9 and weak.values[1] == 0
    assert both.values[0] < -0.3 and both.values[1] > 0.3 and both.label is None
    windows = myochaos.Trial("t", "t", played()).windows(0.25, 0.05)
    assert [each.values for each in decisions] == pytest.approx(wrist_model().axis_values(windows), abs=0.005)
    assert myochaos.verify(path).decisions.agreed == len(windows)


def test_the_recording_and_its_exports_keep_the_values(recorded, tmp_path):
    path, decisions = recorded
    rows = np.array([(each.index / 1000, *each.values) for each in decisions])
    (stream,) = pyxdf.load_xdf(path, select_streams=[{"type": "Axes"}])[0]
    assert [each["label"][0] for each in stream["info"]["desc"][0]["channels"][0]["channel"]] == [
        "bend",
        "turn",
    ]
    assert np.c_[stream["time_stamps"], stream["time_series"]] == pytest.approx(rows)
    for source in (path, *(myochaos.write(path, tmp_path / name) for name in ("r.npz", "r.mat"))):
        read = myochaos.read(source, start=2)
        assert read.axes == ("bend", "turn")
        assert np.array(read.axis_values) == pytest.approx(rows[40:] - [2, 0, 0])
    with pytest.warns(
        myochaos.MyochaosWarning,
    ) as caught:
        myochaos.write(path, tmp_path / "r.csv")
    assert "and the values of the axes" in str(caught[0].message)
    with pytest.raises(myochaos.InputError, match="a value for each axis"):
        myochaos.write(replace(read, axes=("bend",)), tmp_path / "bad.npz")


@pytest.mark.parametrize(
    ("old", "new"),
    [
        ("else -size)", "else size)"),
        ("math.sqrt(effort), []", "0.95 * math.sqrt(effort), []"),
        ("/ (2 if is_moving else 1)", "/ 9"),
        ("> ceilings[channel]", "> 1 << 29"),
        ("self._scorer.still if is_barred", "(0.001, 0) if is_barred"),
    ],
)
def test_verify_catches_a_planted_error_in_a_value(tmp_path, old, new):
    run(tmp_path / "r.xdf", edited("myonode/classify/axes.py", old, new))
    result = myochaos.verify(tmp_path / "r.xdf")
    assert result.decisions.failed and not result.passed


@pytest.mark.parametrize("fault", [None, "touches_rail and", " or is_moving"])
def test_a_rail_starts_no_movement_and_ends_none(tmp_path, fault):
    samples = wrist("flexion+supination", 600, effort=4).clip(50, 4050)
    samples[[249, 299, 449, 499], 0] = 4095  # the last samples of windows 0, 1, 4 and 5
    files = fault and edited("myonode/classify/axes.py", fault, "False and" if "rail" in fault else "")
    decisions = run(tmp_path / "r.xdf", files, recording(samples))
    assert myochaos.verify(tmp_path / "r.xdf").passed == (fault is None)
    assert ([any(each.values) for each in decisions] == [False] * 2 + [True] * 6) == (fault is None)


def test_move_gets_every_value_but_those_at_a_fault(cli, tmp_path):
    wrist_model().save(tmp_path / "m.json")
    (tmp_path / "hook.py").write_text(HOOK)
    device = f"virtual:{myochaos.write(played(), tmp_path / 'arm.npz')}"
    options = (
        "--model",
        tmp_path / "m.json",
        "--hook",
        tmp_path / "hook.py",
        "--fast",
        "--set",
        "features=rms",
    )
    printed = cli("record", device, *options, "-o", tmp_path / "r.xdf").stdout
    read = myochaos.read(tmp_path / "r.xdf")
    assert re.findall(r"move\(\((.*?)\)\)", printed) == [
        f"{bend:.2f}, {turn:.2f}"
        for (_, text, *_), (_, bend, turn) in zip(read.decisions, read.axis_values, strict=True)
        if text != "hum"
    ]
    assert re.search(r"safe\('hum'\) +pin 15: pulses of 1500 us", printed) and "decide(" not in printed


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        ("bend, turn = values", "(bend,) = values", r"line 4, in move\(\(0.0, 0.0\)\): ValueError"),
        ("* bend", "* bend / (1 + turn)", r"in move\(\(0.0, -1.0\)\): ZeroDivisionError"),
        ("move(values)", "move(bend, turn)", "its move takes other arguments"),
        ("def move", "def go", "it lacks move"),
    ],
)
def test_deploy_refuses_a_faulty_move(old, new, words):
    with pytest.raises(myochaos.InputError, match=words):
        myochaos.deploy(wrist_model(), "virtual", HOOK.replace(old, new))


def test_only_a_model_with_axes_calls_move():
    plain, decide = replace(wrist_model(), regressor=None), "def decide(label, strength): pass\n"
    assert load_hook(HOOK + decide, has_axes=True).functions == ("decide", "move", "safe")
    assert load_hook(HOOK.replace("move(values)", "move(to, speed)") + decide).functions == ("decide", "safe")
    with pytest.raises(myochaos.InputError, match="it lacks decide, and the model has no axes for move"):
        myochaos.deploy(plain, "virtual", HOOK)
    with pytest.warns(myochaos.MyochaosWarning, match="defines no move"):
        load_hook(HOOK.replace("def move", "def go") + decide, has_axes=True)
