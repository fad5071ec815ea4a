import struct
import sys

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.io import savemat

from myochaos import InputError
from tests.io import samples
from tests.io.samples import COUNTS, VOLTS, read_said

EXPECTED = {
    samples.wav: ("WAV", COUNTS, 1000, ("ch1", "ch2"), ()),
    samples.npz: ("NumPy", VOLTS, 1000, ("a", "b"), ()),
    samples.mat: ("MATLAB v5", VOLTS, 1000, ("a", "b"), ()),
    samples.mat73: ("MATLAB v7.3", VOLTS, 1000, ("ch1", "ch2"), ()),
    samples.opensignals: (
        "OpenSignals HDF5",
        np.insert(COUNTS[:, :1], [100] * 3, np.nan, axis=0),
        1000,
        ("A1",),
        (),
    ),
    samples.edf: ("EDF+", COUNTS, 100, ("EMG a", "EMG b"), ((1.5, "grip"),)),
    samples.c3d: ("C3D", VOLTS[:, :1].astype(np.float32), 1000, ("VL",), ((0.25, "Left Foot Strike"),)),
    samples.labchart_mat: ("LabChart MAT", VOLTS, 1000, ("a", "b"), ((0.1, "block 2"), (0.25, "grip"))),
    samples.acq: ("BIOPAC AcqKnowledge", COUNTS / 4 - 128, 1000, ("EMG a", "EMG b"), ((0.25, "grip"),)),
    samples.tdms: ("LabVIEW TDMS", VOLTS, 1000, ("a", "b"), ()),
    samples.xlsx: ("xlsx", VOLTS, 1000, ("a", "b"), ()),
    samples.xdf: ("XDF", VOLTS, 1000, ("a", "b"), ((0.25, "grip"),)),
}


@pytest.fixture
def path(tmp_path):
    return tmp_path / "misnamed.csv"


@pytest.mark.parametrize("make", EXPECTED)
def test_each_format_is_known_by_content(path, make):
    make(path)
    recording, _ = read_said(path)
    kind, values, rate, channels, markers = EXPECTED[make]
    assert_array_equal(recording.samples, values)
    assert (recording.format, recording.rate, recording.channels) == (kind, rate, channels)
    assert tuple((round(time, 6), text) for time, text in recording.markers) == markers


@pytest.mark.parametrize(
    ("subtype", "options", "factor"),
    [
        ("PCM_24", {}, 256),
        ("PCM_32", {}, 65536),
        ("PCM_24", {"endian": "BIG"}, 256),
        ("PCM_16", {"format": "WAVEX"}, 1),
        ("PCM_16", {"format": "RF64"}, 1),
        ("FLOAT", {}, 1),
        ("DOUBLE", {}, 1),
    ],
)
def test_wav_encodings(path, subtype, options, factor):
    samples.wav(path, subtype, **options)
    assert_array_equal(read_said(path)[0].samples, COUNTS * factor)


def test_compressed_wav_is_refused(path):
    samples.wav(path, "ULAW")
    with pytest.raises(InputError, match="compressed"):
        read_said(path)


@pytest.mark.parametrize(
    ("make", "lost_bytes", "expected"),
    [
        (samples.wav, 401, COUNTS[:299]),
        (samples.npy, 1601, VOLTS[:299]),
        (samples.edf, 10, COUNTS[:300]),
        (samples.xdf, 10, VOLTS[:300]),
        (samples.mat, 10, VOLTS),
    ],
    ids=["wav", "npy", "edf", "xdf", "mat"],
)
def test_a_file_cut_off_mid_write_opens_up_to_the_cut(path, make, lost_bytes, expected):
    make(path)
    path.write_bytes(path.read_bytes()[:-lost_bytes])
    recording, told = read_said(path, 1000)
    assert_array_equal(recording.samples, expected)
    assert "cut off" in told


def test_a_c3d_file_cut_off_opens_up_to_the_last_whole_frame(path):
    samples.c3d(path)
    data = path.read_bytes()
    first_byte, frame_bytes = 512 * (struct.unpack_from("<H", data, 16)[0] - 1), 4 * (4 + 2 * 10)
    path.write_bytes(data[: first_byte + 25 * frame_bytes + 7])
    recording, told = read_said(path)
    assert_array_equal(recording.samples, VOLTS[:250, :1].astype(np.float32))
    assert "cut off" in told


@pytest.mark.parametrize("make", [samples.npz, samples.mat73, samples.opensignals, samples.xlsx])
def test_a_container_that_lost_its_index_says_so(path, make):
    make(path)
    path.write_bytes(path.read_bytes()[:-1000])
    with pytest.raises(InputError, match="cut off"):
        read_said(path)


def test_a_recorder_that_never_wrote_the_length(path):
    for make, at, unknown in [(samples.wav, 40, bytes(4)), (samples.edf, 236, b"-1      ")]:
        make(path)
        with path.open("r+b") as file:
            file.seek(at)
            file.write(unknown)
        recording, told = read_said(path)
        assert_array_equal(recording.samples, COUNTS)
        assert "cut off" in told


def test_discontinuous_edf_has_gaps(path):
    samples.edf(path)
    path.write_bytes(path.read_bytes().replace(b"EDF+C", b"EDF+D").replace(b"+3\x14\x14", b"+5\x14\x14"))
    assert_array_equal(read_said(path)[0].samples, np.insert(COUNTS, [300] * 200, np.nan, axis=0))


