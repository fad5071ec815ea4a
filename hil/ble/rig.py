"""The rig as a test sees it."""

import asyncio
import os
import shutil
import subprocess
import tempfile
import threading
import time
from collections.abc import Callable
from contextlib import ExitStack, closing, suppress
from pathlib import Path
from typing import Any, Self
from unittest.mock import patch

from hil.ble.air import MAX_NOTIFICATION_BYTES, Air, Conditions, stack_settings
from hil.emulated import started_firmware
from hil.pico import EmulatedPico
from myochaos.device.firmware import firmware_files
from myochaos.device.links.keys import Key, save_keys
from myochaos.device.links.usb import SerialLink
from myochaos.device.setup.compiler import compiled
from myochaos.device.virtual.board import VirtualBoard
from myowire import messages, radio

_STAND_IN = {"bluetooth.py": Path(__file__).with_name("bluetooth.py").read_text()}
_NAME, _KEY = "arm", bytes(range(radio.KEY_BYTES))
_BUS = """<busconfig><listen>unix:path={folder}/bus</listen><policy context="default">
<allow send_destination="*"/><allow receive_sender="*"/><allow own="*"/></policy></busconfig>"""


def missing() -> str | None:
    """Why the rig cannot run here, or None if it can."""
    return None if shutil.which("dbus-daemon") else "the Bluetooth rig needs Linux with dbus-daemon"


def _installed(files: dict[str, str] | None, conditions: Conditions | None) -> dict[str, bytes]:
    """The files of an emulated Pico W. With no `files`, they include the record of a passed self-test."""
    firmware = compiled("armv6m", files) if files else started_firmware()
    return firmware | compiled("armv6m", _STAND_IN) | {"stack.json": stack_settings(conditions).encode()}


def _radio_file(encrypted: bool) -> dict[str, bytes]:
    """What a board keeps once its radio is enabled, by myochaos 0.1.0 if not `encrypted`."""
    version, field = (2, "encryption_key") if encrypted else (1, "key")
    return {"myochaos-radio.json": messages.to_json({"version": version, "name": _NAME, field: _KEY.hex()})}


def advertising_pico_w(files: dict[str, str] | None = None) -> dict[str, Any]:
    """Options of `emulated_board`, for a Pico W whose radio is on and encrypted while its host uses USB.

    Our Bluetooth and cipher code runs over the stand-in for `bluetooth`, and no central connects.
    """
    installed = _installed(files, None) | _radio_file(encrypted=True)
    return {"files": installed, "board": "pico-w", "radio_in_heap": True}


