"""The self-test at first start, and a board that cannot start, on the virtual board."""

import json
import runpy
from contextlib import closing
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pytest

import myochaos
from hil.boards import edited, wait_until
from myochaos.device.firmware import firmware_files
from myochaos.device.links.link import Refused
from myochaos.device.links.usb import SerialLink
from myochaos.device.virtual.board import VirtualBoard, write_files
from myochaos.features.conditioning import condition
from myochaos.learn.board_model import unpackaged
from myowire import messages

RECORD = "myochaos-selftest.json"
WRONG_DET = "myonode/features/determinism.py", "on_lines / (w[_POINTS]", "on_lines / (1.05 * w[_POINTS]"
PROBE = "myonode/startup/selftest.py", "    words[at] = words[at]\n"


def greet(board):
    with closing(SerialLink(board.port)) as link:
        return link.greet()


def test_the_known_answers_are_those_of_float64():
    known = runpy.run_path(str(Path(__file__).parents[2] / "firmware/myonode/startup/vectors.py"))
    settings = known["SETTINGS"]
    signals = condition(np.reshape(known["counts"](), (-1, 2)), settings["rate"], settings["notch"])[0].T
    det = [settings[name] for name in ("det_m", "det_delay", "det_neighbors")]
    features = [
        (
            myochaos.rms(x),
            myochaos.median_frequency(x, 1000),
            myochaos.fuzzy_entropy(x),
            myochaos.determinism(x, *det),
        )
        for x in signals
    ]
    np.testing.assert_allclose(known["FEATURES"], features, rtol=1e-5)
    model = unpackaged(known["MODEL"], SimpleNamespace(channels=("a", "b"), settings=settings))
    (confidences,), (strengths,) = model.confidences(signals[None]), model.strengths(signals[None])
    best = confidences.argmax()
    assert known["DECISION"] == pytest.approx((best, confidences[best], strengths[best]), abs=1e-4)


@pytest.mark.parametrize(
    ("fault", "words"),
    [
        (WRONG_DET, "wrong results for DET, so"),
        (
            ("myonode/features/viper/model.py", "total += size\n", "total += 2 * size\n"),
            "for the decision, so",
        ),
        (("myonode/outbox.py", "value >> 16", "value >> 17"), "for the samples, so"),
        (("myonode/features/viper/window.py", "square >> 14", "square >> 15"), "wrong results for RMS"),
        (
            ("myonode/classify/scorer.py", "            self._rate()\n", "            1 / 0\n"),
            "raises ZeroDivision",
        ),
        ((*PROBE, "    at <<= 2\n"), "miscompiles viper code.*flash MicroPython 1.28 or later, or run"),
    ],
)
@pytest.mark.slow
def test_a_board_that_computes_wrongly_refuses_every_request_and_says_why(fault, words):
    with VirtualBoard(edited(*fault, selftest=True)) as board, closing(SerialLink(board.port)) as link:
        for kind in (messages.HELLO, messages.CONFIGURE, messages.START):
            with pytest.raises(Refused, match=words + ".*`myochaos install`"):
                link.ask(kind)


@pytest.mark.slow
def test_it_runs_once_and_again_when_the_firmware_or_micropython_has_changed():
    with VirtualBoard(resettable=True) as board:
        greet(board)
        record = board.folder / RECORD
        passed, written = record.read_text(), record.stat().st_mtime_ns
        board.reset()
        greet(board)
        assert record.stat().st_mtime_ns == written

        record.write_text(passed.replace("; (1, ", "; (0, "))
        assert record.read_text() != passed
        board.reset()
        greet(board)
        assert record.read_text() == passed

        write_files(board.folder, edited(*WRONG_DET, selftest=True))
        for _ in range(2):  # by the self-test, and then by its record
            board.reset()
            with pytest.raises(Refused, match="wrong results for DET"):
                greet(board)


def test_a_self_test_that_never_ends_is_tried_twice_and_then_reported():
    with VirtualBoard(edited(*PROBE, "    while at: __import__('time').sleep(1)\n", True), True) as board:
        record = board.folder / RECORD
        for tries in (1, 2):
            wait_until(
                lambda tries=tries: record.exists() and json.loads(record.read_text())["tries"] == tries
            )
            board.reset()
        with pytest.raises(Refused, match="self-test hangs or crashes"):
            greet(board)


@pytest.mark.parametrize("record", ["", "[]", '{"version": 2}', '{"version": 1, "firmware": 5}'])
@pytest.mark.slow
def test_a_damaged_record_is_made_anew(record):
    with VirtualBoard(firmware_files() | {RECORD: record}) as board:
        assert greet(board)["notice"] == ""
        assert json.loads((board.folder / RECORD).read_text())["fault"] == ""


def test_no_code_of_the_start_or_the_setup_stays_loaded():
    listed = '"protocol": PROTOCOL, "loaded": [name.replace("myonode.", "") for name in sys.modules],'
    with VirtualBoard(
        edited("myonode/dispatcher.py", '"protocol": PROTOCOL,', listed, selftest=True)
    ) as board:
        loaded = greet(board)["loaded"]
        with closing(SerialLink(board.port)) as link:
            link.greet()
            loaded += link.configure({}, save=True)["loaded"]
    assert {"node", "features.engine"} < set(loaded)
    unneeded = "startup standalone watchdog models classify radio configuration allocation budget limits"
    assert [name for name in loaded if any(word in name for word in unneeded.split())] == []


@pytest.mark.parametrize(
    ("line", "words"),
    [
        ("bytearray(1 << 28)", "out of memory, as it has to compile .* run `myochaos install`"),
        ("import absent", "(?s)firmware has stopped.*ImportError: no module named 'absent'"),
    ],
)
def test_a_board_that_cannot_start_gives_the_cause_and_is_not_silent(line, words):
    files = edited("myonode/node.py", "\nclass Node:", f"\n{line}\nclass Node:")
    with VirtualBoard(files) as board, pytest.raises(Refused, match=words):
        greet(board)
