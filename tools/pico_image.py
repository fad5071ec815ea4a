"""Set up the emulated boards: their npm packages, and MicroPython images built from Debian's sources.

An official image in MYOCHAOS_UF2 (board RPI_PICO) or MYOCHAOS_UF2_PICO2 (RPI_PICO2) replaces that build.
Prints the images' paths. What is already there is kept, so a second run takes no time.
"""

import argparse
import fcntl
import os
import re
import shutil
import subprocess
import sys
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from pathlib import Path

import mpy_cross

sys.path.insert(0, str(Path(__file__).resolve().parents[1]))

from hil.pico import image
from hil.pico.boards import CHIPS

# The RP2040 gets MicroPython 1.25, the oldest that we support, and the RP2350 the newest that Debian has.
SUITES = {"rp2040": "trixie", "rp2350": "forky"}
LIBRARY_SUITE = "trixie"  # has the SDK, TinyUSB and mbedtls that both versions are written for
OFFICIAL_IMAGES = "set " + " and ".join(
    f"{chip.variable} to the UF2 for {chip.image}" for chip in CHIPS.values()
)
KEYRING = "/usr/share/keyrings/debian-archive-keyring.gpg"
BUILD_PACKAGES = [
    *("gcc-arm-none-eabi", "libnewlib-arm-none-eabi", "libstdc++-arm-none-eabi-newlib"),
    *("cmake", "make", "g++", "git", "python3", "dpkg-dev", "debian-archive-keyring"),
]
# Of mbedtls, only what `cryptolib` and `hashlib` use is compiled, with the stock configuration.
WITHOUT_TLS = {
    "extmod/extmod.cmake": (r".*(/library/(?!(aes|sha1|sha256|platform_util)\.c)|mp_mbedtls_errors).*\n", ""),
    "ports/rp2/CMakeLists.txt": (r".*mbedtls/mbedtls_port\.c.*", ""),
    "ports/rp2/mpconfigport.h": (r"(#define MICROPY_PY_SSL +)\(1\)", r"\1(0)"),
}
MANIFEST = 'freeze("$(PORT_DIR)/modules")\ninclude("$(MPY_DIR)/extmod/asyncio")\n'


class SetupError(Exception):
    """Setup cannot go on. The text says what to do."""


def say(text: str) -> None:
    print(text, file=sys.stderr, flush=True)


def run(*command: str | Path, cwd: Path | None = None) -> str:
    """The output of a command, which is shown only if it fails."""
    words = [str(word) for word in command]
    # A calling make must not steer the builds in here.
    env = {name: value for name, value in os.environ.items() if name not in ("MAKEFLAGS", "MFLAGS")}
    env["MICROPY_MPYCROSS"] = mpy_cross.mpy_cross  # saves building one for the few frozen modules
    done = subprocess.run(words, cwd=cwd, env=env, capture_output=True, text=True, errors="replace")
    if done.returncode:
        tail = "\n".join(
            line[:300] for line in done.stdout.splitlines()[-20:] + done.stderr.splitlines()[-30:]
        )
        raise SetupError(f"{' '.join(words)} failed:\n{tail}")
    return done.stdout


@contextmanager
def locked(path: Path) -> Iterator[None]:
    """Keep other runs of this script out. The system frees the lock if this one is killed."""
    descriptor = os.open(path, os.O_RDONLY)
    try:
        try:
            fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except BlockingIOError:
            say(f"waiting for another setup in {path}")
            fcntl.flock(descriptor, fcntl.LOCK_EX)
        yield
    finally:
        os.close(descriptor)


def is_installed(package: str) -> bool:
    query = ["dpkg-query", "--show", "--showformat=${db:Status-Status}", package]
    return subprocess.run(query, capture_output=True, text=True).stdout == "installed"


