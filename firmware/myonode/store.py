"""Settings on the board's filesystem."""

import errno
import json
import os

from myowire.settings import Refusal, changed

TYPE_CHECKING = False
if TYPE_CHECKING:
    from myowire.settings import Settings

_FILE = "myochaos.json"
_VERSION = 1


def load(defaults: "Settings") -> "tuple[Settings, str]":
    """The stored settings, or the defaults and a notice that says why."""
    try:
        with open(_FILE) as file:
            stored = json.loads(file.read(4096))
        if stored["version"] != _VERSION:
            raise Refusal("it is of a later version")
        return changed(defaults, stored["settings"]), ""
    except (OSError, ValueError, KeyError, TypeError, AttributeError, Refusal) as error:
        if isinstance(error, OSError) and error.args[0] == errno.ENOENT:
            return defaults, ""
        return defaults, f"the board's {_FILE} is corrupt ({error}), so it runs on the default settings"


def save(settings: "Settings") -> None:
    """A power cut leaves the old file or the new one, never a part."""
    with open(_FILE + ".new", "w") as file:
        file.write(json.dumps({"version": _VERSION, "settings": settings}))
    os.rename(_FILE + ".new", _FILE)
