"""`myochaos analyze` on many files, on the local cores and on a Dask cluster."""

import csv
import json
import os
import re
import signal
import subprocess
import sys
from contextlib import ExitStack, contextmanager

import numpy as np
import pytest

from tests.boards import wait_until

QUICK = ("--no-reports", "--deep", 0)
TONES_HZ = (60, 80, 100, 120, 140, 160)


def tone(path, hz, seconds=3):
    t = np.arange(round(1000 * seconds)) / 1000
    noise = np.random.default_rng(hz).normal(0, 1, len(t))
    np.savetxt(path, np.c_[t, 100 * np.sin(2 * np.pi * hz * t) + noise], "%.3f", ",", header="time,emg (uV)")
    return path


def table(out):
    with (out / "table.csv").open(newline="") as file:
        return list(csv.DictReader(file))


@pytest.fixture(autouse=True)
def one_core(monkeypatch):
    """Each worker takes seconds to start, so only `local` has two."""
    monkeypatch.setenv("MYOCHAOS_THREADS", "1")


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("tones")
    for hz in TONES_HZ:
        tone(folder / f"{hz}.csv", hz)
    return folder


@pytest.fixture(scope="module")
def local(folder, cli, tmp_path_factory):
    """The folder as a study on the local cores, with the deep analysis."""
    out = tmp_path_factory.mktemp("local")
    return out, cli(
        "analyze", folder, "--no-reports", "--out", out, env=os.environ | {"MYOCHAOS_THREADS": "2"}
    )


@contextmanager
def started(*arguments, **options):
    with subprocess.Popen([sys.executable, "-m", *map(str, arguments)], text=True, **options) as process:
        try:
            yield process
        finally:
            process.kill()


@contextmanager
def under_way(*arguments):
    """A study that has just finished its first file."""
    with started("myochaos", "analyze", *arguments, stderr=subprocess.PIPE) as study:
        assert any(line.startswith("[") for line in study.stderr)
        yield study


def test_a_folder_gives_one_tidy_table(local):
    out, done = local
    assert (done.returncode, done.stdout) == (0, f"{out / 'index.html'}\n"), done.stderr
    assert re.findall(r"^\[(\d)/6\]", done.stderr, re.M) == list("123456")
    rows = table(out)
    assert [(row["file"], row["channel"], row["unit"], float(row["start_s"])) for row in rows] == [
        (f"{hz}.csv", "emg", "uV", start) for hz in TONES_HZ for start in range(3)
    ]
    for row in rows:
        assert float(row["mf"]) == pytest.approx(int(row["file"][:-4]), abs=1)
        assert float(row["rms"]) == pytest.approx(100 / np.sqrt(2), rel=0.02)
    assert [row["file"] for row in rows if row["verdict"]] == [f"{hz}.csv" for hz in TONES_HZ]


def test_a_trial_list_with_bad_files(tmp_path, cli):
    tone(tmp_path / "good.csv", 90)
    tone(tmp_path / "short.csv", 90, 0.3)
    (tmp_path / "junk.csv").write_bytes(bytes(range(256)))
    lines = ["file,label,start", "junk.csv,a,", "good.csv,<script>,1", "gone.csv,b,", "short.csv,=1+1,"]
    (tmp_path / "list.csv").write_text("\n".join(lines))
    done = cli("analyze", "list.csv", "--deep", 0, cwd=tmp_path)
    out = tmp_path / "list-analysis"

    assert done.returncode == 1
    assert re.findall(r"^failed: (\S+): (it is neither|No such file)", done.stderr, re.M) == [
        ("junk.csv", "it is neither"),
        ("gone.csv", "No such file"),
    ]
    assert [(row["file"], row["label"], row["start_s"], row["note"]) for row in table(out)] == [
        ("good.csv", "<script>", "1.0", ""),
        ("good.csv", "<script>", "2.0", ""),
        ("short.csv", "'=1+1", "", "short"),
    ]
    page = (out / "index.html").read_text()
    assert "<script" not in page and "&lt;script&gt;" in page
    assert "junk.csv" in page and "gone.csv" in page and "one window needs 1 s" in page
    links = re.findall(r'<a [^>]*href="([^"]+)"', page)
    assert sum(link.endswith("report.html") for link in links) == 2
    assert all(f'id="{link[1:]}"' in page if link[0] == "#" else (out / link).is_file() for link in links)
    manifest = json.loads((out / "study.json").read_text())
    assert manifest["format_version"] == 1 and manifest["complete"]
    assert [bool(trial["error"]) for trial in manifest["trials"]] == [True, False, True, False]


