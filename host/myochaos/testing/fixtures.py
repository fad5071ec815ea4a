"""pytest's options and fixtures for tests on any board."""

import itertools
from collections.abc import Callable, Iterator, Sequence
from contextlib import nullcontext
from pathlib import Path
from typing import Any

import numpy as np
import pytest

from myochaos.device.connect import open_board
from myochaos.device.firmware import FIRMWARE_VARIABLE, firmware_files
from myochaos.device.virtual.board import VirtualBoard
from myochaos.device.virtual.emulated import EMULATED_BOARDS
from myochaos.device.virtual.faults import Fault, check_within
from myochaos.errors import InputError
from myochaos.io.recording import Recording
from myochaos.testing.boards import EmulatedBoard


def pytest_addoption(parser: pytest.Parser) -> None:
    """Add the options `--board` and `--firmware`. pytest calls this when it loads the plugin."""
    names = ", ".join(EMULATED_BOARDS)
    parser.addoption("--board", help=f"virtual (the default), {names}, a serial port, auto or ble:NAME")
    parser.addoption("--firmware", metavar="DIR", help="test the main.py and myonode/ of this folder")


def pytest_configure(config: pytest.Config) -> None:
    """Give `--firmware` to each virtual or emulated board, also to that of a command which a test starts."""
    if folder := config.getoption("--firmware"):
        try:
            firmware_files(Path(folder))
        except InputError as error:
            raise pytest.UsageError(str(error)) from None
        patch = pytest.MonkeyPatch()
        patch.setenv(FIRMWARE_VARIABLE, str(Path(folder).resolve()))
        config.add_cleanup(patch.undo)


@pytest.fixture(scope="session")
def device(request: pytest.FixtureRequest) -> Iterator[str]:
    """The board that pytest's `--board` option names, by default the virtual board.

    An emulated board is started once for the test session. Without the emulator, the test is skipped.
    With `--firmware`, that firmware is first installed on a real board, and stays there.

    Args:
        request: Supplied by pytest.

    Yields:
        The DEVICE string that `open_board` and the commands take.

    Examples:
        >>> def test_the_board_samples_at_2_khz(device):
        ...     with myochaos.open_board(device, rate=2000) as board:
        ...         assert board.rate == 2000
    """
    name = str(request.config.getoption("--board") or "virtual")
    if name in EMULATED_BOARDS:
        with EmulatedBoard(name) as board:
            yield board.port
        return
    if (folder := request.config.getoption("--firmware")) and not name.startswith("virtual"):
        from myochaos.device.setup.installer import install

        install(name, folder)
    yield name


@pytest.fixture
def play(device: str, tmp_path: Path) -> Callable[..., Path]:
    """A function that injects an array into the board, as fast as the board can take it, and records it.

    Args:
        device: The `device` fixture.
        tmp_path: The pytest fixture, which holds the recordings.

    Returns:
        The function `play(samples, rate=1000, faults=(), **settings)`. `samples` has shape (n_samples,) or
        (n_samples, n_channels), in ADC counts, and `rate` is in Hz. It returns the path of the recording,
        for `myochaos.verify` and `myochaos.read`. `faults` need the virtual board, and skip the test
        on another.

    Examples:
        >>> def test_the_features_agree_with_the_hosts(play):
        ...     samples = np.random.default_rng(0).integers(0, 4096, 3000)
        ...     assert myochaos.verify(play(samples, notch=50)).passed
    """
    numbers = itertools.count(1)

    def played(samples: Any, rate: float = 1000, faults: Sequence[Fault] = (), **settings: Any) -> Path:
        if faults and device != "virtual":
            pytest.skip("only the virtual board takes faults")
        rows = np.asarray(samples, float).reshape(len(samples), -1)
        names = tuple(f"ch{number + 1}" for number in range(rows.shape[1]))
        recording = Recording(rows, rate, names, ("counts",) * len(names))
        check_within(faults, len(rows) / recording.rate, len(names))
        path = tmp_path / f"played{next(numbers)}.xdf"
        with (
            VirtualBoard(faults=faults) if faults else nullcontext(device) as chosen,
            open_board(
                chosen, settings=settings, play=recording, fast=True, reconnect=60 if faults else 0
            ) as board,
        ):
            board.record(path)
        return path

    return played
