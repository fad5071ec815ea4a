"""Opens and configures a board, with the signal that it is to play and the model that it is to run."""

import os
from contextlib import ExitStack, closing
from dataclasses import replace
from numbers import Real
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from myochaos._core.arguments import argument
from myochaos._core.warn import warn
from myochaos.device.address import Device, linked, parse_device, with_firmware
from myochaos.device.address import open_link as open_link
from myochaos.device.board import Board
from myochaos.device.connection import BoardConnection
from myochaos.device.lsl.amplifier import Amplifier
from myochaos.device.playback import Playback, prepare
from myochaos.device.settings import checked, chosen_settings
from myochaos.device.virtual.board import VirtualBoard
from myochaos.device.virtual.simulation import simulate
from myochaos.errors import InputError
from myochaos.io.recording import Recording
from myowire import messages

if TYPE_CHECKING:
    from myochaos.learn.model import Model

RECONNECT_S = 600.0


def open_board(
    device: Device = "auto",
    *,
    rate: float | None = None,
    channels: int | None = None,
    settings: dict[str, Any] | None = None,
    play: Recording | str | os.PathLike[str] | None = None,
    fast: bool = False,
    reconnect: float = RECONNECT_S,
    model: "Model | str | os.PathLike[str] | None" = None,
    firmware: str | os.PathLike[str] | None = None,
) -> Board:
    """Connect to a board and configure it.

    Args:
        device: A serial port; `auto`, the one board that is plugged in; `ble:NAME`; `virtual`, the
            virtual board playing a simulation; `virtual:FILE`, the virtual board playing a file; or
            `lsl:NAME`, the virtual board playing the Lab Streaming Layer stream of that name as it arrives.
        rate: The sampling rate in Hz: 1000, 2000, ... 8000. For a played file, it is the rate if the file
            does not state one. With `lsl:NAME`, the stream is resampled to it.
        channels: The number of channels. Of a file or an LSL stream, the first ones are played.
        settings: Any other settings, by their names in docs/reference/boards.md. The board stores the ones
            that it is given, unless it plays a recording, and keeps its stored values for the rest.
        play: A recording, or its path, to inject in place of the ADC's samples.
        fast: Whether to play a recording as fast as the board can take it, instead of in real time.
        reconnect: How long a run keeps trying to reach a board or an LSL stream that is lost, in s.
        model: A model, or its path, to run in place of the deployed one. It sets the rate, the channels, the
            notch and the ADC settings that its trials were recorded with. Nothing is stored on the board.
        firmware: For the virtual board, a folder with your own main.py and myonode/.

    Returns:
        The board, ready for `stream` or `record`.

    Raises:
        InputError: An argument or a setting is invalid.
        BoardError: The board cannot be reached, or refuses the settings.

    Examples:
        >>> with myochaos.open_board("virtual", settings={"notch": 50}, fast=True) as board:
        ...     windows = [event for event in board.stream(2) if isinstance(event, myochaos.Features)]
        >>> [window.index for window in windows]
        [0, 1000]
    """
    address = with_firmware(device, firmware)
    chosen = chosen_settings(settings, rate=rate, channels=channels)
    options: dict[str, Any] = {"play": play, "fast": fast, "reconnect": reconnect}
    if model is not None:
        from myochaos.learn.model import as_model

        model = as_model(model)
    elif address.is_virtual and VirtualBoard.deployed:
        try:
            return open_connection(address, chosen, model=VirtualBoard.deployed, **options)
        except InputError as misfit:  # As on a real board, a deployed model that does not fit stays idle.
            board = open_connection(address, chosen, **options)
            warn(f"the board does not classify: {misfit}")
            return board
    return open_connection(address, chosen, model=model, **options)


