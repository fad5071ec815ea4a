"""Install myochaos into .venv, and run the demo: `python tools/demo.py`. It needs nothing but Python."""

import os
import subprocess
import sys
import venv
from pathlib import Path

CHECKOUT = Path(__file__).resolve().parents[1]
HOME = CHECKOUT / ".venv"
PYTHON = HOME / ("Scripts/python.exe" if os.name == "nt" else "bin/python")


def main() -> int:
    stamp = HOME / "installed"  # which `make` goes by too
    if not stamp.exists() or stamp.stat().st_mtime < (CHECKOUT / "pyproject.toml").stat().st_mtime:
        print(f"Installing myochaos into {HOME} ...", file=sys.stderr, flush=True)
        if not PYTHON.exists():
            venv.create(HOME, with_pip=True, symlinks=os.name != "nt")
        if status := subprocess.call([PYTHON, "-m", "pip", "install", "--quiet", "--editable", CHECKOUT]):
            return status
        stamp.touch()
    return subprocess.call([PYTHON, "-m", "myochaos", "demo", *sys.argv[1:]])


if __name__ == "__main__":
    sys.exit(main())
