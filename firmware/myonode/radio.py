"""Switches the Bluetooth link on and off, and keeps its name and key."""

from myonode import store
from myowire import radio
from myowire.settings import Refusal

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

    from myonode.links.ble import BleLink

_FILE = "myochaos-radio.json"


def _checked(fields: "dict[str, Any]") -> "tuple[str, bytes]":
    if not radio.is_name(fields.get("name")):
        raise Refusal(f"a name must be 1 to {radio.MAX_NAME_BYTES} ASCII characters, with no space")
    try:
        key = bytes.fromhex(fields["key"])
    except (KeyError, TypeError, ValueError):
        key = b""
    if len(key) != radio.KEY_BYTES:
        raise Refusal(f"a key must be {radio.KEY_BYTES} bytes in hex")
    return fields["name"], key


class Radio:
    def __init__(self) -> None:
        self.link: BleLink | None = None
        self.notice = ""
        try:
            fields = store.read(_FILE)
            if fields:
                self._open(*_checked(fields))
        except (Refusal, OSError) as error:
            self.notice = f"the board's radio stays off ({error}); enable it again"

    def _open(self, name: str, key: bytes) -> None:
        try:
            from myonode.links.ble import BleLink
        except ImportError:
            raise Refusal("this board has no Bluetooth")
        self.close()
        self.link = BleLink(name, key)

    def close(self) -> None:
        if self.link:
            self.link.close()
        self.link = None

    def switch(self, request: "dict[str, Any]") -> None:
        if request.get("on"):
            name, key = _checked(request)
            self._open(name, key)
            store.write(_FILE, {"name": name, "key": key.hex()})
        else:
            self.close()
            store.remove(_FILE)
        self.notice = ""
