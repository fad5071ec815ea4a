"""The firmware's side of the protocol, on the virtual board."""

import json
import os
import struct
from contextlib import closing

import numpy as np
import pytest

import myochaos
from hil.boards import edited, noise, playing, recorded
from myochaos.device.connect import connect
from myochaos.device.firmware import firmware_files
from myochaos.device.links.link import Refused
from myochaos.device.links.usb import SerialLink
from myochaos.device.rows import decode_rows, encode_rows
from myochaos.device.virtual.board import VirtualBoard
from myowire import messages
from myowire.settings import DEFAULTS


@pytest.fixture
def link():
    with VirtualBoard() as board:
        link = SerialLink(board.port)
        link.greet()
        yield link
        link.close()


def ask(link, kind, **fields):
    return messages.from_json(link.ask(kind, messages.to_json(fields))[2])


def test_the_handshake_gives_identity_abilities_and_settings(link):
    info = link.greet()
    assert (info["protocol"], info["firmware"], info["board"]) == (1, myochaos.__version__, "virtual board")
    assert (info["sources"], info["backends"], info["max_channels"]) == (["injected"], ["viper"], 16)
    assert info["settings"] == DEFAULTS | {"source": "injected"}


def test_garbage_and_unknown_messages_are_passed_over(link):
    link._pipe.write(np.random.default_rng(0).bytes(20000) + b"\xf7\xa5\x10\x00\xff\x07")
    link.send(0x3F, b"from a later host")
    with pytest.raises(Refused, match="knows no message 62"):
        link.ask(0x3E)
    assert ask(link, messages.HELLO, protocol=1, later_field=True)["running"] is False


@pytest.mark.parametrize(
    ("kind", "payload", "words"),
    [
        (messages.START, b"{}", "configure the board before"),
        (messages.CONFIGURE, b"[1", "not a JSON object"),
        (messages.CONFIGURE, b'{"settings": 3}', "must be a JSON object"),
        (messages.CONFIGURE, b'{"settings": {"rate": 9000}}', "rate must be one of"),
        (messages.CONFIGURE, b'{"settings": {"source": "ads1299"}}', "no source 'ads1299'; it has injected"),
        (messages.CONFIGURE, b'{"settings": {"backend": "thumb"}}', "no back end 'thumb'"),
        (messages.MARK, b"early", "running stream"),
    ],
)
@pytest.mark.slow
def test_a_bad_request_gets_its_reason_and_the_board_goes_on(link, kind, payload, words):
    with pytest.raises(Refused, match=words):
        link.ask(kind, payload)
    assert ask(link, messages.CONFIGURE)["stream"]["high"] == 4095


@pytest.mark.parametrize("edge", [2**30, 2**32, 2**53])
@pytest.mark.slow
def test_the_sample_index_is_wide(link, edge):
    first, counts = edge // 1000 * 1000, noise(2000).astype(np.int32)
    ask(link, messages.CONFIGURE, settings={"paced": False})
    link.follow(1)
    ask(link, messages.START, index=first, rows=2000)
    for at in (0, 1000):
        link.send(messages.INJECT, encode_rows(at, counts[at : at + 1000], 0, 4095))
    blocks, starts = [], []
    while (frame := link.receive(20))[0] != messages.END:
        if frame[0] == messages.SAMPLES:
            blocks.append(decode_rows(frame[2]))
            assert blocks[-1].index == first + sum(len(block.counts) for block in blocks[:-1])
        elif frame[0] == messages.FEATURES:
            starts.append(struct.unpack(messages.FEATURES_LAYOUT, frame[2])[0])
    np.testing.assert_array_equal(np.concatenate([block.counts for block in blocks]), counts)
    assert starts == [first, first + 1000]


@pytest.mark.slow
def test_only_saved_settings_are_stored_and_a_new_start_finds_them():
    with VirtualBoard() as board:
        link = SerialLink(board.port)
        link.greet()
        ask(link, messages.CONFIGURE, settings={"rate": 4000}, save=True)
        assert ask(link, messages.CONFIGURE, settings={"channels": 2})["settings"]["rate"] == 4000
        link.close()
        stored = (board.folder / "myochaos.json").read_text()
    assert json.loads(stored)["version"] == 1
    with (
        VirtualBoard(firmware_files() | {"myochaos.json": stored}) as board,
        connect(board.port, {}, None) as again,
    ):
        assert (again.rate, again.settings["channels"]) == (4000, 1)


@pytest.mark.parametrize(
    "stored",
    [
        "",
        '{"version": 1, "sett',
        "[]",
        '{"version": 1, "settings": {"rate": 5}}',
        '{"version": 2}',
        "\x00" * 50,
    ],
)
@pytest.mark.slow
def test_corrupt_settings_give_the_defaults_and_a_warning(stored):
    with VirtualBoard(firmware_files() | {"myochaos.json": stored}) as virtual:
        with pytest.warns(myochaos.MyochaosWarning, match="corrupt .* default settings"):
            board = connect(virtual.port, {}, None)
        assert board.rate == 1000
        board.close()


def test_an_exception_in_a_feature_costs_one_window_and_is_reported(tmp_path):
    line = "            worker.load(ring, start)\n"
    files = edited("myonode/features/engine.py", line, f"            assert start != 1000, 'planted'\n{line}")
    with pytest.warns(myochaos.MyochaosWarning, match="AssertionError: planted"):
        path = recorded(tmp_path / "r.xdf", noise(3000), files=files)
    assert myochaos.verify(path).status[:, 0].tolist() == ["passed", "unchecked", "passed"]
    assert [text for _, text in myochaos.read(path).markers] == ["board error: AssertionError: planted"]


def test_a_source_that_always_fails_ends_the_run_with_a_reason():
    line = "        samples = limit if self._loops else min(limit, self.received - self.played)\n"
    files = edited("myonode/sources/injected.py", line, "        raise OSError(5)\n")
    with (
        playing(noise(1000), files=files) as board,
        pytest.warns(myochaos.MyochaosWarning, match="OSError"),
        pytest.raises(myochaos.BoardError, match="keeps failing"),
    ):
        list(board.stream())


@pytest.mark.slow
def test_the_heap_does_not_shrink_from_run_to_run():
    with playing(noise(40000, 2), 8000) as board:
        free = [list(board.stream())[-1].free_heap for _ in range(4)]
    assert free[-1] >= free[1] - 512


def test_the_board_ends_when_its_host_is_gone():
    with VirtualBoard() as board:
        link = SerialLink(board.port)
        link.greet()
        link.close()
        for descriptor in range(3, 256):
            if os.isatty(descriptor) and os.ttyname(descriptor) == board.port:
                os.dup2(os.open(os.devnull, os.O_RDONLY), descriptor)
        assert board.process.wait(30) == 0


def test_a_repeated_request_gets_its_refusal_again_and_is_not_carried_out_twice():
    line = "    node.claim(link)\n"
    files = edited("myonode/configuration.py", line, "    raise Refusal(str(time.ticks_us()))\n")
    with VirtualBoard(files) as board, closing(SerialLink(board.port)) as link:
        link.greet()
        said = []
        for tag in (77, 77, 78):
            link.send(messages.CONFIGURE, b"{}", tag)
            with pytest.raises(Refused) as refusal:
                link._answer(tag, 30)
            said.append(str(refusal.value))
    assert said[0] == said[1] != said[2]
