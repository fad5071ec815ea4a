"""The two promises: programs written against a release keep working, and what they stored still opens."""

import io
import json
import os
import subprocess
import sys
import tarfile
import time
from contextlib import closing, contextmanager
from pathlib import Path

import numpy as np
import pytest
import pyxdf

import myochaos
from hil.ble.air import Conditions
from hil.ble.rig import BleRig, missing
from hil.wrist import recording, wrist, wrist_model
from myochaos._core.warn import on_warning
from myochaos.device.connect import connect, open_link
from myochaos.device.firmware import firmware_files
from myochaos.device.links.keys import keys_path, load_keys
from myochaos.device.setup.radio import switch_radio
from myochaos.device.virtual.board import VirtualBoard, write_files
from myochaos.io.own import OwnRecording
from tests.boards import noise, playback, recorded

RELEASED = (
    Path(os.environ.get("MYOCHAOS_DATA", Path(__file__).parents[2] / "shared/data")).parent / "released"
)
COMMITS = sorted(folder.name for folder in RELEASED.glob("*") if (folder / "surface.json").exists())
FIRST = "0.1.0"  # the one release that cannot encrypt, or flag a window
SMALL_MTU = Conditions(mtu=247)  # with a larger one, the released firmware notifies more than 244 bytes
PLAY = """
import sys, numpy, myochaos
assert myochaos.__version__ == sys.argv[4]
samples = numpy.random.default_rng(0).normal(0, 100, (2000, 2)).round()
played = myochaos.Recording(samples, 1000, ("a", "b"), ("counts",) * 2)
model = myochaos.load_model(sys.argv[2])
with myochaos.open_board(sys.argv[1], play=played, fast=True, model=model) as board:
    board.record(sys.argv[3], overwrite=True)
found = myochaos.verify(sys.argv[3])
assert (found.passed, found.checked, found.decisions.checked) == (True, 4, 36), found.summary()
"""
WITH_AXES = """
import sys, myochaos
played = myochaos.read(sys.argv[2])
assert played.samples.shape == (500, 3)
with myochaos.open_board(sys.argv[1], play=played, fast=True) as board:
    board.record(sys.argv[3])
"""

needs_bluetooth = pytest.mark.skipif(bool(missing()), reason=str(missing()))


@pytest.fixture(scope="module", params=COMMITS or ["none"])
def stored(request):
    """The folder of what a release stored, named after its commit. Each test runs for each release."""
    if not COMMITS:
        pytest.skip(f"the files of the releases are not in {RELEASED}")
    return RELEASED / request.param


@pytest.fixture(scope="module")
def version(stored):
    return json.loads((stored / "results.json").read_text())["myochaos_version"]


@pytest.fixture(scope="module")
def tree(stored, tmp_path_factory):
    """The source of the release, from git."""
    command = ["git", "archive", stored.name, "host", "shared", "firmware"]
    done = subprocess.run(command, cwd=Path(__file__).parents[1], capture_output=True)
    if done.returncode:
        pytest.skip(f"this clone lacks commit {stored.name}")
    folder = tmp_path_factory.mktemp("release")
    with tarfile.open(fileobj=io.BytesIO(done.stdout)) as archive:
        archive.extractall(folder, filter="data")
    return folder


@pytest.fixture(scope="module")
def old_firmware(tree):
    return {
        path.relative_to(tree / part).as_posix(): path.read_text()
        for part in ("firmware", "shared")
        for path in (tree / part).rglob("*.py")
    }


@pytest.fixture(scope="module")
def old_python(tree):
    def run(*arguments, status=0):
        environment = os.environ | {"PYTHONPATH": f"{tree / 'host'}{os.pathsep}{tree / 'shared'}"}
        command = [sys.executable, *map(str, arguments)]
        done = subprocess.run(command, env=environment, cwd=tree, capture_output=True, text=True)
        assert done.returncode == status, done.stderr
        return " ".join(done.stderr.split())

    return run