def apt_install(packages: list[str]) -> None:
    absent = [package for package in packages if not is_installed(package)]
    if not absent:
        return
    sudo = [] if os.geteuid() == 0 else ["sudo"] if sys.stdin.isatty() else ["sudo", "-n"]
    if sudo and not (shutil.which("sudo") and subprocess.run([*sudo, "true"]).returncode == 0):
        raise SetupError(f"run this as root, then try again: apt-get install {' '.join(absent)}")
    say(f"installing {' '.join(absent)}")
    apt = [*sudo, "env", "DEBIAN_FRONTEND=noninteractive", "apt-get", "-oDPkg::Lock::Timeout=300"]
    run(*apt, "update")
    run(*apt, "install", "--yes", "--no-install-recommends", *absent)


def install_npm_packages() -> None:
    with locked(image.FOLDER):
        absent = [package for tool, package in (("node", "nodejs"), ("npm", "npm")) if not shutil.which(tool)]
        if absent and not shutil.which("apt-get"):
            raise SetupError("install Node.js 18 or later, with npm, and try again")
        apt_install(absent)
        if not image.npm_stamp().is_file():
            say("installing the npm packages")
            if (modules := image.npm_stamp().parent).is_symlink():
                modules.unlink()  # npm would empty the folder of the checkout that it leads to
            run("npm", "ci", "--ignore-scripts", "--no-audit", "--no-fund", cwd=image.FOLDER)
            image.npm_stamp().touch()


def debian_mirror() -> str:
    """The address of the Debian archive in this machine's own apt sources."""
    release = Path("/etc/os-release").read_text()
    codename = re.search(r"^VERSION_CODENAME=\"?(\w+)", release, re.MULTILINE)
    suites = {"stable", "oldstable", "testing", "unstable", "sid", codename[1] if codename else LIBRARY_SUITE}
    listing = run("apt-get", "indextargets", "--no-release-info", "--format", "$(REPO_URI) $(RELEASE)")
    sources = [line.split() for line in listing.splitlines()]
    mirrors = [source[0] for source in sources if source[-1] in suites]
    if not mirrors or not re.search(r"^ID=debian$", release, re.MULTILINE):
        raise SetupError(f"apt has no Debian archive here; {OFFICIAL_IMAGES}")
    return min(mirrors, key=lambda address: not address.rstrip("/").endswith("/debian"))


def private_apt(work: Path, suites: set[str]) -> list[str]:
    """An apt-get command that knows these suites. The machine's own apt state is not touched."""
    for folder in ("lists/partial", "cache", "none"):
        (work / folder).mkdir(parents=True)
    archive = f"[signed-by={KEYRING}] {debian_mirror()}"
    lines = [f"deb-src {archive} {suite} main\n" for suite in sorted({LIBRARY_SUITE, *suites})]
    (work / "sources.list").write_text(f"deb {archive} {LIBRARY_SUITE} main\n" + "".join(lines))
    folders = {"State::Lists": "lists", "Cache": "cache", "Etc::SourceList": "sources.list"}
    folders |= {"Etc::SourceParts": "none", "Etc::PreferencesParts": "none"}
    apt = ["apt-get", "-oAcquire::Languages=none", "-oAcquire::Retries=3"]
    apt += [f"-oDir::{key}={work / name}" for key, name in folders.items()]
    run(*apt, "update", "--error-on=any")
    return apt


def fetch_source(apt: list[str], package: str, suite: str, work: Path) -> Path:
    """The unpacked source of a package."""
    folder = work / f"{package}-{suite}"
    folder.mkdir()
    run(*apt, "source", f"{package}/{suite}", cwd=folder)
    (tree,) = (path for path in folder.iterdir() if path.is_dir())
    return tree


def fetch_libraries(apt: list[str], work: Path) -> dict[str, Path]:
    """What Debian leaves out of MicroPython's `lib` folder, by its name there."""
    run(*apt, "download", "pico-sdk-source", "tinyusb-source", cwd=work)
    for package in work.glob("*.deb"):
        run("dpkg-deb", "--extract", package, work / "unpacked")
    libraries = {name: work / "unpacked/usr/src" / name for name in ("pico-sdk", "tinyusb")}
    return libraries | {"mbedtls": fetch_source(apt, "mbedtls", LIBRARY_SUITE, work)}


