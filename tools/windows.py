"""Test the package as a Windows user has it, under Wine: `make test-windows`. Arguments go to pytest."""

import subprocess
import sys
import tempfile
from pathlib import Path

sys.path.insert(0, str(Path(__file__).resolve().parents[1]))

import numpy as np

import myochaos
from hil.boards import noise
from hil.pico import EmulatedPico
from tools.pico_image import SetupError, say
from tools.wine import CHECKOUT, HOME, PROGRAM_EXE, PYTHON_EXE, windows, wine

_PORT = "COM5"


def require(passed: object, what: str) -> None:
    if not passed:
        raise SetupError(f"under Wine, {what}")


def demo(folder: Path) -> None:
    require(
        wine(PROGRAM_EXE, "demo", "--seconds", "5", "--deep", "1", cwd=folder) == 0, "the demo has failed"
    )
    require(myochaos.verify(folder / "myochaos-demo/recording.xdf").passed, "the demo does not verify")
    require("simulated signal" in (folder / "myochaos-demo/report.html").read_text("utf-8"), "no report came")


def grasps(folder: Path) -> None:
    """From the first trial to a hook, with the window, on the virtual board."""
    trial, hook = "virtual:grasps/subject-1/can_1.xdf", str(CHECKOUT / "examples/servo.py")
    for command in (
        [
            "collect",
            "virtual",
            "--labels",
            "rest,can",
            "--repetitions",
            "2",
            "--seconds",
            "1",
            "--out",
            "grasps",
            "--fast",
        ],
        ["train", "grasps/trials.csv", "-o", "model.json"],
        ["live", trial, "--model", "model.json", "--record", "--seconds", "1", "--out", "live"],
        ["record", trial, "--model", "model.json", "--hook", hook, "-o", "tried.xdf", "--fast"],
    ):
        require(wine(PROGRAM_EXE, *command, cwd=folder) == 0, f"`{command[0]}` has failed")
    for path in (folder / "tried.xdf", next((folder / "live").glob("*.xdf"))):
        require(myochaos.verify(path).passed, f"{path.name} does not verify")


def install_and_record(folder: Path) -> None:
    counts, link = noise(2000, 2), HOME / "prefix" / "dosdevices" / _PORT.lower()
    with EmulatedPico(samples=counts, realtime=True) as pico:
        link.unlink(missing_ok=True)
        link.symlink_to(pico.port)
        try:
            require(wine(PROGRAM_EXE, "install", _PORT) == 0, "`install` has failed")
            options = "-o", "pico.xdf", "--channels", "2", "--seconds", "2"
            require(wine(PROGRAM_EXE, "record", _PORT, *options, cwd=folder) == 0, "`record` has failed")
        finally:
            link.unlink()
    samples = myochaos.read(folder / "pico.xdf").samples
    require(np.array_equal(np.sort(samples, axis=0), np.sort(counts, axis=0)), "other samples were recorded")
    require(myochaos.verify(folder / "pico.xdf").passed, "the recording does not verify")


def main() -> None:
    with windows(), tempfile.TemporaryDirectory(prefix="Łukasz é ") as folder:
        demo(Path(folder))
        grasps(Path(folder))
        install_and_record(Path(folder))
        command = "-m", "pytest", "-n", "auto", "--dist", "worksteal", "-p", "no:cacheprovider", *sys.argv[1:]
        require(wine(PYTHON_EXE, *command, cwd=CHECKOUT) == 0, "tests have failed")


if __name__ == "__main__":
    try:
        main()
    except (SetupError, subprocess.SubprocessError) as error:
        say(str(error))
        sys.exit(1)
