"""A model on its way to a board: by path or in memory, deployed or only run."""

import inspect
import re
from dataclasses import replace
from importlib import import_module

import pytest

import myochaos
from hil.hooks import SERVO, as_version_2, two_grasps
from myochaos.device.virtual.board import VirtualBoard
from tests.boards import edited, noise
from tools.docs_hooks import public_names

pytestmark = pytest.mark.slow


@pytest.fixture(scope="module")
def model():
    return two_grasps("can", "uV", 0.5)


@pytest.fixture(scope="module")
def grasp():
    return myochaos.Recording((noise(1000, 2, 9, 200) - 2048) / 2, 1000, ("a", "b"), ("uV",) * 2)


def last_label(device="virtual", **options):
    with myochaos.open_board(device, fast=True, **options) as board:
        decisions = [event for event in board.stream() if isinstance(event, myochaos.Decision)]
    return decisions[-1].label if decisions else None


def test_a_model_and_a_recording_are_taken_by_their_paths(tmp_path, model, grasp):
    model.save(tmp_path / "m.json")
    path = myochaos.write(myochaos.write(grasp, tmp_path / "grasp.npz"), tmp_path / "grasp.csv")
    assert last_label(model=str(tmp_path / "m.json"), play=path) == "can"


def test_every_public_function_that_takes_a_model_or_a_recording_takes_a_path():
    takers = {
        f"{name}({parameter.name})": "PathLike" in str(parameter.annotation)
        for module, names in public_names().items()
        for name in names
        if inspect.isfunction(function := getattr(import_module(module), name))
        for parameter in inspect.signature(function).parameters.values()
        if re.search(r"\b(Model|Recording)\b", str(parameter.annotation))
    }
    assert takers.keys() >= {"open_board(model)", "open_board(play)", "write(recording)", "deploy(model)"}
    assert [name for name, takes_path in takers.items() if not takes_path] == []


def test_the_virtual_board_runs_a_deployed_model_until_it_is_taken_off(tmp_path, model, grasp):
    model.save(tmp_path / "m.json")
    done = myochaos.deploy(tmp_path / "m.json", "virtual", SERVO)
    assert repr(done).startswith("Deployed. The board classifies can and rest every 50 ms, from 2 channels")
    assert last_label(play=grasp) == "can"
    with pytest.warns(myochaos.MyochaosWarning, match="does not classify: .*needs"):
        assert last_label(play=replace(grasp, rate=2000)) is None
    assert myochaos.deploy(None, "virtual").model is None
    assert last_label(play=grasp) is None


def test_a_hook_given_as_text_gets_its_dry_run(model):
    with pytest.raises(myochaos.InputError, match=r"hook, line 1, in decide.*ZeroDivisionError"):
        myochaos.deploy(model, "virtual", "def decide(label, strength): 1 / 0\ndef safe(reason): pass")


LISTED = "myonode/dispatcher.py", '"model_versions": messages.MODEL_VERSIONS,'


def test_a_model_is_refused_unless_the_board_lists_its_version(model, grasp):
    with VirtualBoard(edited(*LISTED, '"model_versions": [1],')) as board:
        with pytest.raises(myochaos.BoardError, match="too old for this model"):
            last_label(board, model=model, play=grasp)
        assert last_label(board, play=grasp) is None


def test_firmware_that_lists_no_versions_runs_version_2_if_it_detects_clipping(model, grasp):
    files, model = edited(*LISTED, ""), as_version_2(model)
    with VirtualBoard(files) as board:
        assert last_label(board, model=model, play=grasp) == "can"
    files = {name: text.replace('"detects_clipping": True,', "") for name, text in files.items()}
    with VirtualBoard(files) as board, pytest.raises(myochaos.BoardError, match="too old for this model"):
        last_label(board, model=model, play=grasp)
