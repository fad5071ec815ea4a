"""The boards that can be emulated, and how an image is given another heap or clock."""

import struct
from dataclasses import dataclass


@dataclass(frozen=True)
class Chip:
    """A microcontroller, as it is fitted to Raspberry Pi's own board.

    Attributes:
        name: `rp2040` or `rp2350`.
        clock_hz: The stock clock of the processors.
        architecture: What mpy-cross compiles for.
        flash_bytes: The size of the flash.
        filesystem_bytes: How much of it, at its end, holds files.
        image: MicroPython's name for the board.
        variable: The environment variable that may name an official image.
        uf2_family: The number by which a UF2 file says that it is for this chip.
    """

    name: str
    clock_hz: int
    architecture: str
    flash_bytes: int
    filesystem_bytes: int
    image: str
    variable: str
    uf2_family: int

    @property
    def filesystem_offset(self) -> int:
        return self.flash_bytes - self.filesystem_bytes


_RP2040 = Chip("rp2040", 125_000_000, "armv6m", 2 << 20, 1408 << 10, "RPI_PICO", "MYOCHAOS_UF2", 0xE48BFF56)
_RP2350 = Chip(
    "rp2350", 150_000_000, "armv7emsp", 4 << 20, 3 << 20, "RPI_PICO2", "MYOCHAOS_UF2_PICO2", 0xE48BFF59
)
CHIPS = {chip.name: chip for chip in (_RP2040, _RP2350)}
BOARDS = {"pico": _RP2040, "pico-w": _RP2040, "pico2": _RP2350}

# The free heap at boot with MicroPython 1.29. It keeps its interpreter in RAM, and so has less than 1.28.
_INTERPRETER_BYTES = 12_800
PICO_W_FREE_BYTES = 188_672
FREE_BYTES = {
    "pico": 238 * 1024 - _INTERPRETER_BYTES,
    "pico-w": PICO_W_FREE_BYTES,
    "pico2": 478 * 1024 - _INTERPRETER_BYTES,
}
RADIO_BYTES = 10 * 1024  # what our firmware has less while its radio advertises

_HEAP_ENDS = {"rp2040": (0x20040000,), "rp2350": (0x2007F000, 0x20080000)}  # by MicroPython's version
_LOWEST_HEAP_START, _HIGHEST_HEAP_START = 0x20001000, 0x20010000
_BOOT_BYTES = 4100  # allocated before the first prompt
_USABLE_SHARE = 16 / (16 + 3 / 8)  # the collector keeps three bits for each block of 16 bytes


def chip_of(board: str) -> Chip:
    if board not in BOARDS:
        raise ValueError(f"board must be one of {', '.join(BOARDS)}; got {board!r}")
    return BOARDS[board]


def with_free_heap(image: bytes, chip: Chip, free_bytes: int) -> bytes:
    """An image whose heap starts later, so that about `free_bytes` are free at boot.

    The heap's two bounds lie side by side among the constants of MicroPython's `main`.
    """
    words = struct.unpack_from(f"<{len(image) // 4}I", image)
    bounds = [
        (words[beside], word, beside)
        for at, word in enumerate(words[:-1])
        if word in _HEAP_ENDS[chip.name]
        for beside in (at - 1, at + 1)
        if _LOWEST_HEAP_START < words[beside] < _HIGHEST_HEAP_START
    ]
    if not bounds:
        raise ValueError(
            f"the bounds of the heap were not found in the image; take that of the board {chip.image}"
        )
    own_start, end, at = max(bounds)  # every variable lies below the heap
    start = (end - round((free_bytes + _BOOT_BYTES) / _USABLE_SHARE)) & ~15
    patched = bytearray(image)
    struct.pack_into("<I", patched, 4 * at, max(start, own_start))
    return bytes(patched)


def with_clock(image: bytes, chip: Chip, clock_hz: int) -> bytes:
    """An image that sets the system clock to `clock_hz` at boot. MicroPython's `main` has it in kHz."""
    stock = struct.pack("<I", chip.clock_hz // 1000)
    if image.count(stock) != 1:
        raise ValueError(f"the clock was not found in the image; take that of the board {chip.image}")
    return image.replace(stock, struct.pack("<I", clock_hz // 1000))
