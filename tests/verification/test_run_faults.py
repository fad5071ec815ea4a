"""Faults that leave every result that arrives right: exceptions, drops, false counts and damaged files."""

import os
import pickle

import pytest
from typer.testing import CliRunner

import myochaos
from myochaos.cli.main import app
from myochaos.device.connect import connect
from myochaos.device.virtual.board import VirtualBoard
from myochaos.events import WAS_RESET
from myochaos.io.own import OwnRecording
from myochaos.verification.account import RunAccount
from tests.boards import edited, noise, playback, recorded

pytestmark = [pytest.mark.filterwarnings("ignore::myochaos.MyochaosWarning"), pytest.mark.slow]

ENGINE, STREAM, STATUS = "myonode/features/engine.py", "myonode/stream.py", "myonode/status.py"
EMIT, LOAD = "emit(start * self._factor, channel, values)", "worker.load(ring, start)\n"
SEND = "self.status.unsent_samples += outbox.samples(index, values, samples, lead_off)"
OR_SEND = f"\n{' ' * 20}else: {SEND}"
MUTE = "self._emit = lambda start, *rest: start < 1000 and self._send_features(start, *rest)"
LOST, END = "lost = source.lost()", "else index + samples"
RAISES = ENGINE, LOAD, f"assert start >= 900, 'was\\nplanted'; {LOAD}"
TWENTY = {"window_ms": 100, "hop_ms": 100, "features": ["rms"]}  # windows in 2 s

# The file, the text in it and what replaces it, and the words in which `verify` names the fault.
FAULTS = {
    "raises in 9 of 20 windows": (*RAISES, "9 errors: AssertionError: was planted"),
    "raises with ever new texts": (ENGINE, LOAD, f"assert start < 500, start; {LOAD}", "12 other errors"),
    "raises once as it reads its source": (
        STREAM,
        LOST,
        f"self.n = getattr(self, 'n', 0) + 1; 1 / (self.n - 1); {LOST}",
        "1 error: ZeroDivisionError",
    ),
    "sends one window and claims a million": (
        ENGINE,
        EMIT,
        f"self.dropped = 1000000; start or {EMIT}",
        "dropped_windows as 1,000,000, where this run allows at most 19",
    ),
    "counts a window that it sent": (ENGINE, EMIT, f"self.dropped = 1; {EMIT}", "at most 0"),
    "counts backwards": (
        ENGINE,
        EMIT,
        f"self.dropped -= 1; {EMIT}",
        "-20, where this run allows no negative",
    ),
    "drops one window": (ENGINE, EMIT, f"self.dropped += not start; start and {EMIT}", "DROPPED 1 of 20"),
    "counts decisions with no model": (
        STATUS,
        "classifier else 0",
        "classifier else 3",
        "dropped_decisions as 3",
    ),
    "counts samples that it did not lose": (STATUS, '": self.lost_samples', '": 500', "lost_samples as 500"),
    "counts samples that it did send": (STATUS, '": self.unsent_samples', '": 500', "unsent_samples as 500"),
    "counts overruns with no loss": (STATUS, '": self.overruns', '": 7', "overruns as 7"),
    "counts too many late windows": (STATUS, '"late_windows": 0', '"late_windows": 21', "late_windows as 21"),
    "leaves out samples": (STREAM, SEND, f"if index < 500: {SEND}", "none of its counts explains"),
    "sends a gap that it does not count": (
        STREAM,
        SEND,
        f"if index >= 1000: outbox.packed(messages.GAP, messages.GAP_LAYOUT, index, samples){OR_SEND}",
        "none of its counts explains",
    ),
    "loses samples, and counts no window": (
        STREAM,
        SEND,
        f"if index >= 1000: self.status.lost_samples += samples; {MUTE}{OR_SEND}",
        "DROPPED",
    ),
    "blames the link for its windows": (
        STREAM,
        SEND,
        f"if index >= 1000: self.status.unsent_samples += samples; {MUTE}{OR_SEND}",
        "DROPPED",
    ),
    "sends its samples twice": (STREAM, SEND, f"{SEND}; {SEND}", "sample index goes back"),
    "calls sent samples lost": (
        STREAM,
        SEND,
        f"{SEND}; outbox.raw(messages.GAP, bytes(16))",
        "index goes back",
    ),
    "ends with a wrong index": (STATUS, '"index": stream.index', '"index": 0', "index goes back"),
    "ends without a count": (STATUS, '"late_windows"', '"late"', "was malformed"),
    "raises as it ends": (STREAM, "fields = self.status.report(self)", "assert False", "AssertionError"),
    "gives a load of 700 %": (STATUS, "round(max(0, load), 3)", "7", "load as 7"),
    "ends early": (STREAM, END, f"{END} // 2", "after 1,000 samples, instead of 2,000"),
    "sends a channel that it lacks": (
        ENGINE,
        EMIT,
        f"{EMIT}; {EMIT.replace('channel', '5')}",
        "for channel 5",
    ),
}


