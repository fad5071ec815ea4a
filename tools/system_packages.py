"""On Debian, install what the tests need and this machine lacks: Chromium, D-Bus, and Qt's libraries."""

import shutil
import sys
from ctypes.util import find_library
from pathlib import Path

sys.path.insert(0, str(Path(__file__).resolve().parents[1]))

from tools.pico_image import SetupError, apt_install

PROGRAMS = {"chromium": ("chromium", "chromium-browser", "google-chrome"), "dbus-daemon": ("dbus-daemon",)}
LIBRARIES = {
    "libegl1": "EGL",
    "libgl1": "GL",
    "libx11-6": "X11",
    "libdbus-1-3": "dbus-1",
    "libfontconfig1": "fontconfig",
    "libglib2.0-0": "glib-2.0",
    "libxkbcommon0": "xkbcommon",
}


def main() -> None:
    absent = [package for package, names in PROGRAMS.items() if not any(map(shutil.which, names))]
    try:
        if shutil.which("apt-get"):
            apt_install(absent + [package for package, name in LIBRARIES.items() if not find_library(name)])
        elif absent:
            raise SetupError(f"install {' and '.join(absent)}, or the tests that need them will skip")
    except SetupError as error:
        print(error, file=sys.stderr)


if __name__ == "__main__":
    main()