@pytest.fixture
def model_file(tmp_path):
    weights = np.random.default_rng(0).normal(0, 0.1, (2, 7))
    rest = 250, 50, 0, 0.7, np.zeros(7), weights, np.zeros(2), 0, np.ones(2)
    myochaos.Model(("a", "b"), ("x", "y"), 1000, ("counts",) * 2, None, *rest).save(tmp_path / "m.json")
    return tmp_path / "m.json"


@pytest.mark.slow
def test_the_public_surface_has_no_break(stored):
    command = [sys.executable, stored.parent / "surface.py", stored / "surface.json"]
    done = subprocess.run(command, capture_output=True, text=True)
    assert (done.returncode, done.stdout[:8]) == (0, "0 breaks"), done.stdout + done.stderr


@contextmanager
def warned():
    texts = []
    with on_warning(texts.append):
        yield texts


def assert_holds(found, expected, place):
    """`found` may have more keys."""
    if isinstance(expected, dict):
        for key, value in expected.items():
            assert_holds(found[key], value, f"{place}.{key}")
    elif isinstance(expected, list):
        for number, pair in enumerate(zip(found, expected, strict=True)):
            assert_holds(*pair, f"{place}[{number}]")
    else:
        assert found == (pytest.approx(expected, rel=1e-5) if isinstance(expected, float) else expected), (
            place
        )


def test_a_stored_recording_gives_the_stored_results(stored, version, cli, tmp_path):
    expected = json.loads((stored / "results.json").read_text())
    assert cli("analyze", stored / "recording.xdf", "--deep", 1, "--out", tmp_path).returncode == 0
    found = json.loads((tmp_path / "results.json").read_text())
    for key in ("format", "format_version", "recording", "settings", "quality", "verification", "features"):
        assert_holds(found[key], expected[key], key)
    assert found["verdict"].keys() >= expected["verdict"].keys()
    if version == FIRST:  # It stopped at the changing amplitude, which later versions divide out.
        assert expected["verdict"]["verdict"] == "nonstationary"
        assert found["deep"]["windows"][0]["assessment"]["envelope_normalized"]
    else:
        assert found["verdict"]["verdict"] == expected["verdict"]["verdict"]


@pytest.mark.slow
def test_a_stored_model_makes_the_stored_decisions(stored, tmp_path):
    before, result = myochaos.read(stored / "decisions.xdf"), myochaos.verify(stored / "decisions.xdf")
    assert result.passed and result.decisions.agreed == len(before.decisions) > 0
    assert before.start_time.tzinfo
    with myochaos.open_board(
        "virtual", play=before, fast=True, model=myochaos.load_model(stored / "model.json")
    ) as board:
        board.record(tmp_path / "r.xdf")
    assert myochaos.read(tmp_path / "r.xdf").decisions == before.decisions


@pytest.mark.slow
def test_the_release_records_from_a_board_with_axes_and_opens_a_recording_of_them(old_python, tmp_path):
    played = recording(wrist("flexion+supination", 500))
    with VirtualBoard() as virtual:
        myochaos.deploy(wrist_model(), virtual.port)
        with myochaos.open_board(virtual.port, play=played, fast=True) as board:
            board.record(tmp_path / "new.xdf")
        old_python("-c", WITH_AXES, virtual.port, tmp_path / "new.xdf", tmp_path / "old.xdf")
    new, old = (myochaos.read(tmp_path / name) for name in ("new.xdf", "old.xdf"))
    assert [row[2:] for row in old.decisions] == [row[2:] for row in new.decisions] != []


@pytest.mark.slow
def test_the_release_reads_a_recording_with_clock_offsets_and_a_checksum(old_python, tmp_path):
    with connect("virtual", {}, playback(noise(1200))) as board:
        board.record(path := tmp_path / "r.xdf")
    (emg,), about = pyxdf.load_xdf(path, select_streams=[{"type": "EMG"}])
    began = float(about["info"]["clock_epoch"][0]) + emg["time_stamps"][0]
    assert myochaos.read(path).start_time.timestamp() - 1 < began < time.time()
    reads = "import sys, myochaos; assert myochaos.read(sys.argv[1]).samples.shape == (1200, 1)"
    assert old_python("-c", reads, path) == ""  # and it gives no warning


