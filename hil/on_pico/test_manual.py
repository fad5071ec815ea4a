"""Every command in the manual that names a board runs on that board, emulated. Only its length is cut."""

import os
import re
from contextlib import contextmanager
from itertools import pairwise
from pathlib import Path

import pylsl
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import myochaos
from hil import pico as rig
from hil.ble import rig as ble
from hil.emulated import started_firmware
from hil.pico.manual import DEVICE, Command, commands
from hil.signals import real_emg, real_grasps

CHECKOUT = Path(__file__).parents[2]
PAGES = [CHECKOUT / "README.md", *sorted((CHECKOUT / "docs").rglob("*.md"))]
# Of an option that is given twice, the last counts.
SHORT = dict.fromkeys(("record", "check", "live"), "--seconds 2")
SHORT |= {"demo": "--seconds 2 --deep 0", "collect": "--seconds 1 --repetitions 1 --rest 0"}
WALL_CLOCK_ROWS = "True rate|Longest wait of a sample"  # of `check`; an emulator keeps no true time


def distinct_commands():
    """Two that differ only in the name of the serial port are the same."""
    found = {}
    for page in PAGES:
        for board, words in commands(page.read_text()):
            words = tuple(re.sub(r"^(/dev/\S+|COM\d+)$", "auto", word) for word in words)
            if words[0] != "bench":  # It needs the stimulus at the ADC, so test_bench.py runs it.
                found.setdefault(Command(board, words), f"{page.stem} {board}: {' '.join(words)}")
    return [pytest.param(*command, id=name) for command, name in found.items()]


def write_inputs(words, folder, data, cli):
    """The files that the manual takes the reader to have."""
    (folder / "examples").symlink_to(CHECKOUT / "examples")
    if "model.json" in words:
        real_grasps(data, 1)[0].save(folder / "model.json")
    if "my-recording.edf" in words:
        done = cli("convert", data / "plux/emg_bursts.h5", folder / "my-recording.edf", "--end", 2)
        assert done.returncode == 0, done.stderr
    return [str(data / "plux/emg_bursts.h5") if word == "FILE" else word for word in words]


@contextmanager
def plugged_in(board, words, data):
    """The command's words with the emulated board for its DEVICE."""
    if words[0] == "demo":
        yield words
        return
    chip = next((word.removeprefix("source=") for word in words if word.startswith("source=ads")), None)
    options = {"board": board, "chip": chip, "samples": real_emg(data, 4 if chip else 3, 4).counts}
    over_radio = any(word.startswith("ble:") for word in words)
    if over_radio or words[0] == "radio":
        if reason := ble.missing():
            pytest.skip(reason)
        with ble.BleRig(enable=over_radio or words[1] == "off", emulated=options) as radio:
            yield with_device(words, radio.device if over_radio else radio.board.port)
    else:
        with rig.EmulatedPico(None if words[0] == "install" else started_firmware(board), **options) as pico:
            yield with_device(words, pico.port)


@contextmanager
def marker_program(words):
    """The other program whose LSL markers the command records, if it names one."""
    outlets = [
        pylsl.StreamOutlet(pylsl.StreamInfo(name, "Markers", 1, 0, "string", name))
        for option, name in pairwise(words)
        if words[0] == "record" and option == "--markers"
    ]
    yield
    outlets.clear()


def with_device(words, device):
    if not any(map(DEVICE.fullmatch, words)):
        return [*words, device]
    return [device if DEVICE.fullmatch(word) else word for word in words]


@pytest.mark.parametrize(("board", "words"), distinct_commands())
def test_the_command_runs(board, words, cli, data, tmp_path):
    if reason := rig.missing(board):
        pytest.skip(reason)
    with plugged_in(board, write_inputs(words, tmp_path, data, cli), data) as typed:
        environment = os.environ | {"QT_QPA_PLATFORM": "offscreen"}
        with marker_program(words):
            done = cli(*typed, *SHORT.get(words[0], "").split(), cwd=tmp_path, env=environment, input="")
    failed = [row for row in done.stdout.splitlines() if row.endswith("FAILED")]
    assert all(re.search(WALL_CLOCK_ROWS, row) for row in failed), done.stdout
    assert done.returncode == (1 if failed else 0), done.stderr
    recordings = list(tmp_path.rglob("*.xdf"))
    assert recordings or words[0] not in ("record", "collect", "demo")
    for path in recordings:
        result = myochaos.verify(path)
        assert (result.passed, result.lost_samples) == (True, 0), result.summary()


def test_commands_are_found_in_blocks_and_spans_with_their_boards():
    page = """
Try `myochaos record auto -o a.xdf`; `myochaos radio on` and `myochaos live virtual` name no real board.
## On a Pico 2
```sh
# A comment about the Pico W
myochaos check \\
    COM3
$ myochaos install /dev/ttyACM0  # on a Pico
.venv/bin/myochaos demo --board emulated-pico-w
myochaos verify a.xdf
```
## Bluetooth

    myochaos radio off
"""
    assert [(board, " ".join(words)) for board, words in commands(page)] == [
        ("pico-w", "record auto -o a.xdf"),
        ("pico2", "check COM3"),
        ("pico", "install /dev/ttyACM0"),
        ("pico-w", "demo --board emulated-pico-w"),
        ("pico-w", "radio off"),
    ]
    assert {case.values[1][0] for case in distinct_commands()} >= {"install", "check", "record", "radio"}


@settings(max_examples=50, derandomize=True, deadline=None)
@given(
    st.lists(st.from_regex(r"[a-z0-9=,.-]{1,7}", fullmatch=True), max_size=5),
    st.sampled_from(["auto", "COM12", "/dev/ttyACM1", "ble:arm"]),
    st.sampled_from(["```sh\n{}\n```", "    {}  # why", "Run `{}` now.", "| `x` | `{}` |"]),
)
def test_any_command_with_a_device_is_found_whole(options, device, form):
    words = ("record", device, *options)
    assert list(commands(form.format("myochaos " + " ".join(words)))) == [("pico-w", words)]
