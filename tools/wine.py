"""A Windows CPython under Debian's Wine, with myochaos installed from a wheel, in the user's cache."""

import hashlib
import os
import shutil
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from tools.pico_image import SetupError, apt_install, run, say

CHECKOUT = Path(__file__).resolve().parents[1]
PYTHON = "3.12"
HOME = Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache") / "myochaos" / f"wine-{PYTHON}"
PYTHON_EXE = HOME / "python" / "python.exe"
PROGRAM_EXE = HOME / "python" / "Scripts" / "myochaos.exe"

_SITE = HOME / "python" / "Lib" / "site-packages"
# Later versions of Qt load Windows' ICU library, which Wine 8 does not have.
_FOR_TESTS = ("PySide6-Essentials==6.8.3", "pytest", "pytest-timeout", "pytest-xdist", "hypothesis", "pandas")
ENVIRONMENT = os.environ | {
    "WINEPREFIX": str(HOME / "prefix"),
    "WINEARCH": "win64",
    "WINEDEBUG": "-all",
    "LANG": "C.UTF-8",
    "WINEQT_QPA_PLATFORM": "offscreen",  # Wine passes on a variable of Qt only with this prefix.
    # Wine would download the first two, and its WMI crashes `platform.machine`. The C runtime is Microsoft's.
    "WINEDLLOVERRIDES": "mscoree,mshtml,wbemprox,winedbg.exe,winemenubuilder.exe=;ucrtbase=n,b",
    "WINEPATH": ";".join(f"Z:{HOME / 'python' / part}" for part in ("", "Library/bin", "Scripts")),
}


def wine(*command: str | Path, cwd: Path | None = None) -> int:
    """Run a Windows program, and pass on what it prints. Under Wine, Python can write only to a pipe."""
    streams = {"stdin": subprocess.DEVNULL, "stdout": subprocess.PIPE, "stderr": subprocess.STDOUT}
    with subprocess.Popen(["wine", *command], cwd=cwd, env=ENVIRONMENT, **streams) as process:  # pyright: ignore
        while process.stdout and (data := os.read(process.stdout.fileno(), 1 << 16)):
            sys.stdout.buffer.write(data)
            sys.stdout.buffer.flush()
    return process.returncode


def _quietly(*command: str) -> None:
    """Wine's own processes outlive the command, and must not inherit a pipe of ours."""
    null = subprocess.DEVNULL
    subprocess.run(command, env=ENVIRONMENT, stdin=null, stdout=null, stderr=null)


@contextmanager
def windows() -> Iterator[None]:
    """Within the block Wine runs, and its Python has the checkout's present state installed."""
    if not shutil.which("wine"):
        apt_install(["wine", "wine64"])
    with tempfile.TemporaryDirectory() as folder:
        run(sys.executable, "-m", "pip", "wheel", "--quiet", "--no-deps", "-w", folder, CHECKOUT)
        (wheel,) = Path(folder).glob("*.whl")
        wanted = (CHECKOUT / "pyproject.toml").read_bytes() + Path(__file__).read_bytes()
        stamp = HOME / f"installed-{hashlib.sha256(wanted).hexdigest()[:16]}"
        if not stamp.exists():
            _install_python()
            _install_packages(wheel)
        (HOME / "prefix").mkdir(exist_ok=True)
        try:
            _quietly("wineserver", "--persistent")
            _quietly("wine", "wineboot")
            if not stamp.exists():
                _complete_wine()
                stamp.touch()
            pip = ("-m", "pip", "install", "-q", "--no-index", "--no-deps", "--force-reinstall")
            if wine(PYTHON_EXE, *pip, "--no-warn-script-location", wheel):
                raise SetupError("Windows' pip could not install the wheel")
            yield
        finally:
            _quietly("wineserver", "--kill")


def _install_python() -> None:
    if PYTHON_EXE.exists():
        return
    if not shutil.which("micromamba"):
        raise SetupError("install micromamba, which fetches conda-forge's Python for Windows, and try again")
    say(f"installing Python {PYTHON} for Windows")
    home, platform = PYTHON_EXE.parent, ("--platform", "win-64", "-c", "conda-forge")
    run("micromamba", "create", "-yq", "-r", HOME / "mamba", "-p", home, *platform, f"python={PYTHON}", "pip")
    # Packages that are the same on every system, pip among them, arrive in the layout of this one.
    shutil.copytree(home / "lib" / f"python{PYTHON}" / "site-packages", _SITE, dirs_exist_ok=True)
    for folder in (home / "lib", home / "bin", HOME / "mamba"):
        shutil.rmtree(folder)


def _install_packages(wheel: Path) -> None:
    """uv judges the requirements' markers by the target, where pip would judge them by this machine."""
    say("installing the packages for Windows")
    uv = ("env", "UV_SYSTEM_CERTS=1", sys.executable, "-m", "uv", "pip", "install", "--quiet", "--no-cache")
    target = ("--target", _SITE, "--python-platform", "x86_64-pc-windows-msvc", "--python-version", PYTHON)
    run(
        *uv,
        *target,
        "--only-binary",
        ":all:",
        "--no-binary",
        "docopt",
        f"myochaos[all] @ {wheel}",
        *_FOR_TESTS,
    )
    # pyserial meets two faults of Wine 8: a function is missing, and a read that times out reports an error.
    aborted = "win32.ERROR_OPERATION_ABORTED"
    for name, old, new in (
        ("tools/list_ports_windows.py", "cfgmgr32.CM_MapCrToWin32Err", "cfgmgr32.CM_Get_Parent"),
        ("serialwin32.py", f"GetLastError() != {aborted}:", f"GetLastError() not in ({aborted}, 1460):"),
    ):
        path = _SITE / "serial" / name
        path.write_text(path.read_text("utf-8").replace(old, new), "utf-8")


def _complete_wine() -> None:
    """Report Windows 10, and supply the random generator that extensions written in Rust import."""
    _quietly("wine", "winecfg", "-v", "win10")
    exports, library = HOME / "random.def", HOME / "prefix/drive_c/windows/system32/bcryptprimitives.dll"
    exports.write_text(f"LIBRARY {library.name}\nEXPORTS\nProcessPrng = advapi32.SystemFunction036\n")
    apt_install([] if shutil.which("ld") else ["binutils"])
    run("ld", "-m", "i386pep", "--shared", "-e", "0", "-o", library, exports)
