"""Files that claim or hold too much are refused before anything large is allocated."""

import struct
import subprocess
import sys
import tracemalloc
import zipfile

import h5py
import numpy as np
import pytest

from myochaos import InputError
from myochaos.io import limits
from myochaos.io.own import Header, Writer
from myowire.settings import DEFAULTS
from tests.io import samples
from tests.io.samples import read_said


def patched(make, at, new):
    def build(path):
        make(path)
        data = bytearray(path.read_bytes())
        first = at if isinstance(at, int) else data.index(at)
        data[first : first + len(new)] = new
        path.write_bytes(data)

    return build


def text(lines):
    return lambda path: path.write_text("\n".join(lines))


def sparse(path):
    with path.open("wb") as file:
        file.write(b"1,2\n" * 3000)
        file.truncate(limits.MAX_FILE_BYTES + 1)


def hollow_hdf5(path):
    with h5py.File(path, "w") as file:
        file.create_dataset("device/raw/channel_1", (10**9, 1), "u2", chunks=(1000, 1))


def hollow_npz(path):
    patched(samples.npy, b"(400, 2)", b"(400000000, 2)}")(path)
    content = path.read_bytes()
    with zipfile.ZipFile(path, "w") as archive:
        archive.writestr("emg.npy", content)


def hollow_wfdb(path):
    path.write_text("x 1 1000 900000000\nx.dat 16 200/mV 16 0 0 0 0 EMG\n")
    path.with_suffix(".dat").write_bytes(bytes(200))


def far_cell(path):
    import openpyxl

    book = openpyxl.Workbook()
    book.active["XFD1"] = book.active["A1000000"] = 1
    book.save(path)


def sheet_of(*pieces):
    """A workbook whose sheet inflates: each piece is some XML and how often it is repeated."""

    def build(path):
        samples.xlsx(path)
        with zipfile.ZipFile(path) as archive:
            parts = {name: archive.read(name) for name in archive.namelist()}
        start, end, rest = parts.pop(sheet := "xl/worksheets/sheet1.xml").partition(b"</sheetData>")
        with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED) as archive:
            for name, content in parts.items():
                archive.writestr(name, content)
            archive.writestr(sheet, start + b"".join(xml * count for xml, count in pieces) + end + rest)

    return build


def hollow_recording(path):
    stream = {"low": 0, "high": 4095}
    with Writer(
        path, Header(("ch1",), ("counts",), (1.0,), None, DEFAULTS | {"channels": 1}, {}, stream)
    ) as out:
        out.samples(0, np.ones((100, 1), int))
        out.gap(100, 80_000_000)


CASES = {
    "own": (hollow_recording, "claims 80,000,100 samples, but holds 100"),
    "xlsx": (far_cell, "limit is 4,096"),
    "xlsx cell": (
        sheet_of((b'<row><c t="inlineStr"><is><t>', 1), (b"a", 5_000_000), (b"</t></is></c></row>", 1)),
        "longer than 1,048,576 characters",
    ),
    "xlsx row": (sheet_of((b"<row>", 1), (b"<c><v>1</v></c>", 700_000), (b"</row>", 1)), "row is longer"),
    "xlsx rows": (sheet_of((b"<row><c><v>1</v></c></row>", 1_100_000)), "more than the 1,048,576 rows"),
    "size": (sparse, "limit is 8 GiB"),
    "columns": (text([",".join(["0.5"] * 5000)] * 3), "limit is 4,096"),
    "spaced columns": (text([" ".join(["0.5"] * 100_000)] * 2), "limit is 4,096"),
    "line": (text(["1" * 3_000_000]), "a line is longer"),
    "time": (text(["time,emg", "0,1.5", "0.001,2", "0.002,1", "0.003,2", "1e9,3"]), "too far for a gap"),
    "noraxon": (text([line.replace('"400"', '"9000000000"') for line in samples.noraxon()]), "claims"),
    "emgworks": (text([line.replace(": 400 ", ": 9000000000 ") for line in samples.emgworks()]), "claims"),
    "wav length": (patched(samples.wav, 40, struct.pack("<I", 2_000_000_000)), "claims"),
    "wav channels": (patched(samples.wav, 22, struct.pack("<H", 60_000)), "limit is 4,096"),
    "wav rate": (patched(samples.wav, 24, struct.pack("<I", 4_000_000_000)), "outside the limits"),
    "edf records": (patched(samples.edf, 236, b"99999999"), "claims"),
    "edf signals": (patched(samples.edf, 252, b"9999"), "limit is 4,096"),
    "edf record length": (patched(samples.edf, 256 + 216 * 4, b"99999999"), "claims"),
    "npy": (patched(samples.npy, b"(400, 2)", b"(400000000, 2)}"), "claims"),
    "npz": (hollow_npz, "claims"),
    "mat": (patched(samples.mat, struct.pack("<ii", 1, 1), struct.pack("<ii", 30_000, 30_000)), "claims"),
    "hdf5": (hollow_hdf5, "claims"),
    "wfdb": (hollow_wfdb, "claims"),
    "xdf samples": (patched(samples.xdf, b"\x03\0\0\0\x01\x64", b"\x03\0\0\0\x04\xff\xff\xff\x7f"), "claims"),
    "xdf channels": (
        patched(samples.xdf, b"<name>EMG", b"<channel_count>9999999</channel_count>".ljust(71)),
        "limit is 4,096",
    ),
}


