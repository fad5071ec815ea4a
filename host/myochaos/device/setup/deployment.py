"""Stores a model on a board, or takes it off, and confirms the result with the board."""

import os
from dataclasses import dataclass
from typing import Any

import numpy as np

from myochaos._core.wording import counted, joined
from myochaos.device.address import Address, Device, linked, parse_board
from myochaos.device.connect import connect
from myochaos.device.connection import configure_model
from myochaos.device.hooks import dry_run
from myochaos.device.hooks.source import Hook, load_hook
from myochaos.device.links.link import Link, Refused
from myochaos.device.playback import prepare
from myochaos.device.settings import chosen_settings
from myochaos.device.virtual.board import VirtualBoard
from myochaos.errors import BoardError
from myochaos.io.recording import Recording
from myochaos.learn.board_model import converter_settings, needed_settings
from myochaos.learn.model import Model, as_model
from myowire import messages

_RESTART_HELLOS = 60  # a board may restart to free its memory before it runs standalone


@dataclass(frozen=True, repr=False)
class Deployment:
    """What `deploy` has stored on a board. It prints as the command's output.

    Attributes:
        model: The model, or None if it was taken off.
        settings: All the settings that the board has stored, by name.

    Examples:
        >>> myochaos.deploy(None, "virtual")
        The board has no model now.
    """

    model: Model | None
    settings: dict[str, Any]

    def __repr__(self) -> str:
        if not self.model:
            return "The board has no model now."
        shape = f"{counted(self.settings['channels'], 'channel')} at {self.settings['rate']} Hz"
        labels = joined(list(self.model.labels))
        text = f"Deployed. The board classifies {labels} every {self.model.hop_ms} ms, from {shape}."
        if self.model.axes:
            text += f" It also gives a value for {joined([axis.name for axis in self.model.axes])}."
        if self.settings["source"] == "injected":
            text += (
                "\nIts source is injected, so it classifies only what a host plays to it, and calls no hook."
            )
        return text


def deploy(
    model: Model | str | os.PathLike[str] | None,
    device: Device,
    hook: str | os.PathLike[str] | None = None,
    *,
    settings: dict[str, Any] | None = None,
    try_hook: bool = True,
) -> Deployment:
    """Store a model on a board, with the settings of its trials. The board then classifies from power-on.

    A refusal changes nothing on the board. Where its features leave no room for the model, all but RMS, or
    all, are switched off with a warning. The virtual board keeps the model until this program ends, and runs
    it on what `open_board` plays.

    Args:
        model: A model or its path, or None to take the model off.
        device: A serial port, `auto`, `ble:NAME` or `virtual`.
        hook: MicroPython that defines `decide(label, strength)` and `safe(reason)`, as a path or as text.
            For a model with axes it defines `move(values)`, beside `decide` or in its place.
        settings: Board settings, by name, that replace or add to the model's.
        try_hook: Whether to dry-run the hook on this computer first. Otherwise it is only compiled.

    Returns:
        What the board has stored. The model has been read back, and the board has started it.

    Examples:
        >>> noise = np.random.default_rng(0).normal(size=(2, 1000))
        >>> model = myochaos.train([(noise[0], "rest"), (9 * noise[1], "grip")], rate=1000)
        >>> myochaos.deploy(model, "virtual")
        Deployed. The board classifies grip and rest every 50 ms, from 1 channel at 1000 Hz. ...
        >>> with myochaos.open_board("virtual") as board:
        ...     board.labels
        ('grip', 'rest')
        >>> _ = myochaos.deploy(None, "virtual")
    """
    address = parse_board(device, "`record` and `open_board` run a model on a file")
    if model is None:
        done = Deployment(None, _undeploy(address))
    else:
        model = as_model(model)
        code = None if hook is None else load_hook(hook, bool(model.axes))
        if code and try_hook:
            dry_run.try_hook(code, model.labels, model.hop_ms, lambda: _is_pico(address), len(model.axes))
        done = Deployment(model, _store(model, address, chosen_settings(settings), code))
    if address.is_virtual and not address.board:
        VirtualBoard.deployed = done.model
    return done


def _store(model: Model, address: Address, chosen: dict[str, Any], hook: Hook | None) -> dict[str, Any]:
    converter = {} if address.is_virtual else converter_settings(model, chosen)
    needed = needed_settings(model, address.is_virtual)
    changes, played = needed | converter | chosen, None
    if address.is_virtual:  # It has no ADC, and plays signals in whatever units the model has.
        silence = np.zeros((1, len(model.channels)))
        played = prepare(Recording(silence, needed["rate"], model.channels, model.units), "the model")
    with connect(address, {"features": []} | changes, played, save=False) as board:
        package = board.package(model, hook and hook.text)
        try:
            info = configure_model(board.link, changes, True, package, "features" in changes)
        except Refused as refusal:  # the board runs the hook's top level before it stores anything
            raise Refused(str(refusal).replace('File "<string>"', f'File "{hook and hook.path}"')) from None
        _confirm(board.link, package, info)
    return info["settings"]


def _undeploy(address: Address) -> dict[str, Any]:
    try:
        with connect(address, {}, None, save=False) as board:
            return _remove(board.link)
    except Refused:  # connecting runs the stored hook, which may be what fails
        with linked(address) as link:
            link.greet()
            try:
                return _remove(link)
            finally:
                link.send(messages.RELEASE)


def _is_pico(address: Address) -> bool:
    """True unless the board says that it is an ESP32 or STM32. Asking does not disturb it."""
    try:
        with linked(address) as link:
            name = link.greet()["board"]
    except BoardError:
        return True
    return "ESP32" not in name and "STM32" not in name


def stored_model(link: Link) -> bytes | None:
    try:
        return link.stored_model()
    except Refused:  # it has no such file
        return None


def _confirm(link: Link, package: bytes, info: dict[str, Any]) -> None:
    """Read the model back, and see the board start it from its own files, as it does at power-on."""
    if stored_model(link) != package:
        raise BoardError("the board took the model, but does not give the same one back; deploy it again")
    if info["settings"]["source"] == "injected":  # An injected source never runs standalone.
        info = link.configure({}, False)
        runs = info["classifies"]
    else:
        link.send(messages.RELEASE)
        info = link.greet(tries=_RESTART_HELLOS)
        runs = info["classifies"] and info["running"]
    if not runs:
        reason = info["model_notice"] or info["notice"] or "it gives no reason"
        raise BoardError(f"the board has stored the model, but does not run it: {reason}")


def _remove(link: Link) -> dict[str, Any]:
    info = link.configure({}, True, b"")
    if stored_model(link) is not None:
        raise BoardError("the board still has its model; remove myochaos-model.json with `mpremote rm`")
    return info["settings"]
