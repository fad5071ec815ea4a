"""The keys of the boards whose radio this user has enabled."""

import json
import os
import tempfile
from pathlib import Path

from myochaos.errors import BoardError, InputError

_VERSION = 1


def keys_path() -> Path:
    return Path(os.environ.get("XDG_CONFIG_HOME") or Path.home() / ".config") / "myochaos" / "keys.json"


def load_keys() -> dict[str, bytes]:
    """By the board's name."""
    path = keys_path()
    if not path.exists():
        return {}
    try:
        stored = json.loads(path.read_text("utf-8"))
        if stored["version"] > _VERSION:
            raise InputError(f"{path} is of a later version; upgrade myochaos")
        return {name: bytes.fromhex(key) for name, key in stored["keys"].items()}
    except (json.JSONDecodeError, UnicodeError, LookupError, TypeError, AttributeError) as error:
        raise InputError(f"{path} is damaged ({error!r}); remove it, and enable each radio again") from None


def key_of(name: str) -> bytes:
    keys = load_keys()
    if name not in keys:
        known = f"there are keys for {', '.join(sorted(keys))}" if keys else "there is none yet"
        raise BoardError(
            f"{keys_path()} has no key for {name} ({known}); plug the board in and run `myochaos radio on`"
        )
    return keys[name]


def save_keys(keys: dict[str, bytes]) -> None:
    """Atomically, and for the user's eyes alone."""
    path = keys_path()
    path.parent.mkdir(parents=True, exist_ok=True)
    with tempfile.NamedTemporaryFile("w", dir=path.parent, delete=False) as file:
        json.dump(
            {"version": _VERSION, "keys": {name: key.hex() for name, key in keys.items()}}, file, indent=2
        )
    os.replace(file.name, path)
