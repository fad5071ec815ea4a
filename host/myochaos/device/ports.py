"""The serial ports of this computer, and what runs on them."""

from dataclasses import dataclass
from typing import Any

from serial.tools import list_ports

from myochaos.device.serial_link import SerialLink
from myochaos.errors import BoardError

# Raspberry Pi, MicroPython's own (STM32) and Espressif. No byte is sent to any other maker's device unasked.
_BOARD_VENDORS = (0x2E8A, 0xF055, 0x303A)
_PROBE_TRIES = 4


@dataclass(frozen=True)
class Port:
    """`info` is the handshake if myochaos runs there; `state` says in words what does."""

    name: str
    description: str
    state: str
    info: dict[str, Any] | None = None


def probe(name: str, description: str = "") -> Port:
    try:
        link = SerialLink(name)
        try:
            info = link.greet(_PROBE_TRIES)
        finally:
            link.close()
    except BoardError as error:
        return Port(name, description, str(error))
    return Port(name, description, f"myochaos {info['firmware']} on {info['board']}, id {info['id']}", info)


def survey() -> list[Port]:
    """Every USB serial port."""
    return [
        probe(port.device, port.description)
        if port.vid in _BOARD_VENDORS
        else Port(
            port.device, port.description, f"not a known board; `myochaos devices {port.device}` asks it"
        )
        for port in sorted(list_ports.comports())
        if port.vid is not None
    ]


def find_board() -> str:
    ports = survey()
    boards = [port.name for port in ports if port.info]
    if len(boards) > 1:
        raise BoardError(f"there are {len(boards)} boards, on {', '.join(boards)}; name one")
    if not boards:
        seen = "".join(f"\n  {port.name}: {port.state}" for port in ports)
        raise BoardError(f"no board was found; plug one in, name its port, or try `virtual`{seen}")
    return boards[0]


def find_port() -> str:
    """The one port that belongs to a board's maker, whatever runs there."""
    names = [port.device for port in list_ports.comports() if port.vid in _BOARD_VENDORS]
    if len(names) != 1:
        found = (
            f"there are {len(names)} boards, on {', '.join(sorted(names))}" if names else "no board was found"
        )
        raise BoardError(f"{found}; name a port")
    return names[0]
