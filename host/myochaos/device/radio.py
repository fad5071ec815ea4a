"""Switches a board's radio, over USB."""

import secrets

from myochaos.device.keys import load_keys, save_keys
from myochaos.device.serial_link import SerialLink
from myochaos.errors import InputError
from myowire import messages, radio


def switch_radio(port: str, on: bool, name: str | None = None) -> str | None:
    """Returns the name that the board advertises, or did. Switching on makes a new key."""
    if name is not None and not radio.is_name(name):
        raise InputError(
            f"a name must be 1 to {radio.MAX_NAME_BYTES} ASCII characters, with no space; got {name!r}"
        )
    if port.startswith(("virtual", "ble:")):
        raise InputError(f"the radio is switched over the USB port of a real board; got {port}")
    keys, link = load_keys(), SerialLink(port)
    try:
        info = link.greet()
        name = (name or info["radio"] or f"myo-{info['id'][-4:]}") if on else info["radio"]
        key = secrets.token_bytes(radio.KEY_BYTES)
        link.ask(messages.RADIO, messages.to_json({"on": True, "name": name, "key": key.hex()} if on else {}))
    finally:
        link.close()
    keys.pop(info["radio"], None)
    save_keys(keys | {name: key} if on and name else keys)
    return name
