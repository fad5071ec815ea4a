"""Switches the Bluetooth link on and off, and stores its name and key. This is setup code: see `heap`."""

from micropython import const

from myonode import store
from myowire.settings import Refusal

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable
    from typing import Any

    from myonode.node import Node

_FILE = "myochaos-radio.json"
_ENCRYPTION_KEY = const("encryption_key")
# Firmware that cannot encrypt refuses a file of this version, and so leaves the radio off.
_ENCRYPTED_VERSION = const(2)

_FLAG_WRITE_NO_RESPONSE = const(0x04)
_FLAG_WRITE = const(0x08)
_FLAG_NOTIFY = const(0x10)
# The kinds of field in an advertisement.
_FLAGS = const(0x01)
_SERVICES = const(0x07)
_NAME = const(0x09)
_DISCOVERABLE_LE_ONLY = const(b"\x06")


def _checked(fields: "dict[str, Any]") -> "tuple[str, bytes, bool]":
    """The name, the key, and whether that key is for an encrypted link."""
    from myowire import radio  # A board whose radio is off never loads it.

    if not radio.is_name(fields.get("name")):
        raise Refusal(f"a name must be 1 to {radio.MAX_NAME_BYTES} ASCII characters, with no space")
    encrypts = _ENCRYPTION_KEY in fields
    try:
        key = bytes.fromhex(fields[_ENCRYPTION_KEY if encrypts else "key"])
    except (KeyError, TypeError, ValueError):
        key = b""
    if len(key) != radio.KEY_BYTES:
        raise Refusal(f"a key must be {radio.KEY_BYTES} bytes in hex")
    return fields["name"], key, encrypts


def _advertising_field(kind: int, value: bytes) -> bytes:
    return bytes((len(value) + 1, kind)) + value


def start_stack(
    name: str, mtu: int, handler: "Callable[[int, Any], None]"
) -> "tuple[Any, int, int, tuple[bytes, bytes]]":
    """Returns the stack, the handles of the values to and from the board, and what it is to advertise."""
    import bluetooth

    from myowire import radio

    stack: Any = bluetooth.BLE()
    stack.active(True)
    try:
        stack.config(mtu=mtu)
    except OSError:  # The stack's own limit is lower.
        pass
    stack.config(gap_name=name)
    stack.irq(handler)
    values = (
        (bluetooth.UUID(radio.TO_BOARD), _FLAG_WRITE | _FLAG_WRITE_NO_RESPONSE),
        (bluetooth.UUID(radio.FROM_BOARD), _FLAG_NOTIFY),
    )
    ((to_board, from_board),) = stack.gatts_register_services(((bluetooth.UUID(radio.SERVICE), values),))
    service = bytes(reversed(bytes.fromhex(radio.SERVICE.replace("-", ""))))
    data = _advertising_field(_FLAGS, _DISCOVERABLE_LE_ONLY) + _advertising_field(_SERVICES, service)
    return stack, to_board, from_board, (data, _advertising_field(_NAME, name.encode()))


def _require(module: str, refusal: str) -> None:
    try:
        __import__(module)
    except ImportError:
        raise Refusal(refusal)


def _open(node: "Node", name: str, key: bytes, encrypts: bool) -> None:
    _require("bluetooth", "this board has no Bluetooth")
    if encrypts:
        # It is loaded now, as loading it for the first key holder would hold a run up.
        _require(
            "myonode.links.cipher",
            "its MicroPython has no cryptolib, so it cannot encrypt; flash the stock image",
        )
    elif node.radio and node.radio.encrypts:
        raise Refusal("its radio is encrypted; upgrade myochaos, or first run `myochaos radio off`")
    from myonode.links.ble import BleLink

    node.close_radio()
    node.radio = BleLink(node, name, key, encrypts)


def open_stored(node: "Node") -> None:
    """At boot, switch the radio on if it was on before."""
    try:
        if fields := store.read(_FILE, _ENCRYPTED_VERSION):
            _open(node, *_checked(fields))
    except (Refusal, OSError) as error:
        node.radio_notice = f"the board's radio stays off ({error}); enable it again"


def switch(node: "Node", request: "dict[str, Any]") -> None:
    """Carry out RADIO."""
    if request.get("on"):
        name, key, encrypts = _checked(request)
        _open(node, name, key, encrypts)
        fields = {"name": name, _ENCRYPTION_KEY if encrypts else "key": key.hex()}
        store.write(_FILE, fields, _ENCRYPTED_VERSION if encrypts else 1)
    else:
        node.close_radio()
        store.remove(_FILE)
    node.radio_notice = ""
