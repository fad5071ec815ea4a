"""The emulated Pico as a test sees it. The emulator itself runs in Node.js, from js/main.js."""

import base64
import json
import os
import socket
import subprocess
import tempfile
import threading
import tty
from collections.abc import Mapping, Sequence
from contextlib import ExitStack
from pathlib import Path
from typing import Any, NamedTuple, Self

import numpy as np
from numpy.typing import ArrayLike

from hil.pico import boards, filesystem, image
from hil.pico.chip import CHIP_CHANNELS, ChipModel
from hil.pico.repl import BoardError, run_code


class Cycles(NamedTuple):
    seconds: float  # emulated, since the rig started
    busy: int  # the cycles of core 0 not asleep in WFE or WFI
    busy_core1: int = 0


def _text(data: bytes) -> str:
    return base64.b64encode(data).decode()


class EmulatedPico:
    """A Raspberry Pi Pico with MicroPython, for use in a `with` block.

    files: put on the filesystem before it starts, by path.
    board: `pico`, `pico2`, or `pico-w`: the Pico's image with the Pico W's free heap less the radio's share.
    radio_in_heap: on a `pico-w`, leave the radio's share free, for a test that loads our Bluetooth code.
    less_heap: the bytes by which the heap is smaller than the board's, to show what a program has to spare.
    clock_hz: another clock than the stock one, which `machine.freq()` then reports. The PLL must reach it.
    flash: a file that holds the filesystem, created if need be and kept current at every write.
    samples: see `play`.
    chip: `ads1292`, `ads1298` or `ads1299`, wired to `chip_pins` (SCLK, DIN, DOUT, CS, DRDY).
    realtime: never run ahead of the wall clock. Otherwise time asleep is skipped.
    patience: the wall-clock seconds for which the board stands still when the host does not read,
        before the firmware feels it. So a test on a busy machine loses nothing.
    uptime_us: what the microsecond timer starts from.
    translated: False interprets every instruction.
    flash_cache: False lets flash answer at once, which no chip does. It shows what the cache's misses cost.
    revision: that of the RP2040. Real chips have 1 or 2, for which the firmware corrects the ADC's codes.
        With 0 it passes the samples on as they are.
    """

    port: str  # the path of the serial port
    uart: socket.socket  # the other end of `machine.UART(0)`, at any baud rate without delay or loss

    def __init__(
        self,
        files: Mapping[str, bytes | str] | None = None,
        *,
        board: str = "pico",
        radio_in_heap: bool = False,
        less_heap: int = 0,
        clock_hz: int | None = None,
        flash: str | Path | None = None,
        samples: ArrayLike | None = None,
        chip: str | None = None,
        chip_pins: Sequence[int] = (18, 19, 16, 17, 20),
        realtime: bool = False,
        patience: float = 5.0,
        uptime_us: int = 0,
        translated: bool = True,
        flash_cache: bool = True,
        revision: int = 0,
    ) -> None:
        if chip is not None and chip not in CHIP_CHANNELS:
            raise ValueError(f"chip must be one of {', '.join(CHIP_CHANNELS)}; got {chip!r}")
        self.board, self._mcu = board, boards.chip_of(board)
        self.clock_hz = clock_hz or self._mcu.clock_hz
        radio_bytes = boards.RADIO_BYTES if board == "pico-w" and not radio_in_heap else 0
        self._free_bytes = boards.FREE_BYTES[board] - radio_bytes - less_heap
        self._chip = chip
        self._files, self._flash_path, self._samples = files, flash, samples
        self._options = {
            "realtime": realtime,
            "patience": patience,
            "uptime_us": uptime_us,
            "revision": revision,
            "flash_cache": flash_cache,
        }
        self._options |= {"translated": translated, "chip": chip, "chip_pins": list(chip_pins)}
        self._lock = threading.Lock()
        self._cleanup = ExitStack()

    def __enter__(self) -> Self:
        if reason := image.missing(self.board):
            raise BoardError(reason)

        with ExitStack() as cleanup:
            self._prepare_flash(Path(cleanup.enter_context(tempfile.TemporaryDirectory(prefix="pico-"))))
            self._launch(cleanup)
            mcu = {"mcu": self._mcu.name, "clock_hz": self.clock_hz, "image": _text(self._image())}
            flash = {"flash": str(self._flash), "flash_offset": self._mcu.filesystem_offset}
            self._ask("start", **mcu, **flash, **self._options, tape=self._tape(self._samples))
            self._wait_for("booted")
            self._cleanup = cleanup.pop_all()
        return self

    def __exit__(self, *_: object) -> None:
        self._cleanup.close()

    def _image(self) -> bytes:
        contents = image.load_image(self._mcu.name)
        if self.clock_hz != self._mcu.clock_hz:
            contents = boards.with_clock(contents, self._mcu, self.clock_hz)
        is_stock = self.board != "pico-w" and self._free_bytes == boards.FREE_BYTES[self.board]
        if is_stock and image.given_uf2(self._mcu.name):
            return contents  # an official image has its own heap
        return boards.with_free_heap(contents, self._mcu, self._free_bytes)

    def _prepare_flash(self, scratch: Path) -> None:
        self._flash = Path(self._flash_path or scratch / "flash.bin")
        size = self._mcu.filesystem_bytes
        contents = self._flash.read_bytes() if self._flash.exists() else filesystem.blank(size)
        if len(contents) != size:
            raise ValueError(f"{self._flash} is no flash file of a {self.board}: one has {size} bytes")
        if self._files or not self._flash.exists():
            self._flash.write_bytes(filesystem.with_files(contents, self._files or {}))

    def _launch(self, cleanup: ExitStack) -> None:
        master, slave = os.openpty()
        tty.setraw(slave)
        self.port = os.ttyname(slave)
        os.close(slave)  # so that the emulator can tell whether a program has the port open
        ours, theirs = socket.socketpair()
        self.uart, wire = socket.socketpair()
        descriptors = [theirs.fileno(), master, wire.fileno()]
        for descriptor in descriptors:
            os.set_blocking(descriptor, False)
        # It ends when our end of the socket closes, so also if this process is killed.
        # In a session of its own, it outlasts a Ctrl-C for as long as the host needs to stop the board.
        with theirs, wire, open(master, "rb", buffering=0):
            cleanup.enter_context(ours)
            cleanup.enter_context(self.uart)
            command = ["node", str(image.FOLDER / "js/main.js"), *map(str, descriptors)]
            process = subprocess.Popen(
                command, stdin=subprocess.DEVNULL, pass_fds=descriptors, start_new_session=True
            )
        cleanup.callback(process.wait)
        cleanup.callback(process.kill)
        self._socket, self._replies = ours, cleanup.enter_context(ours.makefile("rb"))
        self.pid = process.pid

    def _ask(self, name: str, **arguments: Any) -> dict[str, Any]:
        with self._lock:
            try:
                self._socket.sendall(json.dumps({"name": name, **arguments}).encode() + b"\n")
                line = self._replies.readline()
            except OSError:
                line = b""
        if not line:
            raise BoardError("the emulator is not running")
        return json.loads(line)

    def _wait_for(self, name: str, **arguments: Any) -> None:
        state = self._ask(name, **arguments)["state"]
        if state != "on":
            raise BoardError("the board has no power" if state == "off" else state)

    def _tape(self, samples: ArrayLike | None) -> dict[str, Any]:
        if samples is None:
            return {"counts": "", "columns": 0}
        counts = np.asarray(samples)
        counts = counts[:, None] if counts.ndim == 1 else counts
        columns, low, high = (CHIP_CHANNELS[self._chip], -(2**23), 2**23 - 1) if self._chip else (5, 0, 4095)
        if counts.ndim != 2 or not counts.size or counts.shape[1] > columns:
            raise ValueError(f"samples must have the shape (n, 1 to {columns}); got {counts.shape}")
        if not ((counts >= low) & (counts <= high) & (counts == np.round(counts))).all():
            raise ValueError(f"samples must be whole counts from {low} to {high}")
        return {"counts": _text(counts.astype("<i4").tobytes()), "columns": counts.shape[1]}

    @property
    def state(self) -> str:
        """`on`, `off`, or the hard fault that stopped the processor."""
        return self._ask("status")["state"]

    def exec(self, code: str, timeout: float = 300) -> str:
        """Interrupt what runs, run `code` and return what it prints. Globals last from call to call."""
        output = run_code(self.port, code, timeout, lambda: self._wait_for("status"))
        return output.decode(errors="replace").replace("\r\n", "\n")

    def play(self, samples: ArrayLike) -> None:
        """Feed counts of shape (n, channels) to the converter, from the first row on and in a loop.

        Column k goes to ADC input k (GP26 + k), which takes its next row at each conversion.
        With a chip, the columns are the output codes of its channels instead.
        """
        self._ask("play", **self._tape(samples))

    @property
    def chip(self) -> ChipModel:
        if not self._chip:
            raise ValueError("this board was made without a chip")
        return ChipModel(self._ask)

    def played(self) -> list[int]:
        """How many samples each column has given since `play`."""
        return self._ask("status")["taken"]

    def wait(self, seconds: float) -> None:
        """Let this much emulated time pass."""
        self._wait_for("wait", seconds=seconds)

    def cycles(self) -> Cycles:
        status = self._ask("status")
        return Cycles(status["nanos"] / 1e9, *status["busy"])

    def played_from(self) -> float | None:
        """The emulated second of the first conversion since `play`."""
        nanos = self._ask("status")["first_nanos"]
        return None if nanos is None else nanos / 1e9

    def usb_log(self) -> list[tuple[Cycles, bytes]]:
        """Each packet that the board sent since the last call, and when. The first call gives none."""
        log = self._ask("usb_log")["log"]
        return [(Cycles(nanos / 1e9, *busy), base64.b64decode(data)) for nanos, *busy, data in log]

    def profile(self, core: int = 0) -> dict[int, int]:
        """How often this core was seen busy at each address since the last call. The first gives none.

        A wait for flash counts for the instruction that was being fetched, or that read the data.
        """
        if core not in (0, 1):
            raise ValueError(f"core must be 0 or 1; got {core!r}")
        return dict(self._ask("profile", core=core)["visits"])

    def reset(self) -> None:
        """Switch off and on. Flash, the port's path and the place in the samples are kept."""
        self._ask("reset")
        self._wait_for("booted")

    def restarts(self) -> int:
        """How often the watchdog has reset the chip, which `machine.reset()` also makes it do."""
        return self._ask("status")["restarts"]

    def cut_power(self, flash_writes: int = 0) -> None:
        """Switch off until `reset`: now, or halfway through the nth flash erase or write from now."""
        self._ask("cut_power", flash_writes=flash_writes)

    def flash_writes(self) -> int:
        """How many erases and writes the flash has seen."""
        return self._ask("status")["flash_writes"]

    def files(self) -> dict[str, bytes]:
        """What is on the filesystem, read from outside."""
        return filesystem.read_files(self._flash.read_bytes())