def test_biosemi_trigger_codes_are_markers(path):
    import pyedflib

    status = (1 << 20) + 7 * (np.arange(400) // 50 == 3)
    ranges = {
        f"{kind}_{end}": at
        for kind in ("physical", "digital")
        for end, at in [("min", -(1 << 23)), ("max", (1 << 23) - 1)]
    }
    with pyedflib.EdfWriter(str(path), 2, pyedflib.FILETYPE_BDF) as writer:
        writer.setSignalHeaders(
            [{"label": x, "dimension": "", "sample_frequency": 100, **ranges} for x in ("EXG1", "Status")]
        )
        writer.writeSamples([COUNTS[:, 0].astype(np.int32), status.astype(np.int32)], digital=True)
    recording, _ = read_said(path)
    assert_array_equal(recording.samples, COUNTS[:, :1])
    assert recording.markers == ((1.5, "7"),)


def test_xdf_has_gaps_where_its_stamps_jump_and_other_streams_on_request(path):
    samples.xdf(path, [*range(100), *range(150, 400)])
    recording, told = read_said(path)
    assert_array_equal(recording.samples, np.insert(VOLTS[np.r_[:100, 150:400]], [100] * 50, np.nan, axis=0))
    assert (recording.units, recording.markers) == (("mV", "mV"), ((pytest.approx(0.25), "grip"),))
    assert "x (motion or force, stream Accelerometer stream, 2000 Hz)" in told
    assert read_said(path, channels="x")[0].rate == 2000


def test_wfdb_with_annotations_packed_samples_and_a_cut(tmp_path):
    import wfdb

    where = {"write_dir": str(tmp_path)}
    wfdb.wrsamp("rec", 1000, ["mV", "mV"], ["EMG", "ECG"], VOLTS, fmt=["212", "212"], **where)
    wfdb.wrann("rec", "atr", np.array([250]), ['"'], aux_note=["grip"], **where)
    theirs = wfdb.rdrecord(tmp_path / "rec").p_signal[:, :1]
    recording, told = read_said(tmp_path / "rec.hea")
    assert_allclose(recording.samples, theirs)
    assert recording.markers == ((0.25, "grip"),) and "ECG" in told

    (tmp_path / "rec.dat").write_bytes((tmp_path / "rec.dat").read_bytes()[:901])
    recording, told = read_said(tmp_path / "rec.dat")
    assert_allclose(recording.samples, theirs[:300])
    assert "cut off" in told
    (tmp_path / "rec.dat").unlink()
    with pytest.raises(InputError, match=r"rec\.dat, is not beside it"):
        read_said(tmp_path / "rec.hea")


def test_variables_of_a_mat_file(path):
    variables = {"left": VOLTS[:, 0], "right": VOLTS[:, 1], "t": np.arange(400) / 2000}
    savemat(path, variables | {"runs": np.array([COUNTS, VOLTS[:50]], object)}, appendmat=False)
    with pytest.raises(InputError, match=r"`variable`: left \(1 x 400\), right .*runs\{2\} \(50 x 2\)"):
        read_said(path)
    with pytest.raises(InputError, match="no array of real numbers called 'middle'"):
        read_said(path, variable="middle")
    recording, _ = read_said(path, variable="left,right")
    assert_array_equal(recording.samples, VOLTS)
    assert (recording.rate, recording.channels) == (2000, ("left", "right"))
    assert_array_equal(read_said(path, 1000, variable="runs{2}")[0].samples, VOLTS[:50])


@pytest.mark.parametrize(
    ("array", "expected"),
    [
        (VOLTS[:, 0], VOLTS[:, :1]),
        (VOLTS.T, VOLTS),
        (np.asfortranarray(VOLTS).astype(">f8"), VOLTS),
        ((65535 - COUNTS).astype(np.uint16), 65535 - COUNTS),
        (np.rec.fromarrays([np.arange(400) / 1000, *VOLTS.T], names="time,a,b"), VOLTS),
    ],
)
def test_npy_layouts(tmp_path, array, expected):
    np.save(tmp_path / "x.npy", array)
    assert_array_equal(read_said(tmp_path / "x.npy", 1000)[0].samples, expected)


@pytest.mark.parametrize(
    ("array", "cause"),
    [(np.array([{}, []], object), "pickled"), (np.ones((9, 9, 9)), "shape"), (np.ones(99, complex), "real")],
)
def test_npy_that_holds_no_signal(tmp_path, array, cause):
    np.save(tmp_path / "x.npy", array)
    with pytest.raises(InputError, match=cause):
        read_said(tmp_path / "x.npy", 1000)


@pytest.mark.slow
def test_a_workbook_with_several_tables_needs_the_sheet(tmp_path):
    import openpyxl

    samples.xlsx(tmp_path / "x.xlsx")
    book = openpyxl.load_workbook(tmp_path / "x.xlsx")
    second = book.create_sheet("Trial 2")
    for row in COUNTS.tolist():
        second.append(row)
    book.save(tmp_path / "x.xlsx")
    with pytest.raises(InputError, match="`variable`: Sheet, Trial 2"):
        read_said(tmp_path / "x.xlsx")
    assert_array_equal(read_said(tmp_path / "x.xlsx", 1000, variable="Trial 2")[0].samples, COUNTS)


@pytest.mark.parametrize(("make", "module"), [(samples.edf, "edfio"), (samples.xlsx, "openpyxl")])
def test_a_missing_extra_gives_the_command_that_installs_it(path, make, module, monkeypatch):
    make(path)
    monkeypatch.setitem(sys.modules, module, None)
    with pytest.raises(InputError, match=r'pip install "myochaos\[formats\]"'):
        read_said(path)
