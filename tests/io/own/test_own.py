import errno
import os
import re
import sys
import warnings
from datetime import datetime
from types import SimpleNamespace

import numpy as np
import pytest
import pyxdf

import myochaos
from myochaos.acquisition.destination import Destination
from myochaos.io.own import Header, OwnRecording, Writer, chunks
from myowire.settings import DEFAULTS

NAMES = ("<script>", 'a,"b" &\x07')
COUNTS = np.random.default_rng(0).integers(-30000, 30000, (6000, 2))


def write(path, high=32767, **options):
    settings = DEFAULTS | {"rate": 2000, "channels": 2}
    header = Header(NAMES, ("uV", "counts"), (0.5, 1.0), None, settings, {}, {"low": -high - 1, "high": high})
    with Writer(path, header, **options) as writer:
        for index in range(0, 6000, 50):
            if index == 3000:
                writer.gap(3000, 50)
            else:
                writer.samples(index, COUNTS[index : index + 50])
            if index % 500 == 0:
                writer._flush()
        writer.features(0, 0, (1, 2, 3, 4))
        writer.features(0, 1, (5, 6, 7, 8))
        writer.features(4000, 0, (9, 10, 11, 12))
        writer.marker(1000, "=1+1 ü")
        writer.gap(6000, 100)
    return path


@pytest.mark.parametrize("high", [32767, 2**23 - 1])
def test_pyxdf_reads_what_we_write(tmp_path, high, caplog):
    streams = {s["info"]["type"][0]: s for s in pyxdf.load_xdf(write(tmp_path / "r.xdf", high))[0]}
    kept = np.r_[:3000, 3050:6000]
    np.testing.assert_array_equal(streams["EMG"]["time_series"], COUNTS[kept])
    np.testing.assert_allclose(streams["EMG"]["time_stamps"], kept / 2000, atol=1e-9)
    description = streams["EMG"]["info"]["desc"][0]
    assert description["myochaos"][0]["format_version"] == ["1"]
    assert description["channels"][0]["channel"][0] == {
        "label": ["<script>"],
        "type": ["EMG"],
        "unit": ["counts"],
        "scale": ["0.5"],
        "scaled_unit": ["uV"],
    }
    features = streams["Features"]
    labels = [channel["label"][0] for channel in features["info"]["desc"][0]["channels"][0]["channel"]]
    assert labels[:5] == ["ch1_rms", "ch1_mf", "ch1_fuzzyen", "ch1_det", "ch2_rms"]
    np.testing.assert_array_equal(features["time_series"], [range(1, 9), [9, 10, 11, 12, *[np.nan] * 4]])
    assert features["time_stamps"].tolist() == [0, 2]
    assert ["=1+1 ü"] in streams["Markers"]["time_series"]
    assert not caplog.records


def test_pyxdf_puts_every_stream_on_the_hosts_clock_and_we_keep_the_index(tmp_path, caplog):
    path = write(tmp_path / "r.xdf", host_time=lambda index: 5000 + index / 2001)
    emg, features, markers = (stream["time_stamps"] for stream in pyxdf.load_xdf(path)[0])
    np.testing.assert_allclose(emg, 5000 + np.r_[:3000, 3050:6000] / 2001, rtol=0, atol=1e-6)
    np.testing.assert_allclose(
        [features[1], markers[1]], 5000 + np.array([4000, 1000]) / 2001, rtol=0, atol=1e-6
    )
    assert myochaos.read(path).markers[0].time_s == 0.5 and not caplog.records


def test_the_start_has_an_offset_without_a_colon_and_is_read_back(tmp_path):
    before = datetime.now().astimezone().replace(microsecond=0)
    (text,) = pyxdf.load_xdf(write(tmp_path / "r.xdf"))[1]["info"]["datetime"]
    started = datetime.fromisoformat(f"{text[:-2]}:{text[-2:]}")  # MNELAB 1.4 puts the colon in
    assert before <= started <= datetime.now().astimezone()
    assert myochaos.read(tmp_path / "r.xdf").start_time == started