@pytest.mark.slow
def test_a_window_of_low_resolution_is_imprecise_whether_or_not_the_firmware_flags_it(
    old_firmware, version, tmp_path
):
    popped = noise(2000, size=20) + 4e6 * (np.arange(2000)[:, None] >= 1500)
    result = myochaos.verify(recorded(tmp_path / "r.xdf", popped, files=old_firmware))
    assert (result.status[:, 0].tolist(), result.flagged.any()) == (["passed", "imprecise"], version != FIRST)


@needs_bluetooth
@pytest.mark.slow
def test_this_host_runs_the_released_firmware_on_both_links(old_firmware, version, model_file, tmp_path):
    model, played = myochaos.load_model(model_file), playback(noise(2000, 2)).recording
    with BleRig(SMALL_MTU, enable=False, files=old_firmware) as rig, warned() as told:
        for device in (rig.board.port, f"ble:{switch_radio(rig.board.port, True)}"):
            with myochaos.open_board(device, play=played, fast=True, model=model) as board:
                board.record(tmp_path / "r.xdf", overwrite=True)
            result = myochaos.verify(tmp_path / "r.xdf")
            assert board.identity["firmware"] == version
            assert (result.passed, result.agreed, result.decisions.checked) == (True, 4, 36)
    assert all("not encrypted" in text for text in told)
    assert ["firmware, 0.1.0, is too old" in text for text in told] == (
        [True, False] if version == FIRST else []
    )


@needs_bluetooth
@pytest.mark.slow
def test_a_board_set_up_by_the_release_keeps_all_through_an_upgrade_and_serves_both_hosts(
    old_firmware, old_python, version, model_file, tmp_path
):
    with BleRig(SMALL_MTU, enable=False, files=old_firmware) as rig:
        old_python("-m", "myochaos", "deploy", model_file, rig.board.port, "--set", "det_m=7")
        old_python("-m", "myochaos", "radio", "on", rig.board.port, "--name", "arm")
        write_files(rig.board.folder, firmware_files())
        rig.reset()
        with closing(open_link(rig.board.port)) as link:
            link.greet()  # so that the radio is up again
        with warned() as told, connect("ble:arm", {}, None) as board:
            assert board.identity["firmware"] == myochaos.__version__ != version
            assert (board.labels, board.settings["det_m"], board.settings["channels"]) == (("a", "b"), 7, 2)
        assert ["not encrypted" in text for text in told] == ([True] if version == FIRST else [])
        for device in (rig.board.port, "ble:arm"):
            said = old_python("-c", PLAY, device, model_file, tmp_path / "r.xdf", version)
            assert ("not encrypted" in said) == (device == "ble:arm" and version == FIRST)
            assert myochaos.verify(tmp_path / "r.xdf").passed
            assert bool(OwnRecording(tmp_path / "r.xdf").outcome) == (version != FIRST)
        switch_radio(rig.board.port, True)
        with connect("ble:arm", {}, None) as board:
            assert (load_keys()["arm"].encrypts, board.labels) == (True, ("a", "b"))


@needs_bluetooth
@pytest.mark.slow
def test_neither_the_released_host_nor_its_firmware_undoes_the_encryption(old_firmware, old_python, version):
    with BleRig(SMALL_MTU, enable=False) as rig:
        name = switch_radio(rig.board.port, True)
        enable, stored = ("-m", "myochaos", "radio", "on", rig.board.port), keys_path().read_text()
        if version == FIRST:
            assert "later version; upgrade myochaos" in old_python(*enable, status=2)
            assert keys_path().read_text() == stored
            keys_path().unlink()  # as on another computer
            assert "its radio is encrypted; upgrade myochaos" in old_python(*enable, status=2)
            keys_path().write_text(stored)
        else:
            old_python(*enable)
        assert load_keys()[name].encrypts
        connect(f"ble:{name}", {}, None).close()
        write_files(rig.board.folder, old_firmware)
        rig.reset()
        with closing(open_link(rig.board.port)) as link:
            info = link.greet()
        stays_off = version == FIRST
        assert (info["radio"], "later version" in info["notice"]) == (None if stays_off else name, stays_off)
