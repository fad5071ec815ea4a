"""Where the rig's MicroPython images and npm packages are kept, and whether they are there."""

import hashlib
import importlib.util
import os
import shutil
import struct
from pathlib import Path

from hil.pico.boards import CHIPS, chip_of

FOLDER = Path(__file__).resolve().parent
RECIPE = 3  # raised whenever tools/pico_image.py would build something else
FLASH_ADDRESS = 0x10000000

_UF2_BLOCK = struct.Struct("<8I476sI")
_UF2_MAGIC = (0x0A324655, 0x9E5D5157, 0x0AB16F30)
_UF2_NOT_FLASH, _UF2_HAS_FAMILY = 0x1, 0x2000
_ABSOLUTE_FAMILY = 0xE48BFF57  # of a block in RP2350 images that only steers the boot loader (RP2350-E10)


def build_folder(chip: str = "rp2040") -> Path:
    """Holds `firmware.bin`, `firmware.elf`, the SDK's `registers/` and MicroPython's `perf_bench/`."""
    cache = Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache")
    return cache / "myochaos" / f"{chip}-image-{RECIPE}"


def given_uf2(chip: str) -> str | None:
    return os.environ.get(CHIPS[chip].variable) or None


def image_path(chip: str = "rp2040") -> Path:
    """The user's UF2 if the environment names one, and otherwise the cached build."""
    return Path(given_uf2(chip) or build_folder(chip) / "firmware.bin")


def load_image(chip: str = "rp2040") -> bytes:
    """The start of flash."""
    path = image_path(chip)
    return unpack_uf2(path.read_bytes(), str(path), chip) if given_uf2(chip) else path.read_bytes()


def unpack_uf2(data: bytes, name: str, chip: str = "rp2040") -> bytes:
    """The flash contents that a UF2 file writes."""
    target = CHIPS[chip]
    remedy = f"take the image of the board {target.image}"
    if not data or len(data) % _UF2_BLOCK.size:
        raise ValueError(f"{name} is not a UF2 file: its size is no multiple of 512 bytes")
    flash = bytearray()
    for block in _UF2_BLOCK.iter_unpack(data):
        first, second, flags, address, size, _, total, family, payload, last = block
        if (first, second, last) != _UF2_MAGIC or size > len(payload):
            raise ValueError(f"{name} is not a UF2 file: a block is damaged")
        if flags & _UF2_HAS_FAMILY and family == _ABSOLUTE_FAMILY:
            continue
        if flags & _UF2_HAS_FAMILY and family != target.uf2_family:
            raise ValueError(f"{name} is not for the {chip.upper()}; {remedy}")
        if total > len(data) // _UF2_BLOCK.size:
            raise ValueError(f"{name} is cut short: it should have {total} blocks")
        if flags & _UF2_NOT_FLASH:
            continue
        offset = address - FLASH_ADDRESS
        if not 0 <= offset <= target.filesystem_offset - size:
            raise ValueError(f"{name} writes outside the board's program area; {remedy}")
        flash += b"\xff" * (offset + size - len(flash))
        flash[offset : offset + size] = payload[:size]
    return bytes(flash)


def npm_stamp() -> Path:
    """The file that is there once the packages of the present lock file are installed."""
    digest = hashlib.sha256((FOLDER / "package-lock.json").read_bytes()).hexdigest()
    return FOLDER / "node_modules" / f".installed-{digest[:16]}"


def missing(board: str = "pico") -> str | None:
    """Why this emulated board cannot run here, or None if it can."""
    chip = chip_of(board)
    if os.name != "posix":
        return "the emulated Pico needs pseudo-terminals, which this system lacks"
    if importlib.util.find_spec("littlefs") is None:
        return "the emulated Pico needs littlefs-python: pip install -e '.[dev]'"
    if given_uf2(chip.name) and not image_path(chip.name).is_file():
        return f"{chip.variable} names {image_path(chip.name)}, which is not a file"
    needs = {
        "Node.js": shutil.which("node"),
        "its npm packages": npm_stamp().is_file(),
        "a MicroPython image": image_path(chip.name).is_file(),
    }
    absent = [what for what, found in needs.items() if not found]
    return (
        f"the emulated Pico needs {' and '.join(absent)}: run python tools/pico_image.py" if absent else None
    )
