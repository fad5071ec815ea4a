"""A model on the virtual board, against the host."""

import json
from dataclasses import replace

import numpy as np
import pytest
import pyxdf

import myochaos
from hil.hooks import as_version_2
from myochaos.device.connect import connect
from myochaos.device.firmware import firmware_files, without_viper
from myochaos.device.hooks.source import load_hook
from myochaos.device.setup.deployment import deploy
from myochaos.device.virtual.board import VirtualBoard
from myochaos.learn.model import model_from
from myochaos.learn.training import train
from myochaos.learn.trials import Trial
from tests.boards import edited, noise
from tests.learn.test_model import VERSION_1

SIZES = {"rest": [1, 1], "can": [30, 6], "<b>ü": [6, 30]}


def recording(samples, unit="uV", rate=1000):
    count = samples.shape[1]
    return myochaos.Recording(samples, rate, tuple("abcdefghijklmnop"[:count]), (unit,) * count)


def grasp(label, seed, rows=2000):
    return (noise(rows, 2, seed) - 2048.1) * SIZES[label] / 100


@pytest.fixture(scope="module")
def model():
    return train([Trial("t", label, recording(grasp(label, seed))) for label in SIZES for seed in range(3)])


def decide(path, model, played, files=None):
    events = []
    with (
        VirtualBoard(files) as virtual,
        myochaos.open_board(virtual.port, play=played, fast=True, model=model) as board,
    ):
        board.record(path, watch=events.append, overwrite=True)
    return [event for event in events if isinstance(event, myochaos.Decision)], myochaos.verify(path)


@pytest.mark.parametrize(("unit", "factor"), [("uV", 1), ("V", 1e-6)])
@pytest.mark.slow
def test_the_board_names_each_grasp_with_its_strength_in_any_unit(tmp_path, model, unit, factor):
    parts = [
        grasp("rest", 7, 1000),
        grasp("can", 8, 1000),
        0.8 * grasp("can", 8, 1000),
        grasp("<b>ü", 9, 1000),
    ]
    decisions, result = decide(tmp_path / "r.xdf", model, recording(np.vstack(parts) * factor, unit))
    assert [decision.index for decision in decisions] == list(range(0, 3751, 50))
    rest, can, weaker, other = decisions[10::20]
    assert [each.label for each in (rest, can, weaker, other)] == ["rest", "can", "can", "<b>ü"]
    assert (rest.strength, weaker.strength / can.strength) == (0, pytest.approx(0.78, abs=0.03))
    assert (result.decisions.checked, result.decisions.agreed, result.passed) == (76, 76, True)
    (stream,) = pyxdf.load_xdf(tmp_path / "r.xdf", select_streams=[{"type": "Decisions"}])[0]
    assert stream["time_series"][30, :2].tolist() == [0, model.labels.index("can")]


@pytest.mark.slow
def test_uncertain_and_flat_windows_have_no_label(tmp_path, model):
    samples = grasp("can", 5, 3000)
    samples[1000:, 1] = 0
    unsure = replace(model, weights=model.weights * 1e-4, bias=model.bias * 1e-4)
    decisions, result = decide(tmp_path / "r.xdf", unsure, recording(samples))
    assert (decisions[5].state, decisions[5].best, decisions[-1].state) == ("uncertain", "can", "flat")
    assert {decision.label for decision in decisions} == {None}
    assert (result.decisions.failed, result.decisions.checked > 40) == (0, True)


@pytest.mark.slow
def test_real_grasps_of_ten_channels_agree(data, tmp_path):
    def trial(split, repetition, gesture):
        path = data / f"3dc/Participant3/{split}/3dc_EMG_gesture_{repetition}_{gesture}.txt"
        return Trial(path.name, str(gesture), myochaos.read(path, 1000))

    model = train([trial("train", repetition, gesture) for repetition in range(4) for gesture in range(11)])
    tests = [trial("test", 1, gesture).recording for gesture in range(11)]
    played = replace(tests[0], samples=np.vstack([each.samples for each in tests]))
    with myochaos.open_board(
        "virtual", play=played, fast=True, model=model, settings={"features": []}
    ) as board:
        board.record(tmp_path / "r.xdf")
    found = myochaos.verify(tmp_path / "r.xdf").decisions
    assert (found.failed, found.unchecked, found.checked > 900) == (0, 0, True)
    assert found.agreed >= 0.995 * found.checked


@pytest.mark.parametrize(
    ("old", "new"),
    [
        ("top = max(scores)", "top = min(scores)"),
        ("- self._rest) / span", "- self._rest) / span * 0.9"),
    ],
)
def test_verify_catches_a_planted_error_in_a_decision(tmp_path, cli, model, old, new):
    files = edited("myonode/classify/scorer.py", old, new)
    soft = replace(model, weights=model.weights * 0.01, bias=model.bias * 0.01)
    decide(tmp_path / "r.xdf", soft, recording(grasp("can", 4, 1000)), files)
    done = cli("verify", tmp_path / "r.xdf", "--json")
    assert (done.returncode, json.loads(done.stdout)["decisions"]["failed"]) == (1, 16)


