"""Check that pyproject.toml is true: `python tools/platforms.py`.

The package must resolve to wheels alone on each supported system and Python, and the demo must run on the
lowest versions that it allows. Exits with 1 otherwise.
"""

import itertools
import os
import subprocess
import sys
import tempfile
import tomllib
from pathlib import Path

from packaging.specifiers import SpecifierSet

CHECKOUT = Path(__file__).resolve().parents[1]
PROJECT = CHECKOUT / "pyproject.toml"
SYSTEMS = {
    "Windows": "x86_64-pc-windows-msvc",
    "Mac, Apple silicon": "aarch64-apple-darwin",
    "Mac, Intel": "x86_64-apple-darwin",
    "Linux, ARM": "aarch64-manylinux_2_36",
    "Linux, x86": "x86_64-manylinux_2_36",
}
UNSUPPORTED = {("Mac, Intel", "3.14")}  # Numba has no wheel for it, as the README says.
WHEELS = ("--only-binary", ":all:")
ALL = ("--extra", "all", "--no-binary", "docopt")  # This needs no compiler, and has never had a wheel.


def uv(*arguments: str | Path) -> str:
    """What has gone wrong, or nothing."""
    environment = os.environ | {"UV_SYSTEM_CERTS": "1", "MACOSX_DEPLOYMENT_TARGET": "14.0"}
    command = [sys.executable, "-m", "uv", "--quiet", *arguments]
    done = subprocess.run(command, env=environment, capture_output=True, text=True)
    return " ".join(done.stderr.split())[:600] or "it failed" if done.returncode else ""


def supported_pythons() -> list[str]:
    allowed = SpecifierSet(tomllib.loads(PROJECT.read_text("utf-8"))["project"]["requires-python"])
    return [version for minor in range(8, 30) if (version := f"3.{minor}") in allowed]


def resolves(target: str, python: str) -> str:
    where = ("--python-platform", target, "--python-version", python)
    command = ("pip", "compile", PROJECT, *WHEELS, *where)
    return uv(*command) or uv(*command, *ALL)


def demo_runs_on_the_lowest_versions() -> str:
    with tempfile.TemporaryDirectory() as folder:
        python = Path(folder, "venv", "Scripts" if os.name == "nt" else "bin", "python")
        lowest = ("--python", python, "--resolution", "lowest-direct", *WHEELS)
        return (
            uv("venv", "--python", sys.executable, python.parents[1])
            or uv("pip", "install", *lowest, "-r", PROJECT, *ALL)
            or uv("pip", "install", "--python", python, "--no-deps", CHECKOUT)
            or uv("run", "--no-project", "--directory", folder, python, "-m", "myochaos", "demo")
        )


def main() -> int:
    faults = 0
    for (system, target), python in itertools.product(SYSTEMS.items(), supported_pythons()):
        if (system, python) in UNSUPPORTED:
            continue
        faults += bool(fault := resolves(target, python))
        print(f"{system}, Python {python}: {fault or 'wheels alone, but for docopt in [all]'}", flush=True)
    faults += bool(fault := demo_runs_on_the_lowest_versions())
    print(
        f"The lowest versions, Python {sys.version_info[0]}.{sys.version_info[1]}: {fault or 'the demo runs'}"
    )
    return 1 if faults else 0


if __name__ == "__main__":
    sys.exit(main())
