"""Run the live window offscreen on the virtual board, and make docs/images/live.png of it."""

import os
import sys
import tempfile
from pathlib import Path

from PIL import Image

ROOT = Path(__file__).resolve().parents[1]
sys.path.insert(0, str(ROOT))

from tools.benchmarks.live import live_window, run_until  # noqa: E402

PICTURE = ROOT / "docs" / "images" / "live.png"


def main() -> None:
    settings = {"hop_ms": 500}
    with tempfile.TemporaryDirectory() as folder, live_window(settings, Path(folder)) as window:
        run_until(lambda: window.monitor.end >= 15.9 * window.monitor.rate)
        shot = os.path.join(folder, "live.png")
        window.grab().save(shot)
        with Image.open(shot) as image:
            image.convert("RGB").quantize(256, Image.Quantize.MAXCOVERAGE).save(PICTURE, optimize=True)
    print(PICTURE)


if __name__ == "__main__":
    main()
