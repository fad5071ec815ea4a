"""The serial ports of this computer, and what runs on them."""

from dataclasses import dataclass
from typing import Any

from serial.tools import list_ports
from serial.tools.list_ports_common import ListPortInfo

from myochaos._core.arguments import argument
from myochaos.device.links.usb import BRIDGES, SerialLink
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


def _may_ask(port: ListPortInfo, bridges: bool) -> bool:
    return port.vid in _BOARD_VENDORS or (bridges and (port.vid, port.pid) in BRIDGES)


def _unasked(port: ListPortInfo) -> Port:
    if bridge := BRIDGES.get((port.vid or 0, port.pid or 0)):
        state = f"a {bridge} bridge, which may lead to a board; `myochaos devices --bridges` asks it"
    else:
        state = f"not a known board; `myochaos devices {port.device}` asks it"
    return Port(port.device, port.description, state)


def survey(bridges: bool = False) -> list[Port]:
    """Every USB serial port. With `bridges`, the devices behind USB-to-UART bridges are asked too."""
    return [
        probe(port.device, port.description) if _may_ask(port, bridges) else _unasked(port)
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


def find_port(bridges: bool = False) -> str:
    """The one port that belongs to a board's maker or, with `bridges`, to a bridge, whatever runs there."""
    ports = list_ports.comports()
    names = [port.device for port in ports if _may_ask(port, bridges)]
    if len(names) > 1:
        raise BoardError(f"there are {len(names)} boards, on {', '.join(sorted(names))}; name a port")
    if not names:
        has_bridge = any(_may_ask(port, True) for port in ports)
        advice = f", or add {argument('bridges', True)} if it is behind a CP210x or CH340 bridge"
        raise BoardError(f"no board was found; name a port{advice if has_bridge else ''}")
    return names[0]
