from pathlib import Path

import pytest
from hypothesis import given
from hypothesis import strategies as st

import myochaos
from myochaos.device.address import Address, parse_device


@pytest.mark.parametrize(
    ("device", "kind", "name"),
    [
        ("auto", "auto", ""),
        ("virtual", "virtual", ""),
        (r"virtual:C:\arm.edf", "file", r"C:\arm.edf"),
        ("ble:arm", "ble", "arm"),
        ("lsl:my:amplifier", "lsl", "my:amplifier"),
        ("virtual-com3", "port", "virtual-com3"),
        ("/dev/serial/by-path/usb-0:1", "port", "/dev/serial/by-path/usb-0:1"),
        (Path("COM3"), "port", "COM3"),
    ],
)
def test_a_device_is_parsed(device, kind, name):
    assert parse_device(device) == Address(kind, name)


@given(st.lists(st.sampled_from(["auto", "virtual", "ble", "lsl", ":"]) | st.text(max_size=3)).map("".join))
def test_an_address_prints_as_it_was_given(device):
    assert str(parse_device(device)) == device


@pytest.mark.parametrize(
    ("call", "words"),
    [
        (lambda: myochaos.open_board(3), "`device` must be"),
        (lambda: myochaos.open_board("virtual", play=[1, 2]), "`play` must be a Recording"),
        (lambda: myochaos.open_board("virtual", settings="notch=50"), "`settings` must be a dict"),
        (lambda: myochaos.check("virtual:arm.edf"), "a played file, not a board"),
        (lambda: myochaos.deploy(None, "lsl:arm"), "a stream, not a board"),
        (lambda: myochaos.install("virtual"), "serial port of a real board"),
        (lambda: myochaos.install("COM3", Path(__file__).parent), "`firmware` must be a folder with main.py"),
    ],
)
def test_a_wrong_argument_is_named_before_a_board_is_opened(call, words):
    with pytest.raises(myochaos.InputError, match=words):
        call()
