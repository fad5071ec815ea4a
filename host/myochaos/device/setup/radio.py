"""Switches a board's radio, over USB."""

import secrets

from myochaos._core.warn import warn
from myochaos.device.address import open_link, parse_device
from myochaos.device.links.keys import Key, load_keys, save_keys
from myochaos.errors import InputError
from myowire import messages, radio

_PLAIN_FIRMWARE = "0.1.0"  # the one release that cannot encrypt


def switch_radio(port: str, on: bool, name: str | None = None) -> str | None:
    """Returns the name that the board advertises, or did. Switching on makes a new key."""
    if name is not None and not radio.is_name(name):
        raise InputError(
            f"a name must be 1 to {radio.MAX_NAME_BYTES} ASCII characters, with no space; got {name!r}"
        )
    if parse_device(port).kind not in ("port", "auto"):
        raise InputError(f"the radio is switched over the USB port of a real board; got {port}")
    keys, link = load_keys(), open_link(port)
    try:
        info = link.greet()
        name = (name or info["radio"] or f"myo-{info['id'][-4:]}") if on else info["radio"]
        key = Key(secrets.token_bytes(radio.KEY_BYTES), info["firmware"] != _PLAIN_FIRMWARE)
        request = {"on": True, "name": name, "encryption_key" if key.encrypts else "key": key.secret.hex()}
        link.ask(messages.RADIO, messages.to_json(request if on else {}))
    finally:
        link.close()
    keys.pop(info["radio"], None)
    save_keys(keys | {name: key} if on and name else keys)
    if on and not key.encrypts:
        warn(
            f"the board's firmware, {_PLAIN_FIRMWARE}, is too old, so its Bluetooth link is not encrypted; "
            "run `myochaos install` and then `myochaos radio on` again"
        )
    return name