def test_read_gives_units_the_true_length_and_the_names(tmp_path):
    recording = myochaos.read(write(tmp_path / "r.xdf"))
    expected = np.vstack([COUNTS * [0.5, 1], np.full((100, 2), np.nan)])
    expected[3000:3050] = np.nan
    np.testing.assert_array_equal(recording.samples, expected)
    assert (recording.rate, recording.channels, recording.units) == (2000, NAMES, ("uV", "counts"))
    assert recording.markers[:2] == ((0.5, "=1+1 ü"), (1.5, "gap: 50 samples lost"))


def opened(path, data):
    """The recording in these bytes, and its warning."""
    path.write_bytes(data)
    with warnings.catch_warnings(record=True, action="always") as seen:
        recording = OwnRecording(path)
    return recording, " ".join(str(each.message) for each in seen)


def chunk_starts(path):
    """The byte at which each chunk starts, with its tag and stream."""
    found, at, size = {}, len(chunks.MAGIC), path.stat().st_size
    with path.open("rb") as file:
        while at < size:
            tag, stream, _, end = chunks.read_chunk(file, at, size)
            found[at], at = (tag, stream), end
    return found


def flipped(data, bit):
    return data[: bit // 8] + bytes([data[bit // 8] ^ 1 << bit % 8]) + data[bit // 8 + 1 :]


def test_a_cut_recording_opens_up_to_the_cut_and_is_not_damaged(tmp_path):
    whole = write(path := tmp_path / "r.xdf").read_bytes()
    in_a_header = [
        at + more for at, kind in chunk_starts(path).items() if kind == (3, 1) for more in range(7)
    ]
    lengths = []
    for cut in (*range(6000, 34000, 1499), *in_a_header[-14:]):
        for zeros in (0, 4096):
            recording, told = opened(path, whole[:cut] + bytes(zeros))
            assert ("is cut off" in told, recording.damage) == (True, "")
            lengths.append(recording.n_samples)
            for index, counts in recording.counts() if not zeros else ():
                np.testing.assert_array_equal(counts, COUNTS[index : index + len(counts)])
    assert max(lengths) > 5000


@pytest.mark.parametrize("is_closed", [True, False])
def test_a_flipped_bit_in_a_chunks_header_costs_that_chunk_at_most(tmp_path, is_closed):
    """Without the footers there is no checksum, as in the files of earlier versions."""
    whole = write(path := tmp_path / "r.xdf").read_bytes()
    starts = chunk_starts(path)
    whole = whole if is_closed else whole[: min(at for at in starts if starts[at][0] == chunks.STREAM_FOOTER)]
    at = [at for at in starts if starts[at] == (3, 1)][3]  # It holds the samples 1050 to 1549.
    # The length, tag, stream, number of rows and flag of the time stamp; then that stamp's upper bytes.
    for bit in (*range(8 * at, 8 * (at + 17)), *range(8 * (at + 23), 8 * (at + 25))):
        recording, told = opened(path, flipped(whole, bit))
        assert "is damaged" in told and "lost 500 samples, the first at 0.525 s" in recording.damage, (
            bit - 8 * at
        )
        assert recording.gaps[:2] == [(1050, 500), (3000, 50)]
        assert (0.525, "gap: 500 samples lost") in recording.markers
        np.testing.assert_array_equal(
            np.vstack([counts for _, counts in recording.counts()]),
            COUNTS[np.r_[:1050, 1550:3000, 3050:6000]],
        )


@pytest.mark.slow
def test_no_flipped_bit_of_a_closed_recording_goes_unnoticed(tmp_path):
    whole = write(path := tmp_path / "r.xdf", host_time=lambda index: index / 2000).read_bytes()
    last, rng = 8 * max(chunk_starts(path)), np.random.default_rng(1)
    bits = (*rng.integers(0, 8 * 4000, 100), *rng.integers(0, last, 200), *range(last, last + 48))
    read = 0
    for bit in (*bits, *range(8 * len(whole) - 400, 8 * len(whole), 5)):
        try:
            recording, _ = opened(path, flipped(whole, bit))
        except myochaos.InputError:
            continue
        assert recording.damage and sum(len(counts) for _, counts in recording.counts()) <= 6000, bit
        read += 1
    assert read > 300


DAMAGE = {
    "a chunk is removed": lambda data, at, end: data[:at] + data[end:],
    "a chunk comes twice": lambda data, at, end: data[:end] + data[at:],
    "bytes are removed": lambda data, at, end: data[: at + 99] + data[at + 104 :],
    "a sector is zeros": lambda data, at, end: data[:at] + bytes(4096) + data[at + 4096 :],
    "the rest is zeros": lambda data, at, end: data[:at] + bytes(len(data) - at),
    "the rest is noise": lambda data, at, end: data[:at] + np.random.default_rng(0).bytes(len(data) - at),
    "it was sent as text": lambda data, at, end: data.replace(b"\n", b"\r\n"),
    "a second file follows": lambda data, at, end: data + data,
    "text follows": lambda data, at, end: data + b"done\n",
    "a marker is changed": lambda data, at, end: data.replace(b"=1+1", b"=1+2"),
    "a scale is changed": lambda data, at, end: data.replace(b"[0.5, ", b"[0.7, "),
}


@pytest.mark.parametrize("name", DAMAGE)
def test_other_damage_is_told_from_a_cut(tmp_path, name):
    whole = write(path := tmp_path / "r.xdf").read_bytes()
    at, end = [at for at, kind in chunk_starts(path).items() if kind == (3, 1)][3:5]
    recording, told = opened(path, DAMAGE[name](whole, at, end))
    assert re.match("is damaged|has changed", recording.damage) and recording.damage in told


def test_a_later_format_is_refused_with_what_to_do(tmp_path):
    path = write(tmp_path / "r.xdf")
    path.write_bytes(path.read_bytes().replace(b"<format_version>1", b"<format_version>2"))
    with pytest.raises(myochaos.InputError, match=r"format 2.*upgrade"):
        myochaos.read(path)


def test_an_existing_file_is_kept(tmp_path):
    (tmp_path / "r.xdf").write_text("mine")
    with pytest.raises(myochaos.InputError, match="exists"):
        write(tmp_path / "r.xdf")
    assert (tmp_path / "r.xdf").read_text() == "mine"


@pytest.fixture(
    params=[
        "this system",
        pytest.param("a model of Windows", marks=pytest.mark.not_on_windows("it has the real locks")),
    ]
)
def locks(request, monkeypatch):
    """As documented for `msvcrt.locking`: it locks bytes from the file's position on, or raises EACCES."""
    if request.param != "this system":
        import fcntl

        def locking(descriptor, mode, count):
            assert (mode, os.lseek(descriptor, 0, os.SEEK_CUR) > 1e12) == (
                2,
                True,
            )  # or readers are locked out
            try:
                fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
            except BlockingIOError:
                raise OSError(errno.EACCES, "Permission denied") from None

        monkeypatch.setitem(sys.modules, "msvcrt", SimpleNamespace(LK_NBLCK=2, locking=locking))
        monkeypatch.setattr("myochaos.io.own.lock.sys", SimpleNamespace(platform="win32"))


def test_a_file_that_is_being_recorded_is_not_overwritten(tmp_path, locks):
    header = OwnRecording(write(path := tmp_path / "r.xdf")).header
    with Writer(path, header, overwrite=True) as first:
        first.samples(0, COUNTS[:10])
        for second in (lambda: write(path, overwrite=True), lambda: Destination(path, overwrite=True)):
            with pytest.raises(myochaos.InputError, match="another program is recording to"):
                second()
    np.testing.assert_array_equal(myochaos.read(path).samples, COUNTS[:10] * [0.5, 1])
    assert OwnRecording(write(path, overwrite=True)).n_samples == 6100
