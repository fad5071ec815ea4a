"""Getting the firmware onto a board, with the commands that the manual gives."""

import json
import re
import subprocess
import sys
from pathlib import Path

import pytest

import myochaos
from hil import pico as rig
from hil.boards import noise, playback
from hil.emulated import pico_firmware
from myochaos.device.firmware import firmware_files
from myochaos.device.setup import installer
from myochaos.device.setup.compiler import board_sources
from myochaos.device.virtual.board import write_files

CHECKOUT = Path(__file__).parents[2]
OWN_MAIN = "import time\nwhile True:\n    print('blink')\n    time.sleep(0.2)\n"
RELEASED_MAIN = (
    "# Starts the myochaos firmware. Ctrl-C returns to the REPL.\nfrom myonode.node import main\n\nmain()\n"
)
# Gives the emulated Pico what a pyboard v1.1 has: a FAT filesystem of 112 KB, and 102 KB of heap.
AS_A_PYBOARD = """
import gc, os, vfs
class Disk:
    data = memoryview(bytearray(112 * 1024))
    def readblocks(self, block, out): out[:] = self.data[512 * block :][: len(out)]
    def writeblocks(self, block, data): self.data[512 * block :][: len(data)] = data
    def ioctl(self, request, _): return {4: 224, 5: 512}.get(request, 0)
vfs.VfsFat.mkfs(Disk())
vfs.mount(vfs.VfsFat(Disk()), "/flash")
os.chdir("/flash")
gc.collect()
ballast = bytearray(gc.mem_free() - 102 * 1024)
"""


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
    with rig.EmulatedPico(pico_firmware() | {"main.py": RELEASED_MAIN}) as pico:
        myochaos.open_board(pico.port, settings={"features": []}, play=playback(noise(9)).recording).close()
        pico.cut_power(flash_writes=80)
        with monkeypatch.context() as patch, pytest.raises(myochaos.BoardError, match=r"cut short.*again"):
            patch.setattr(installer, "_TIMEOUT_S", 3)
            installer.install(pico.port)
        pico.reset()
        assert "main.py" not in pico.files()
        own = firmware_files() | {"myonode/mine.py": "LED = 25\n"}
        write_files(tmp_path / "own", own)
        done = myochaos.install(pico.port, tmp_path / "own")
        assert (done.port, done.firmware, done.backup) == (pico.port, myochaos.__version__, None)
        differing = {name for name, _ in pico.files().items() ^ pico_firmware().items()}
        assert differing == {"lib/myonode/mine.mpy", "myochaos-selftest.json"}  # the self-test has run anew
        assert_records(pico, tmp_path / "r.xdf")


def test_a_board_as_small_as_a_pyboard_is_refused_with_both_causes_and_left_as_it_was():
    with rig.EmulatedPico({"boot.py": AS_A_PYBOARD}) as pico:
        with pytest.raises(myochaos.BoardError, match="nothing was changed") as refusal:
            installer.install(pico.port)
        assert pico.exec("print(os.getcwd(), os.listdir())") == "/flash []\n"
    figures = (
        r"take (\d+) KB, and the board's whole filesystem has (\d+) KB; .* than (\d+) KB .* has (\d+) KB"
    )
    takes, space, needs, heap = map(int, re.search(figures, str(refusal.value)).groups())
    assert (takes > 112 >= space > 80, needs > 102 >= heap > 98) == (True, True)


def test_a_full_filesystem_is_told_apart_from_a_small_one():
    with (
        rig.EmulatedPico({"log": bytes(1300 * 1024)}) as pico,
        pytest.raises(myochaos.BoardError, match=r"KB are free, so remove other files$"),
    ):
        installer.install(pico.port)


def test_a_board_with_the_least_heap_that_install_lets_pass_is_too_small_and_says_so_itself():
    least = sum(len(data) for name, data in pico_firmware().items() if name.endswith(".mpy")) * 3 // 4
    boot = f"import gc\ngc.collect()\nballast = bytearray(gc.mem_free() - {least})\n"
    with (
        rig.EmulatedPico(pico_firmware() | {"boot.py": boot}) as pico,
        pytest.raises(myochaos.BoardError, match=r"too little memory for the firmware|need \d+ KB of memory"),
    ):
        myochaos.open_board(pico.port)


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
        with pytest.raises(myochaos.BoardError, match=r"need \d+ KB of memory"):  # after a slow restart
            myochaos.open_board(pico.port, channels=3, settings={"window_ms": 4096, "hop_ms": 10000})


def test_a_host_that_opens_the_port_while_the_board_compiles_is_told_of_too_little_memory():
    with rig.EmulatedPico(
        board_sources("armv6m") | {"boot.py": "b = bytearray(60_000)"}, board="pico-w"
    ) as pico:
        for _ in range(2):
            with pytest.raises(myochaos.BoardError, match="out of memory, as it has to compile"):
                myochaos.open_board(pico.port)
            pico.reset()


def test_micropython_1_26_refuses_the_sources_with_the_remedy():
    with (
        rig.EmulatedPico(board_sources("armv7emsp"), board="pico2") as pico,
        pytest.raises(myochaos.BoardError, match=r"1\.26 miscompiles viper.*1\.28.*`myochaos install`"),
    ):
        myochaos.open_board(pico.port)