def test_only_what_changed_is_analysed_again(tmp_path, cli):
    files = tone(tmp_path / "a.csv", 70), tone(tmp_path / "b.csv", 90)

    def analysed(*more):
        done = cli("analyze", *files, *QUICK, "--out", tmp_path / "out", *more)
        assert done.returncode == 0, done.stderr
        return sorted(re.findall(r"^\[\d/2\] .*(.)\.csv$", done.stderr, re.M))

    assert analysed() == ["a", "b"]
    tone(files[1], 150)
    assert analysed() == ["b"]
    assert [round(float(row["mf"]), -1) for row in table(tmp_path / "out")] == [70] * 3 + [150] * 3
    assert analysed("--window", 1.5) == ["a", "b"]


def test_an_interrupted_study_goes_on_to_the_same_table(folder, local, cli, tmp_path):
    def finished():
        return {path: path.stat().st_mtime_ns for path in tmp_path.glob("files/*/results.json")}

    arguments, kept = (folder, "--no-reports", "--out", tmp_path), {}
    for stop, status in [(signal.SIGINT, 130), (signal.SIGKILL, -9)]:
        with under_way(*arguments) as study:
            study.send_signal(stop)
            assert "Traceback" not in study.stderr.read()  # this ends only once every worker has gone
            assert study.wait() == status
        assert kept.items() < finished().items() and not (tmp_path / "table.csv").exists()
        kept = finished()

    done = cli("analyze", *arguments)
    assert done.returncode == 0 and f"{len(kept)} of 6 files already analysed" in done.stderr
    assert kept.items() < finished().items()
    assert table(tmp_path) == table(local[0])


def test_a_cluster_that_loses_a_worker_gives_the_same_table(folder, local, tmp_path):
    from distributed import Client

    contact, out = tmp_path / "scheduler.json", tmp_path / "out"
    loopback = "--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"
    common = *loopback, "--scheduler-file", contact
    alone = "--no-nanny", "--nthreads", 1, "--local-directory", tmp_path
    with ExitStack() as stack:
        stack.enter_context(started("dask", "scheduler", "--port", 0, *common))
        workers = [stack.enter_context(started("dask", "worker", "--name", n, *alone, *common)) for n in "ab"]
        client = stack.enter_context(Client(scheduler_file=str(contact), timeout=120, set_as_default=False))
        client.wait_for_workers(2, timeout=120)
        known = client.scheduler_info()["workers"]
        (doomed,) = (address for address, worker in known.items() if worker["name"] == "a")

        with under_way(
            folder, "--no-reports", "--out", out, "--scheduler", client.scheduler.address
        ) as study:
            workers[0].send_signal(signal.SIGSTOP)
            wait_until(lambda: client.processing()[doomed])
            workers[0].kill()
            assert study.wait() == 0, study.stderr.read()
        assert doomed not in client.scheduler_info()["workers"]
    assert (out / "table.csv").read_bytes() == (local[0] / "table.csv").read_bytes()


def test_a_table_that_is_not_ours_is_kept(folder, cli, tmp_path):
    (tmp_path / "table.csv").write_text("mine")
    done = cli("analyze", folder, "--out", tmp_path)
    assert done.returncode == 2 and "is not from a study" in done.stderr
    assert (tmp_path / "table.csv").read_text() == "mine"
