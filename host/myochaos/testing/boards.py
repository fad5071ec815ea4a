"""The emulated board as a test uses it, and a copy of the firmware to change."""

import os
from typing import Self

import pytest

from myochaos._core.checks import as_path
from myochaos.device.firmware import firmware_files
from myochaos.device.virtual import emulated
from myochaos.device.virtual.board import write_files
from myochaos.errors import InputError


class EmulatedBoard(emulated.EmulatedBoard):
    """A Pico, emulated cycle by cycle, with the firmware installed. Use it in a `with` block.

    The emulator belongs to a checkout, where `make emulator` sets it up. Without it, the test is skipped.

    Args:
        name: `emulated-pico`, `emulated-pico-w` or `emulated-pico2`.
        firmware: A folder with your own main.py and myonode/, as for `VirtualBoard`.

    Attributes:
        port: The board's serial port, which is a DEVICE.

    Examples:
        >>> def test_the_adc_is_read():
        ...     with myochaos.testing.EmulatedBoard() as pico, myochaos.open_board(pico.port) as board:
        ...         pico.play(np.full((100, 1), 1234))
        ...         board.record("adc.xdf", 0.5)
        ...     assert np.all(myochaos.read("adc.xdf").samples == 1234)
    """

    def __enter__(self) -> Self:
        try:
            return super().__enter__()
        except emulated.EmulatorMissing as reason:
            pytest.skip(str(reason))


def copy_firmware(folder: str | os.PathLike[str]) -> None:
    """Write the source of the installed firmware, main.py and myonode/, as the start of your own.

    Args:
        folder: Where to write it. The folder must be new or empty.

    Examples:
        >>> myochaos.testing.copy_firmware("mine")
        >>> with myochaos.open_board("virtual", firmware="mine") as board:
        ...     board.rate
        1000
    """
    path = as_path(folder, "folder")
    if path.exists() and (not path.is_dir() or any(path.iterdir())):
        raise InputError(f"`folder` must be new or empty, so that nothing is overwritten; {path} is not")
    write_files(
        path, {name: text for name, text in firmware_files().items() if not name.startswith("myowire/")}
    )