def compile_image(tree: Path, board: str) -> Path:
    """Build the rp2 port, and return the folder with the result."""
    port = tree / "ports/rp2"
    for name, (pattern, replacement) in WITHOUT_TLS.items():
        text, count = re.subn(pattern, replacement, (tree / name).read_text())
        if not count:
            raise SetupError(f"{tree.name} has no '{pattern}' in {name}; give an official UF2 instead")
        (tree / name).write_text(text)
    (tree / "lib/micropython-lib/README.md").touch()
    (port / "manifest.py").write_text(MANIFEST)
    options = [f"MICROPY_BOARD={board}", "PICO_NO_PICOTOOL=1", f"MICROPY_FROZEN_MANIFEST={port}/manifest.py"]
    # Without debug information the code is the same, and compiles sooner.
    options += [f"CMAKE_{language}_FLAGS_MINSIZEREL=-Os -DNDEBUG -g0" for language in ("C", "CXX")]
    run("cmake", "-S", port, "-B", port / "build", *(f"-D{option}" for option in options))
    run("cmake", "--build", port / "build", f"-j{os.cpu_count() or 1}")
    return port / "build"


def build_image(chip: str, tree: Path, libraries: dict[str, Path]) -> None:
    """The result appears by one rename, so an interrupted run leaves nothing half done."""
    for name, folder in libraries.items():
        shutil.rmtree(tree / "lib" / name, ignore_errors=True)
        (tree / "lib" / name).symlink_to(folder)
    built = compile_image(tree, CHIPS[chip].image)
    result = tree / "result"
    for each in CHIPS:
        headers = tree / "lib/pico-sdk/src" / each / "hardware_regs/include/hardware/regs"
        shutil.copytree(headers, result / "registers" / each)
    shutil.copytree(tree / "tests/perf_bench", result / "perf_bench")
    for name in ("firmware.bin", "firmware.elf"):
        shutil.copy(built / name, result)
    shutil.rmtree(image.build_folder(chip), ignore_errors=True)
    result.rename(image.build_folder(chip))


def build_images(wanted: list[str]) -> None:
    """Fill the cache. The builds run side by side, since each has long stretches that use one core."""
    cache = image.build_folder().parent
    cache.mkdir(parents=True, exist_ok=True)
    with locked(cache):
        chips = [chip for chip in wanted if not image.image_path(chip).is_file()]
        if not chips:
            return
        if not shutil.which("apt-get"):
            raise SetupError(f"building needs Debian; {OFFICIAL_IMAGES}")
        for stale in cache.glob("pico-work-*"):
            shutil.rmtree(stale, ignore_errors=True)
        apt_install(BUILD_PACKAGES)
        names = " and ".join(map(str.upper, chips))
        say(f"building MicroPython for the {names}, once; this takes a few minutes")
        work = cache / f"pico-work-{os.getpid()}"
        apt = private_apt(work, {SUITES[chip] for chip in chips})
        libraries = fetch_libraries(apt, work)
        trees = {chip: fetch_source(apt, "micropython", SUITES[chip], work) for chip in chips}
        with ThreadPoolExecutor() as pool:
            for build in [pool.submit(build_image, chip, trees[chip], libraries) for chip in chips]:
                build.result()
        shutil.rmtree(work)


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--npm-only", action="store_true", help="install the npm packages, and no image")
    npm_only = parser.parse_args().npm_only
    try:
        install_npm_packages()
        if npm_only:
            return 0
        given = [chip for chip in CHIPS if image.given_uf2(chip)]
        for chip in given:
            image.load_image(chip)
        build_images([chip for chip in CHIPS if chip not in given])
    except (SetupError, OSError, ValueError) as error:
        say(f"error: {error}")
        return 2
    except KeyboardInterrupt:
        return 130
    for chip in CHIPS:
        print(image.image_path(chip))
    return 0


if __name__ == "__main__":
    sys.exit(main())
