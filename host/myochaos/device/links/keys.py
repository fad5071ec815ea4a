"""The keys of the boards whose radio this user has enabled."""

import json
import os
import sys
import tempfile
from dataclasses import dataclass, field
from pathlib import Path

from myochaos.errors import BoardError, InputError
from myowire import radio

_VERSION = 2


@dataclass(frozen=True)
class Key:
    """A key serves either an encrypted link or, as those of myochaos 0.1.0 do, a plain one. Never both."""

    secret: bytes = field(repr=False)
    encrypts: bool


def keys_path() -> Path:
    """Windows has no file modes, but keeps a user's APPDATA private. Keys stay where they already are."""
    chosen, roaming = os.environ.get("XDG_CONFIG_HOME"), os.environ.get("APPDATA")
    path = Path(chosen or Path.home() / ".config", "myochaos", "keys.json")
    if sys.platform == "win32" and roaming and not chosen and not path.exists():
        return Path(roaming, "myochaos", "keys.json")
    return path


def _parsed(texts: dict[str, str], encrypts: bool) -> dict[str, Key]:
    keys = {name: Key(bytes.fromhex(text), encrypts) for name, text in texts.items()}
    for name, key in keys.items():
        if len(key.secret) != radio.KEY_BYTES:
            raise ValueError(f"the key of {name} does not have {radio.KEY_BYTES} bytes")
    return keys


def load_keys() -> dict[str, Key]:
    """By the board's name."""
    path = keys_path()
    if not path.exists():
        return {}
    try:
        stored = json.loads(path.read_text("utf-8"))
        if stored["version"] <= _VERSION:
            return _parsed(stored["keys"], False) | _parsed(stored.get("encryption_keys", {}), True)
    except (ValueError, LookupError, TypeError, AttributeError) as error:
        cause = f"{type(error).__name__}: {error}"
        raise InputError(f"{path} is damaged ({cause}); remove it, and enable each radio again") from None
    raise InputError(f"{path} is of a later version; upgrade myochaos")


def key_of(name: str) -> Key:
    keys = load_keys()
    if name not in keys:
        known = f"there are keys for {', '.join(sorted(keys))}" if keys else "there is none yet"
        raise BoardError(
            f"{keys_path()} has no key for {name} ({known}); plug the board in and run `myochaos radio on`"
        )
    return keys[name]


def save_keys(keys: dict[str, Key]) -> None:
    """Atomically, and for the user's eyes alone.

    A file with no encryption key is of version 1, which myochaos 0.1.0 opens. That program refuses version 2,
    and so cannot drop the keys that it does not understand.
    """
    stored = {
        "version": 1,
        "keys": {name: key.secret.hex() for name, key in keys.items() if not key.encrypts},
    }
    if encrypting := {name: key.secret.hex() for name, key in keys.items() if key.encrypts}:
        stored |= {"version": _VERSION, "encryption_keys": encrypting}
    path = keys_path()
    path.parent.mkdir(parents=True, exist_ok=True)
    with tempfile.NamedTemporaryFile("w", dir=path.parent, delete=False) as file:
        json.dump(stored, file, indent=2)
    os.replace(file.name, path)
