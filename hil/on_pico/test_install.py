"""Getting the firmware onto a board, with the commands that the manual gives."""

import json
import subprocess
import sys
from pathlib import Path

import pytest

import myochaos
from hil import pico as rig
from hil.emulated import pico_firmware
from myochaos.device import installer
from myochaos.device.firmware import firmware_files
from tests.boards import noise

CHECKOUT = Path(__file__).parents[2]
OWN_MAIN = "import time\nwhile True:\n    print('blink')\n    time.sleep(0.2)\n"


def assert_records(pico, path):
    pico.play(noise(8000))
    with myochaos.open_board(pico.port, rate=8000) as board:
        board.record(path, seconds=1)
    assert myochaos.verify(path).passed


def test_install_keeps_the_users_files_and_devices_tells_before_from_after(cli, tmp_path):
    own = {"main.py": OWN_MAIN, "main.py.backup": "older", "lib/myonode/stale.py": "", "lib/theirs.py": ""}
    with rig.EmulatedPico(own, realtime=True) as pico:
        assert "runs other firmware" in cli("devices", pico.port).stdout
        done = cli("install", pico.port)
        assert done.returncode == 0, done.stderr
        assert "main.py.backup2" in done.stdout
        assert "armv6m" in done.stdout
        kept = {"main.py.backup2": OWN_MAIN.encode(), "main.py.backup": b"older", "lib/theirs.py": b""}
        assert pico.files() == pico_firmware() | kept
        assert f"myochaos {myochaos.__version__} on Raspberry Pi Pico" in cli("devices", pico.port).stdout
        assert_records(pico, tmp_path / "r.xdf")


def test_an_upgrade_cut_short_by_a_power_cut_is_repaired_by_the_next(tmp_path, monkeypatch):
    with rig.EmulatedPico(pico_firmware()) as pico:
        pico.cut_power(flash_writes=80)
        with monkeypatch.context() as patch, pytest.raises(myochaos.BoardError, match=r"cut short.*again"):
            patch.setattr(installer, "_SILENCE_S", 3)
            installer.install(pico.port)
        pico.reset()
        assert "main.py" not in pico.files()
        assert installer.install(pico.port).backup is None
        assert pico.files() == pico_firmware()
        assert_records(pico, tmp_path / "r.xdf")


def test_package_json_lists_the_firmware():
    package = json.loads((CHECKOUT / "package.json").read_text())
    listed = {target: (CHECKOUT / source).read_text() for target, source in package["urls"]}
    assert listed | {"main.py": firmware_files()["main.py"]} == firmware_files()
    assert package["version"] == myochaos.__version__


def test_mip_installs_sources_that_the_board_can_compile_and_run(tmp_path):
    with rig.EmulatedPico() as pico:
        for words in ("mip install ./package.json", "cp firmware/main.py :main.py + reset"):
            command = [sys.executable, "-m", "mpremote", "connect", pico.port, *words.split()]
            done = subprocess.run(command, cwd=CHECKOUT, capture_output=True, text=True)
            assert done.returncode == 0, done.stdout + done.stderr
        assert_records(pico, tmp_path / "r.xdf")