@pytest.mark.parametrize("case", CASES)
@pytest.mark.slow
def test_refused_without_a_large_allocation(tmp_path, case):
    import edfio  # noqa: F401  imports are no part of the measurement
    import pyxdf  # noqa: F401
    import wfdb  # noqa: F401

    build, message = CASES[case]
    build(tmp_path / "x.hea")
    path = tmp_path / "x.hea"
    tracemalloc.start()
    try:
        with pytest.raises(InputError, match=message):
            read_said(path)
        assert tracemalloc.get_traced_memory()[1] < 30e6
    finally:
        tracemalloc.stop()


@pytest.mark.slow
@pytest.mark.parametrize("command", ["info", "features"])
def test_an_archive_that_inflates_past_the_memory_cap_gets_one_line(tmp_path, command):
    resource = pytest.importorskip("resource")
    np.savez_compressed(tmp_path / "x.npz", emg=np.zeros(60_000_000, np.int8), fs=2000)
    done = subprocess.run(
        [sys.executable, "-m", "myochaos", command, tmp_path / "x.npz"],
        preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_AS, (10**9, 10**9)),
        capture_output=True,
        text=True,
    )
    assert (done.returncode, done.stderr.count("\n")) == (2, 1) and "too little memory" in done.stderr


@pytest.mark.slow
def test_a_long_table_is_held_once(tmp_path, monkeypatch):
    """The time column and the samples take 16 bytes a row. Joining pieces would take 32."""
    for name in (
        "timing.stamps.BLOCK_ROWS",
        "channels.columns._PROBE_ROWS",
        "text.table._CHUNK_CELLS",
        "text.decode._PIECE_CHARS",
    ):
        monkeypatch.setattr(f"myochaos.io.{name}", 5000)  # so that what does not grow with the file is small
    peaks = []
    for rows in (150_000, 300_000):
        (tmp_path / "x.csv").write_text(
            "time,emg\n" + "".join(f"{i / 2000},{i % 7 / 8}\n" for i in range(rows))
        )
        tracemalloc.start()
        read_said(tmp_path / "x.csv")
        peaks.append(tracemalloc.get_traced_memory()[1])
        tracemalloc.stop()
    assert peaks[1] - peaks[0] < 22 * 150_000


@pytest.mark.slow
def test_the_limits_are_well_above_real_use(tmp_path):
    grid = np.random.default_rng(0).normal(size=(600, 512)).round(3)
    np.savetxt(tmp_path / "grid.csv", grid, "%g", ",")
    np.testing.assert_array_equal(read_said(tmp_path / "grid.csv", 2048)[0].samples, grid)
