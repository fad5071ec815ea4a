"""Make sure that there is a Chromium for the tests of the report. On Debian, install it."""

import shutil
import sys
from pathlib import Path

sys.path.insert(0, str(Path(__file__).resolve().parents[1]))

from tools.pico_image import SetupError, apt_install

if not any(shutil.which(name) for name in ("chromium", "chromium-browser", "google-chrome")):
    try:
        if not shutil.which("apt-get"):
            raise SetupError("install Chromium, or the tests that need it will skip")
        apt_install(["chromium"])
    except SetupError as error:
        print(error, file=sys.stderr)
