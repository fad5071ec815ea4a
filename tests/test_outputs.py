"""A full disk is named as such and costs no earlier output, and a pipe makes no command wait."""

import errno
import os
from contextlib import contextmanager
from pathlib import Path

import pytest

import myochaos
from myochaos._core.pipes import read_text
from myochaos.analysis.output import save
from myochaos.device.hooks.source import load_hook
from myochaos.io.export import FORMATS
from myochaos.measuring.files import reported
from tests import extremes

pytestmark = pytest.mark.filterwarnings("ignore::myochaos.MyochaosWarning")
posix = pytest.mark.not_on_windows("Windows has no limit on file size and no FIFO")


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    myochaos.write(extremes.recording(extremes.NOISE), "x.npz")


def files():
    return {path: path.read_bytes() for path in Path().rglob("*") if path.is_file()}


@contextmanager
def full_disk(room):
    """No file can grow beyond `room` bytes. What is written must fail by name, and change nothing."""
    import resource

    before, limits = files(), resource.getrlimit(resource.RLIMIT_FSIZE)
    with pytest.raises(OSError) as caught:
        resource.setrlimit(resource.RLIMIT_FSIZE, (room, limits[1]))
        try:
            yield
        finally:
            resource.setrlimit(resource.RLIMIT_FSIZE, limits)
    assert (caught.value.errno, files()) == (errno.EFBIG, before)
    assert "no room on the disk" in caught.value.strerror
    assert Path(os.path.relpath(caught.value.filename)) in before


@posix
@pytest.mark.parametrize("room", [0, 2000])
@pytest.mark.parametrize("format", FORMATS)
def test_an_export_names_the_cause_and_the_file(format, room):
    name = "set" if format == "bids" else f"y.{format}"
    myochaos.write(extremes.recording(extremes.NOISE[::-1]), name)
    with full_disk(room):
        myochaos.write("x.npz", name, overwrite=True)


@posix
@pytest.mark.parametrize(("results", "report"), [("r" * 200, "new"), ("new", "r" * 200), ("r" * 200, None)])
def test_the_files_of_an_analysis_are_replaced_together_or_not_at_all(results, report):
    save(Path("out"), "old", "old")
    with full_disk(100):
        save(Path("out"), results, report)


@posix
@pytest.mark.slow
def test_a_study_that_cannot_save_a_trial_stays_complete(monkeypatch):
    monkeypatch.setattr("myochaos.study.pools.on_cores", lambda work, due: ((job, work(job)) for job in due))
    myochaos.write("x.npz", "y.npz")
    options = {"out": "study", "deep": 0, "features": ["rms"], "reports": False}
    myochaos.analyze(["x.npz", "y.npz"], **options)
    with full_disk(500):
        myochaos.analyze(["x.npz", "y.npz"], window=0.5, **options)


def test_a_failed_bench_keeps_the_last_page_and_result():
    with reported("bench", "good", "out", None, None):
        Path("out/bench.html").write_text("good")
    good = Path("out/bench.json").read_bytes()
    for _ in range(2):
        with pytest.raises(myochaos.InputError):
            myochaos.bench("x.npz", out="out")
    assert (Path("out/bench.html").read_text(), Path("out/bench.old.json").read_bytes()) == ("good", good)
    with reported("bench", "good", "out", None, None):
        pass
    assert not Path("out/bench.old.json").exists()


@pytest.mark.slow
@pytest.mark.parametrize(
    ("fails_at", "error", "old"),
    [
        ("start", OSError, ["r.xdf"]),
        ("samples", OSError, ["r.old1.xdf"]),
        ("samples", KeyboardInterrupt, []),
    ],
)
def test_a_recording_is_kept_until_the_one_that_replaces_it_is_whole(fails_at, error, old, monkeypatch):
    def fail(*_):
        raise error

    def watch(event):
        assert Path("r.old1.xdf").read_text() == "old"
        if isinstance(event, myochaos.Samples):
            fail()

    Path("r.xdf").write_text("old")
    with myochaos.open_board("virtual", fast=True) as board, pytest.raises(error):
        if fails_at == "start":
            monkeypatch.setattr("os.fsync", fail)
        board.record("r.xdf", 0.1, overwrite=True, watch=watch)
    assert [path.name for path, content in files().items() if content == b"old"] == old


@posix
@pytest.mark.parametrize(
    "words",
    [
        *(f"{command} pipe.csv" for command in ("info", "features", "envelope", "analyze", "evaluate")),
        "convert pipe.csv y.npz",
        "convert x.npz pipe.csv --overwrite",
        "features x.npz --mvc pipe.csv",
        "demo pipe.csv",
        "train pipe.csv -o model.json",
        "compare pipe.csv --between group",
        "bench x.npz --limits pipe.csv",
        "bench x.npz --baseline pipe.json",
        "deploy pipe.json virtual",
        "recalibrate pipe.json virtual",
        "record virtual -o r.xdf --model pipe.json",
    ],
)
def test_a_pipe_without_a_writer_is_refused(words):
    os.mkfifo(next(word for word in words.split() if word.startswith("pipe")))
    with pytest.raises(
        (myochaos.InputError, OSError), match=r"pipe that no program|not a regular file|a device; name"
    ):
        extremes.run_command(words.split())


@posix
def test_a_pipe_with_a_writer_is_read():
    os.mkfifo("hook.py")
    with pytest.raises(OSError, match="pipe that no program"):
        load_hook(Path("hook.py"))
    reading, writing = os.pipe()
    os.write(writing, b"x = 1\r\n")
    os.close(writing)
    assert read_text(Path(f"/dev/fd/{reading}")) == "x = 1\n"
    os.close(reading)