class BleRig:
    """A context manager. Inside it, this process and its children see only the rig's bus and keys.

    Leaving it fails if the firmware has sent a notification that would corrupt a Pico W's heap.

    Args:
        down, up: Each packet from and to the board passes through one of these, such as a `Damage`.
        enable: The board starts with its radio on, and this process has its key.
        encrypted: False enables the radio as myochaos 0.1.0 does, with a plain link.
        heap: That of the virtual board.
        files: The sources of the firmware, if not those of this tree.
        stored: Further files on the board, such as a model.
        emulated: Options of `EmulatedPico`, to run the compiled firmware on an emulated Pico W, in real time
            and with the radio's share of the heap left to our radio code. Without them, the board is virtual.

    Attributes:
        device: `ble:NAME`, once the radio is on.
        board: The virtual or emulated board, whose `port` is its USB.
    """

    def __init__(
        self,
        conditions: Conditions | None = None,
        down: Callable[[bytes], bytes] = bytes,
        up: Callable[[bytes], bytes] = bytes,
        enable: bool = True,
        heap: str = "2M",
        files: dict[str, str] | None = None,
        emulated: dict[str, Any] | None = None,
        encrypted: bool = True,
        stored: dict[str, bytes] | None = None,
    ) -> None:
        self._conditions, self._down, self._up = conditions or Conditions(), down, up
        self._emulated, self._encrypted, self._stored = emulated, encrypted, dict(stored or {})
        self._stored |= _radio_file(encrypted) if enable else {}
        self._enable, self._heap, self._files = enable, heap, files

    def __enter__(self) -> Self:
        with ExitStack() as stack:
            folder = Path(stack.enter_context(tempfile.TemporaryDirectory(prefix="ble-")))
            address = self._start_bus(folder, stack)
            stack.enter_context(
                patch.dict(os.environ, DBUS_SYSTEM_BUS_ADDRESS=address, XDG_CONFIG_HOME=str(folder))
            )
            start = self._start_virtual if self._emulated is None else self._start_emulated
            self.air = start(stack)
            ready = threading.Event()
            thread = threading.Thread(target=lambda: asyncio.run(self._serve(address, ready)), daemon=True)
            thread.start()
            if not ready.wait(30):
                raise RuntimeError("the stand-in for BlueZ did not start")
            stack.callback(thread.join)
            stack.callback(self._loop.call_soon_threadsafe, self._work.cancel)
            with closing(SerialLink(self.board.port)) as link:
                link.greet(tries=240)  # An emulated board starts slowly on a busy machine.
            if self._enable:
                save_keys({_NAME: Key(_KEY, self._encrypted)})
                self.device = f"ble:{_NAME}"
            self._stack = stack.pop_all()
        return self

    def __exit__(self, *_: object) -> None:
        self._stack.close()
        if (longest := self.air.longest_notification) > MAX_NOTIFICATION_BYTES:
            raise AssertionError(f"a notification of {longest} bytes would corrupt the heap of a Pico W")

    def _start_virtual(self, stack: ExitStack) -> Air:
        files = (self._files or firmware_files()) | _STAND_IN
        files |= {name: data.decode() for name, data in self._stored.items()}
        files["stack.json"] = stack_settings(self._conditions)
        self.board: Any = stack.enter_context(VirtualBoard(files, True, self._heap))
        ends = []
        for name in ("air-up", "air-down"):
            os.mkfifo(self.board.folder / name)
            ends.append(os.open(self.board.folder / name, os.O_RDWR | os.O_NONBLOCK))
            stack.callback(os.close, ends[-1])
        return Air((ends[0], ends[1]), self._conditions, self._down, self._up, time.monotonic)

    def _start_emulated(self, stack: ExitStack) -> Air:
        installed = _installed(self._files, self._conditions)
        options = {"board": "pico-w", "radio_in_heap": True, "realtime": True} | (self._emulated or {})
        self.board = pico = stack.enter_context(EmulatedPico(installed | self._stored, **options))
        pico.uart.setblocking(False)
        wire = pico.uart.fileno(), pico.uart.fileno()
        return Air(wire, self._conditions, self._down, self._up, lambda: pico.cycles().seconds)

    def _start_bus(self, folder: Path, stack: ExitStack) -> str:
        (folder / "bus.conf").write_text(_BUS.format(folder=folder))
        command = ["dbus-daemon", "--nofork", "--print-address", f"--config-file={folder}/bus.conf"]
        daemon = stack.enter_context(subprocess.Popen(command, stdout=subprocess.PIPE, text=True))
        stack.callback(daemon.terminate)
        assert daemon.stdout
        return daemon.stdout.readline().strip()

    async def _serve(self, address: str, ready: threading.Event) -> None:
        from dbus_fast.aio import MessageBus

        from hil.ble.bluez import BlueZ

        bus = await MessageBus(address).connect()
        bluez = BlueZ(bus, self.air)
        await bus.request_name("org.bluez")
        self._loop, self._work = asyncio.get_running_loop(), asyncio.gather(bluez.run(), self.air.run())
        ready.set()
        with suppress(asyncio.CancelledError):
            await self._work
        bus.disconnect()

    def drop(self) -> None:
        """The connection breaks."""
        self._loop.call_soon_threadsafe(self.air.disconnect)

    def connect_second(self, data: bytes = b"") -> None:
        """A second central connects, and writes this."""
        self.air.second_connected = True
        self._loop.call_soon_threadsafe(self.air.connect_second, data)

    def reset(self) -> None:
        self.board.reset()
