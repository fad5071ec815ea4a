"""A DEVICE argument, parsed into an address, and the link that an address leads to."""

import os
from collections.abc import Iterator
from contextlib import ExitStack, closing, contextmanager
from dataclasses import dataclass, replace
from typing import Literal

from myochaos._core.arguments import argument
from myochaos.device.links.link import Link
from myochaos.device.links.ports import find_board
from myochaos.device.links.usb import SerialLink
from myochaos.device.virtual.board import VirtualBoard
from myochaos.errors import InputError


@dataclass(frozen=True)
class Address:
    """`name` is that of the port, the Bluetooth board, the played file or the LSL stream.

    `board` is a virtual board that is running already. Without it, each connection starts one of its own,
    with the folder `firmware` if that is given.
    """

    kind: Literal["port", "auto", "ble", "virtual", "file", "lsl"]
    name: str = ""
    board: VirtualBoard | None = None
    firmware: str | os.PathLike[str] | None = None

    @property
    def is_virtual(self) -> bool:
        return self.kind in ("virtual", "file", "lsl")

    def __str__(self) -> str:
        prefix = {"port": "", "ble": "ble:", "file": "virtual:", "lsl": "lsl:"}.get(self.kind, self.kind)
        return prefix + self.name


Device = str | os.PathLike[str] | Address | VirtualBoard


def parse_device(device: Device) -> Address:
    if isinstance(device, Address):
        return device
    if isinstance(device, VirtualBoard):
        return Address("virtual", board=device)
    if not isinstance(device, str | os.PathLike):
        raise InputError(f"`device` must be a serial port, auto, ble:NAME or virtual; got {device!r}")
    match os.fspath(device).partition(":"):
        case "auto" | "virtual" as kind, "", _:
            return Address(kind)
        case "ble" | "lsl" as kind, ":", name:
            return Address(kind, name)
        case "virtual", _, name:
            return Address("file", name)
        case _:
            return Address("port", os.fspath(device))


def with_firmware(device: Device, firmware: str | os.PathLike[str] | None) -> Address:
    """The address of a virtual board that runs this folder's firmware, or of any board if there is none."""
    address = parse_device(device)
    if firmware is not None and (address.board or not address.is_virtual):
        raise InputError(
            f"{argument('firmware')} is for the device virtual; `install` takes it for a real board"
        )
    return address if firmware is None else replace(address, firmware=firmware)


def parse_board(device: Device, instead: str = "") -> Address:
    """The address of a board itself. `instead` tells a user who has named a played file what to do."""
    address = parse_device(device)
    if address.kind == "lsl":
        raise InputError(f"{address} is a stream, not a board; `record`, `live` and `collect` take it")
    if address.kind == "file":
        raise InputError(f"{address} is a played file, not a board; {instead or 'name the device `virtual`'}")
    return address


def open_link(device: Device) -> Link:
    """The link to a board that is running. `linked` also starts a virtual one."""
    address = parse_device(device)
    if address.board:
        return address.board.open_link()
    if address.kind == "ble":
        from myochaos.device.links.ble import BleLink

        return BleLink(address.name)
    return SerialLink(find_board() if address.kind == "auto" else address.name)


@contextmanager
def linked(address: Address) -> Iterator[Link]:
    with ExitStack() as stack:
        if address.is_virtual and not address.board:
            address = replace(address, board=stack.enter_context(VirtualBoard(address.firmware)))
        yield stack.enter_context(closing(open_link(address)))
