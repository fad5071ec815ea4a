"""`--log` and the logger `myochaos`: enough for a bug report, and never a key or a sample."""

import logging
import random
import re
from contextlib import closing

import numpy as np
import pytest

import myochaos
from hil.ble.rig import BleRig, missing
from myochaos._core.log import log
from myochaos.device.firmware import firmware_files
from myochaos.device.links.keys import load_keys
from myochaos.device.links.trace import trace_console
from myochaos.device.links.usb import SerialLink
from myochaos.device.virtual.board import VirtualBoard

KEY = bytes(range(100, 132)).hex()
PRINTED = b'Traceback (most recent call last):\r\n  File "main.py", line 4\r\nOSError: 5\r\n'


def assert_holds_no_payload(text):
    """A payload could slip in as bytes that are not text, as their `repr`, in hex or as a row of numbers."""
    assert re.findall(r"[^ -~\n]|\\x[0-9a-f]{2}|[0-9a-f]{24}|(?:-?\d+[,\s]+){8}", text) == []


def test_a_recording_is_traced_with_versions_and_settings_and_without_its_samples(cli, tmp_path):
    counts = 1_234_000 + np.arange(2000)[:, None] % 1000
    np.savetxt(tmp_path / "in.csv", counts, "%d")
    options = "-o", tmp_path / "r.xdf", "--rate", 1000, "--fast", "--set", "det_m=7"
    myochaos.write(myochaos.read(tmp_path / "in.csv", rate=1000), tmp_path / "in.npz")
    done = cli("--log", tmp_path / "log", "record", f"virtual:{tmp_path / 'in.npz'}", *options)
    assert done.returncode == 0, done.stderr
    text = (tmp_path / "log").read_text()
    assert all(re.match(r"\d{4}-\d\d-\d\d \d\d:\d\d:\d\d,\d{3} ", line) for line in text.splitlines())
    for part in (f"myochaos {myochaos.__version__}, Python 3", "bleak ", '"micropython": "1.', '"det_m": 7'):
        assert part in text
    assert re.search(r"opening .*sent START.*got END.*lost_samples.*closed", text, re.DOTALL)
    assert not re.search(r"\b1234\d{3}\b", text)
    assert_holds_no_payload(text)


@pytest.mark.skipif(bool(missing()), reason=str(missing()))
def test_no_key_is_logged_when_it_is_made_or_used(cli, tmp_path):
    with BleRig(enable=False) as rig:
        assert cli("--log", tmp_path / "log", "radio", "on", rig.board.port, "--name", "arm").returncode == 0
        key = load_keys()["arm"].secret
        cli("--log", tmp_path / "log", "record", "ble:arm", "-o", tmp_path / "r.xdf", "--seconds", 0.5)
    text = (tmp_path / "log").read_text()
    assert re.search("sent RADIO.*sent AUTH_RESPONSE.*got INFO", text, re.DOTALL)
    assert key.hex() not in text and "[removed]" not in text
    assert_holds_no_payload(text)


@pytest.mark.parametrize(
    "command", [("install", KEY), ("radio", "on", "/nonexistent", "--name", KEY.upper())]
)
def test_an_error_is_logged_without_a_key_from_the_arguments(cli, tmp_path, command):
    done = cli("--log", tmp_path / "log", *command)
    text = (tmp_path / "log").read_text()
    assert (done.returncode, KEY in done.stderr.lower(), KEY in text.lower()) == (2, True, False)
    assert re.search(r"arguments: .*\[removed\].*\n.* ERROR .*\[removed\]", text)


def test_a_log_that_cannot_be_opened_stops_the_command(cli, tmp_path):
    done = cli("--log", tmp_path / "absent/log", "devices")
    assert (done.returncode, done.stdout, "absent/log: No such file" in done.stderr) == (2, "", True)


@pytest.mark.parametrize(
    ("module", "fault", "way"),
    [("node", "1 // 0", "got ERROR"), ("links/usb", "UsbLink.wait = lambda *_: 1 // 0", "the board printed")],
)
@pytest.mark.slow
def test_from_python_the_boards_traceback_is_logged_whether_sent_or_printed(caplog, module, fault, way):
    files = firmware_files()
    files[f"myonode/{module}.py"] += f"\n{fault}\n"
    with (
        caplog.at_level(logging.INFO, "myochaos"),
        VirtualBoard(files) as board,
        closing(SerialLink(board.port)) as link,
        pytest.raises(myochaos.BoardError),
    ):
        link.greet()
    assert re.search(f"{way}.*{module}.py.*ZeroDivisionError", caplog.text, re.DOTALL)


def test_a_printed_traceback_is_logged_once_and_alone_wherever_the_stream_is_cut(caplog):
    choose = random.Random(0)
    for _ in range(200):
        stream, held = choose.randbytes(300) + PRINTED + b"2048,2051\r\n" + choose.randbytes(300), b""
        caplog.clear()
        while stream:
            size = choose.randrange(1, 100)
            held, stream = trace_console(held + stream[:size]), stream[size:]
        assert caplog.messages == ["the board printed:\n" + PRINTED.decode().replace("\r", "").rstrip()]


def test_what_a_message_quotes_from_a_port_or_a_file_is_removed(caplog):
    choose = random.Random(0)
    for data in [b"2048,2051\r\n", b"it's", b"'\"\\", *(choose.randbytes(40) for _ in range(200))]:
        log.error("it sends %r; line 3 holds %r", data, "-12.5;3")
    assert set(caplog.messages) == {"it sends [removed]; line 3 holds [removed]"}