def open_connection(
    device: Device,
    chosen: dict[str, Any],
    *,
    model: "Model | None" = None,
    play: Recording | str | os.PathLike[str] | None = None,
    fast: bool = False,
    reconnect: float = RECONNECT_S,
) -> BoardConnection:
    """`open_board`, for callers inside the package. `chosen` holds the rate and the channels too."""
    address, changes = parse_device(device), dict(chosen)
    if model:
        from myochaos.learn.board_model import converter_settings, needed_settings

        is_played = play is not None or address.is_virtual
        converter = {} if is_played else converter_settings(model, chosen)
        changes = needed_settings(model, is_played) | converter | chosen
    if not isinstance(reconnect, Real) or not reconnect >= 0:
        raise InputError(f"{argument('reconnect')} must be a number of seconds from 0; got {reconnect!r}")
    if play is None and address.kind == "file":
        play = address.name
    with ExitStack() as stack:
        played = None
        if address.kind == "lsl":
            if play is not None or fast or changes.get("loop_rows"):
                raise InputError(
                    "an LSL stream is played as it arrives; it cannot run fast, loop or be replaced"
                )
            checked(changes)
            changes.pop("channels", None)
            expected = model.channels if model else ()
            amplifier = Amplifier(address.name, changes.get("rate"), chosen.get("channels"), expected)
            played = stack.enter_context(closing(amplifier))
        elif isinstance(play, Recording):
            played = prepare(play, "the recording")
            if model and "rate" not in chosen:
                del changes["rate"]
        elif play is not None:  # A file keeps its own rate and channels, whatever those of the model.
            changes = {name: value for name, value in changes.items() if name not in ("rate", "channels")}
            played = _file(play, chosen.get("rate"), chosen.get("channels"))
        elif address.is_virtual:
            full = checked(changes)
            played = prepare(simulate(full["rate"], full["channels"]), "the simulation", loops=True)
        elif fast:
            raise InputError("only a played recording can run fast; an ADC samples in real time")
        board = connect(address, changes, played, fast, reconnect_s=reconnect, save=not model)
        board.close_with(stack.pop_all())
        stack.enter_context(board)
        if model:
            board.try_model(model, keep_features="features" in changes)
        stack.pop_all()
    return board


def connect(
    device: Device,
    changes: dict[str, Any],
    played: Playback | Amplifier | None,
    fast: bool = False,
    *,
    reconnect_s: float = RECONNECT_S,
    save: bool = True,
) -> BoardConnection:
    """A board with these `changes` to its stored settings, whose samples are those `played`, if any."""
    address = parse_device(device)
    checked(changes)
    if isinstance(played, Playback) and (rows := changes.get("loop_rows")):
        if played.missing[:rows].any():
            raise InputError(f"{played.origin} has a gap in its first {rows} samples, so they cannot loop")
        played = replace(played, counts=played.rows(0, rows), missing=np.zeros(rows, bool), loops=True)
    if played:
        needed = played.settings()
        for name in needed.keys() & changes.keys():
            if changes[name] != needed[name]:
                raise InputError(f"{played.origin} needs {name} {needed[name]}; got {changes[name]}")
        changes = changes | needed | {"paced": isinstance(played, Playback) and not fast}
        if needed["source"] == "injected":
            changes = {"oversample": 1} | changes
    if address.kind in ("virtual", "file") and not (address.board and address.board.resettable):
        reconnect_s = 0  # Its link fails only if it dies.
    with ExitStack() as stack:
        link = stack.enter_context(linked(address))
        stack.callback(link.send, messages.RELEASE)
        save = save and not played and changes.get("source") != "injected"
        board = BoardConnection(link, changes, played, save, reconnect_s)
        board.close_with(stack.pop_all())
    return board


def _file(path: str | os.PathLike[str], rate: float | None, channels: int | None) -> Playback:
    from myochaos.io import read

    if not isinstance(path, str | os.PathLike):
        raise InputError(f"`play` must be a Recording or the path of one; got a {type(path).__name__}")
    if channels is not None:
        checked({"channels": channels})
    first = None if channels is None else list(range(1, channels + 1))
    return prepare(read(path, rate, channels=first), Path(path).name)