@pytest.mark.parametrize("fault", FAULTS)
def test_verify_catches_firmware_that(fault, tmp_path):
    *change, words = FAULTS[fault]
    result = myochaos.verify(recorded(tmp_path / "r.xdf", noise(2000), files=edited(*change), **TWENTY))
    assert result.checked > 0 and result.failed == 0
    assert not result.passed and words in " ".join(result.summary()["faults"])


def run(*arguments):
    return CliRunner().invoke(app, list(map(str, arguments)))


def test_an_exception_fails_record_and_verify_but_not_a_later_playing_of_the_file(tmp_path, monkeypatch):
    path, options = tmp_path / "r.xdf", "--fast --seconds 2 --window 0.1 --set features=rms"
    with monkeypatch.context() as patch:
        patch.setattr("myochaos.device.virtual.board.firmware_files", lambda *_: edited(*RAISES))
        done = run("record", "virtual", "-o", path, *options.split())
    assert done.exit_code == 1 and "The board had 9 errors: AssertionError: was planted." in done.stderr
    done = run("verify", path, "--max-dropped", 1)
    assert done.exit_code == 1 and "The board had 9 errors: AssertionError: was planted." in done.stdout
    assert run("record", f"virtual:{path}", "-o", tmp_path / "again.xdf", "--fast").exit_code == 0
    assert myochaos.verify(tmp_path / "again.xdf").passed


def test_max_dropped_sets_the_share_that_may_be_dropped(tmp_path):
    files = edited(*FAULTS["drops one window"][:3])
    path = recorded(tmp_path / "r.xdf", noise(2000), files=files, **TWENTY)
    assert [run("verify", path, "--max-dropped", share).exit_code for share in (0.049, 0.05)] == [1, 0]
    assert myochaos.verify(path).dropped_share == 1 / 20
    for share in (5, -0.1, float("nan"), "0.1"):
        with pytest.raises(myochaos.InputError, match="`max_dropped` must be a share from 0 to 1"):
            myochaos.verify(path, max_dropped=share)


@pytest.fixture(scope="module")
def sound(tmp_path_factory):
    """A minute, in chunks of under 9 s."""
    return recorded(tmp_path_factory.mktemp("sound") / "r.xdf", noise(60_000), features=["rms"])


def test_a_damaged_file_fails_and_its_share_is_of_the_whole(sound, tmp_path):
    data = bytearray(sound.read_bytes())
    data[OwnRecording(sound)._spans[2].at + 3] ^= 1  # The chunk's length grows by 65,536.
    (tmp_path / "r.xdf").write_bytes(data)
    result = myochaos.verify(tmp_path / "r.xdf")
    assert (result.passed, result.failed, result.status.shape) == (False, 0, (60, 1))
    assert result.checked_share == pytest.approx(result.agreed / 60) and 48 <= result.agreed < 60
    assert result.status[-1, 0] == "passed" and "The file is damaged at byte" in result.run_faults[0]


def test_a_board_that_keeps_resetting_fails(sound):
    account = RunAccount.of(OwnRecording(sound))
    for index in range(3):
        assert not account.faults()
        account.note_marker(index, WAS_RESET)
    assert "reset 3 times" in account.faults()[0]


def test_the_samples_that_raw_every_leaves_out_are_no_fault_but_others_are(tmp_path):
    passed, whole, with_gap = [], noise(12_345), noise(12_345)
    with_gap[900:910] = float("nan")  # among those that are left out
    for samples, files in (
        (whole, None),
        (with_gap, None),
        (whole, edited(STREAM, SEND, f"if index < 2000: {SEND}")),
    ):
        with VirtualBoard(files) as virtual:
            settings = TWENTY | {"raw_every": 10}
            with connect(virtual.port, settings, playback(samples, 3000), True) as board:
                board.record(tmp_path / "r.xdf", overwrite=True)
        passed.append(myochaos.verify(tmp_path / "r.xdf").passed)
    assert passed == [True, True, False]


def test_a_verification_prints_as_the_command_does(sound):
    result = pickle.loads(pickle.dumps(myochaos.verify(sound)))
    assert repr(result) == "<Verification passed: 60 of 60 channel-windows agree>"
    assert f"{result}\n" == run("verify", sound).stdout and "agree on all 60" in str(result)


def test_a_pipe_is_refused_and_not_waited_for(tmp_path):
    os.mkfifo(tmp_path / "r.xdf")
    with pytest.raises(myochaos.InputError, match="not a regular file"):
        myochaos.verify(tmp_path / "r.xdf")
    assert "not a regular file" in str(
        run("record", "virtual", "-o", tmp_path / "r.xdf", "--overwrite").exception
    )