def troubled():
    """A second each of a grasp, hum at rest, a channel that swings between the rails, an unknown gesture, and
    the grasp again."""
    rest, t = grasp("rest", 5, 1000), np.arange(1000)[:, None] / 1000
    hum, unknown = rest + [40, 0] * np.sin(2 * np.pi * 120 * t), 30 * grasp("rest", 6, 1000)[:, [0, 0]]
    swinging = (rest * [1e5, 1]).clip(-800, 800)
    return recording(np.vstack([grasp("can", 7, 1000), hum, swinging, unknown, grasp("can", 8, 1000)]))


@pytest.mark.slow
def test_hum_clipping_and_an_unknown_gesture_are_named_and_move_nothing(tmp_path, model):
    decisions, result = decide(tmp_path / "r.xdf", model, troubled())
    states = ["accepted", "hum", "clipping", "unknown", "accepted"]
    assert [each.state for each in decisions[12::20]] == states
    assert {each.label for each in decisions[20:76]} == {None}
    assert (result.decisions.agreed, result.passed) == (96, True)
    assert [row[1] for row in myochaos.read(tmp_path / "r.xdf").decisions[12::20]][1:4] == states[1:4]


def wavering():
    """Grasps that swell, fade and clip. A channel sticks once, and touches a rail as the last one starts."""
    rng, parts = np.random.default_rng(0), []
    for seed in range(6):
        effort = np.interp(np.arange(900), np.arange(0, 901, 150), rng.uniform(0.1, 1.6, (7,)))
        mix = grasp("can", seed, 900) + rng.uniform(0, 0.4) * grasp("<b>ü", seed + 9, 900)
        parts += [grasp("rest", seed, 300), mix * effort[:, None]]
    x = np.vstack([*parts, grasp("rest", 7, 300), grasp("can", 7, 600)])
    rail = np.rint(np.quantile(np.abs(x[:, 0]), 0.93))
    x[1440:1500, 0] = x[-551:-200:50, 0] = rail
    return recording(x.clip(-rail, rail))


@pytest.mark.parametrize("version", [2, 3])
@pytest.mark.slow
def test_the_gate_agrees_on_grasps_that_waver_and_clip(tmp_path, model, version):
    decisions, result = decide(tmp_path / "r.xdf", model if version == 3 else as_version_2(model), wavering())
    assert {each.state for each in decisions} >= {"accepted", "unknown", "pending", "clipping"}
    assert (result.decisions.failed, result.decisions.agreed >= len(decisions) - 2) == (0, True)


@pytest.mark.parametrize(
    ("file", "old", "new", "played"),
    [
        ("classifier", "if scorer.hum:", "if False:", troubled),
        ("classifier", "rails == decisions.STUCK", "False", troubled),
        ("classifier", "rails == decisions.TOUCHING", "False", wavering),
        ("gate", "if novelty > 1 and", "if novelty > 1e9 and", wavering),
        ("gate", "scorer.level - min(levels)", "0", wavering),
        ("gate", "novelty <= self._resumed_novelty", "True", wavering),
    ],
)
@pytest.mark.slow
def test_verify_catches_a_board_that_breaks_a_safety_rule(tmp_path, model, file, old, new, played):
    result = decide(tmp_path / "r.xdf", model, played(), edited(f"myonode/classify/{file}.py", old, new))[1]
    assert result.decisions.failed and not result.passed


@pytest.mark.slow
def test_a_model_of_version_1_needs_no_confirmation_and_is_safe_from_hum_and_a_stuck_channel(tmp_path):
    old = model_from(VERSION_1 | {"notch": 0}, "made")
    x = 0.2 * (noise(2000, 1, 0) - 2048.1) * np.repeat([1, 0.01, 1e4, 1e4], 500)[:, None]
    x[500:1000, 0] += 50 * np.sin(2 * np.pi * 0.15 * np.arange(500))
    decisions, result = decide(tmp_path / "r.xdf", old, recording(x.clip(-100, 100)))
    found = decisions[0].label, decisions[14].state, decisions[-1].state, result.decisions.agreed
    assert found == ("grip", "hum", "clipping", 36)


