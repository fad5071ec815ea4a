"""Finding a board behind a bridge, the modem lines, a board that is slow to start, and the least versions."""

import subprocess
import sys
from contextlib import closing
from pathlib import Path

import pytest
import serial
from serial.tools.list_ports_common import ListPortInfo

import myochaos
from myochaos.cli import devices
from myochaos.device.links import ports, usb
from myochaos.device.links.usb import SerialLink
from myochaos.device.setup import installer
from myochaos.device.virtual.board import VirtualBoard
from tests.boards import edited


def listed(device, vid, pid, serial_number=None):
    port = ListPortInfo(device, skip_link_detection=True)
    port.vid, port.pid, port.serial_number = vid, pid, serial_number
    return port


@pytest.mark.parametrize(("vid", "pid", "name"), [(0x10C4, 0xEA60, "CP210x"), (0x1A86, 0x7523, "CH340")])
@pytest.mark.slow
@pytest.mark.not_on_windows("the virtual board has no serial port there")
def test_a_port_of_a_bridge_is_opened_only_when_asked(monkeypatch, capsys, vid, pid, name):
    opened, open_port = [], usb.open_port
    monkeypatch.setattr(usb, "open_port", lambda port: opened.append(port) or open_port(port))
    with VirtualBoard() as board:
        found = [listed(board.port, vid, pid), listed("/nonexistent", vid, 1)]
        monkeypatch.setattr(ports.list_ports, "comports", lambda: found)
        with pytest.raises(myochaos.BoardError, match=f"a {name} bridge.*devices --bridges"):
            ports.find_board()
        with pytest.raises(myochaos.BoardError, match="add `bridges=True`"):
            ports.find_port()
        assert (opened, ports.find_port(bridges=True)) == ([], board.port)
        devices.command(bridges=True)
    assert opened == [board.port]
    assert f"myochaos {myochaos.__version__} on virtual board" in capsys.readouterr().out


@pytest.mark.not_on_windows("the virtual board has no serial port there")
def test_a_lost_bridge_is_not_followed_to_another_with_the_same_serial_number(monkeypatch):
    with VirtualBoard() as board:
        found = [listed(board.port, 0x10C4, 0xEA60, "0001")]
        monkeypatch.setattr(ports.list_ports, "comports", lambda: found)
        with closing(SerialLink(board.port)) as link:
            found[0].device = "/nonexistent"
            link.reopen()
            assert link.port == board.port


@pytest.mark.parametrize("windows", [False, True])
def test_rts_is_never_set_without_dtr_which_would_reset_an_esp32(monkeypatch, windows):
    states = []

    class Port(serial.SerialBase):
        """Windows switches one line at a time, in the worst order. POSIX switches both at once."""

        def open(self):
            self.is_open = True
            states.extend([(False, self.rts), (self.dtr, self.rts)] if windows else [(True, True)])
            self._update_dtr_state()
            self._update_rts_state()

        def _update_dtr_state(self):
            states.append((self.dtr, states[-1][1]))

        def _update_rts_state(self):
            states.append((states[-1][0], self.rts))

        def close(self):
            states.extend([(False, states[-1][1])] * windows + [(False, False)])
            self.is_open = False

    monkeypatch.setattr(serial, "Serial", Port)
    monkeypatch.setattr(usb, "_IS_WINDOWS", windows)
    port = usb.open_port("COM3")
    assert states[-1] == (True, True)
    usb.close_port(port)
    assert (False, True) not in states


@pytest.mark.slow
@pytest.mark.not_on_windows("the virtual board has no serial port there")
def test_a_host_waits_for_a_board_that_says_it_is_compiling():
    files = edited("myonode/boot.py", ' and hasattr(machine, "unique_id")', "")
    files["myonode/node.py"] += "time.sleep(1.5)\n"
    with VirtualBoard(files, resettable=True) as board, closing(SerialLink(board.port)) as link:
        board.reset()
        assert link.greet(tries=2)["board"] == "virtual board"


@pytest.mark.parametrize(("version", "refused"), [("1.25.0", True), ("1.27.0", True), ("1.28.0", False)])
def test_install_refuses_an_old_mpy_cross_before_it_opens_the_port(monkeypatch, tmp_path, version, refused):
    line = f"MicroPython v{version} on 2026-01-01; mpy-cross emitting mpy v6.3"
    command = [sys.executable, "-c", f"print({line!r})"]
    monkeypatch.setattr(installer.mpy_cross, "run", lambda *_, **pipes: subprocess.Popen(command, **pipes))
    words = f"mpy-cross is version {version[:4]}.*pip install --upgrade" if refused else "no such port"
    with pytest.raises(myochaos.BoardError, match=words):
        installer.install(str(tmp_path / "absent"))
    assert '"mpy-cross>=1.28"' in (Path(__file__).parents[3] / "pyproject.toml").read_text()


@pytest.mark.parametrize(
    ("machine", "least"), [("Raspberry Pi Pico W with RP2040", 25), ("Raspberry Pi Pico2 with RP2350", 26)]
)
def test_each_board_has_its_least_micropython(machine, least):
    installer._check_micropython((1, least), machine)
    with pytest.raises(myochaos.BoardError, match=f"has MicroPython 1.{least - 1}, .* needs 1.{least} or"):
        installer._check_micropython((1, least - 1), machine)