@pytest.mark.parametrize(("channels", "window_s", "size"), [(1, 0.033, 3), (3, 0.251, 1e5), (16, 1.5, 40)])
@pytest.mark.slow
def test_any_shape_and_size_agrees(tmp_path, channels, window_s, size):
    rng = np.random.default_rng(channels)
    mixes = {label: rng.normal(size=(channels, channels)) + 2 * np.eye(channels) for label in "abcd"}

    def made(label, rows):
        return size * rng.normal(size=(rows, channels)) @ mixes[label]

    trials = [Trial("t", label, recording(made(label, 2000))) for label in "abcdabcd"]
    played = recording(np.rint(np.vstack([made(label, 800) for label in "abcd"])))
    found = decide(tmp_path / "r.xdf", train(trials, window=window_s), played)[1].decisions
    assert (found.failed, found.agreed >= 0.97 * found.checked > 0) == (0, True)


@pytest.mark.slow
def test_without_viper_the_decisions_are_the_same(tmp_path, model):
    played = recording(grasp("can", 4, 400))
    found = [
        decide(tmp_path / "r.xdf", model, played, files)[0]
        for files in (None, without_viper(firmware_files()))
    ]
    assert found[0] == found[1] != []


def test_a_deployed_model_is_stored_runs_only_with_its_settings_and_can_be_taken_off(cli, tmp_path, model):
    replace(model, units=("counts",) * 2).save(tmp_path / "m.json")
    with VirtualBoard(resettable=True) as virtual:
        assert cli("deploy", tmp_path / "m.json", virtual.port).returncode == 0
        virtual.reset()
        with connect(virtual.port, {}, None) as board:
            assert (board.labels, len(board.channels)) == (model.labels, 2)
        with (
            pytest.warns(myochaos.MyochaosWarning, match="does not classify: the model needs rate 1000"),
            connect(virtual.port, {"rate": 2000}, None, save=False) as board,
        ):
            assert board.labels == ()
        assert json.loads((virtual.folder / "myochaos-model.json").read_text())["version"] == 3
        (virtual.folder / "myochaos-model.json").write_text('{"version": 1, "nee')
        done = cli("deploy", "none", virtual.port)
        assert (done.returncode, "damaged; deploy it again" in done.stderr) == (0, True)
        assert not (virtual.folder / "myochaos-model.json").exists()


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"rate": 500.0}, "trained at a rate of 500 Hz"),
        ({}, "scale is uV, and this board's is counts"),
        (
            {"units": ("counts",) * 2, "rails": (0, 65535)},
            "converter of 65536 counts, and this board's has 4096",
        ),
        ({"window_ms": 5000}, "5000 ms a window"),
    ],
)
@pytest.mark.slow
def test_a_model_that_does_not_fit_is_refused(model, changes, words):
    with VirtualBoard() as virtual, pytest.raises(myochaos.InputError, match=words):
        deploy(replace(model, **changes), virtual.port)


def test_a_file_of_other_channels_and_a_bad_hook_are_refused(cli, tmp_path, model):
    with pytest.raises(myochaos.InputError, match="channels"):
        myochaos.open_board("virtual", play=recording(noise(99, 3)), model=model)
    model.save(tmp_path / "m.json")
    (tmp_path / "hook.py").write_text("def decide(label, strength): pass")
    done = cli("deploy", tmp_path / "m.json", "virtual", "--hook", tmp_path / "hook.py")
    assert (done.returncode, "it lacks safe" in done.stderr) == (2, True)
    (tmp_path / "hook.py").write_text("def decide(label): pass\ndef safe(reason): pass")
    with pytest.raises(myochaos.InputError, match="its decide takes other arguments"):
        load_hook(tmp_path / "hook.py")


@pytest.mark.parametrize("fault", ["import numpy", "match 1:\n  case 1: pass", "1 / 0"])
def test_deploy_refuses_a_faulty_hook_before_it_opens_the_board(cli, tmp_path, model, fault):
    replace(model, units=("counts",) * 2).save(tmp_path / "m.json")
    (tmp_path / "hook.py").write_text(f"def decide(label, strength):\n {fault}\ndef safe(reason): pass\n")
    arguments = "deploy", tmp_path / "m.json", "--hook", tmp_path / "hook.py"
    done = cli(*arguments, tmp_path / "no-port")
    assert (done.returncode, "hook.py, line 2" in done.stderr, done.stdout) == (2, True, "")
    assert cli(*arguments, "virtual", "--no-trial").returncode == (2 if "match" in fault else 0)


@pytest.mark.slow
def test_a_model_that_makes_no_decision_does_not_verify(tmp_path, model):
    files = edited("myonode/classify/scorer.py", "            self._rate()\n", "            1 / 0\n")
    with pytest.warns(myochaos.MyochaosWarning, match="ZeroDivisionError"):
        _, result = decide(tmp_path / "r.xdf", model, recording(grasp("can", 4, 1000)), files)
    assert (result.failed, result.decisions.unchecked, result.passed) == (0, 16, False)
