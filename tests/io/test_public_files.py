"""Every public recording, against its format's own library or its raw text."""

import csv

import h5py
import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from myochaos import InputError
from tests.io.samples import read_said


def raw_rows(path):
    return [[cell.strip() for cell in row] for row in csv.reader(path.read_text("utf-8-sig").splitlines())]


def numbers(rows, columns):
    return np.array([[float(row[column] or "nan") for column in columns] for row in rows])


@pytest.mark.slow
def test_every_3dc_trial(data):
    paths = sorted(data.glob("3dc/Participant*/*/*.txt"))
    assert len(paths) == 4 * 8 * 11
    for path in paths:
        recording, told = read_said(path, 1000)
        assert_array_equal(recording.samples, np.loadtxt(path, delimiter=","), err_msg=str(path))
        assert not told


def test_what_is_no_recording_says_what_it_is(data):
    with pytest.raises(InputError, match="list of trials"):
        read_said(data / "3dc/trials.csv", 1000)
    with pytest.raises(InputError, match="JSON"):
        read_said(data / "bids/emg_CustomBipolar/dataset_description.json", 1000)


@pytest.mark.parametrize("name", ["emg_bursts", "emg_fatigue", "emg_1000_hz_8_16_bits"])
def test_opensignals(data, name):
    recording, _ = read_said(data / f"plux/{name}.h5")
    with h5py.File(data / f"plux/{name}.h5") as file:
        raw = [item for device in file.values() for key, item in device["raw"].items() if key != "nSeq"]
        assert_array_equal(recording.samples, np.hstack(raw))
        assert recording.channels == tuple(item.attrs["label"] for item in raw)
    assert (recording.rate, set(recording.units)) == (1000, {"counts"})


@pytest.mark.parametrize("name", ["emg", "emg_1"])
@pytest.mark.slow
def test_biosppy(data, name):
    recording, told = read_said(data / f"biosppy/{name}.txt")
    assert_array_equal(recording.samples, np.loadtxt(data / f"biosppy/{name}.txt", ndmin=2))
    assert (recording.rate, recording.channels, recording.rails, told) == (1000, ("EMG",), ((0, 4095),), "")


@pytest.mark.parametrize(
    ("name", "above", "rate", "count", "unit"),
    [
        ("discover142", 6, "1259", 7, ""),
        ("discover164_basic", 7, "1925.9259", 8, "mV"),
        ("discover170", 7, "1259.2593", 12, "mV"),
    ],
)
def test_trigno_discover(data, name, above, rate, count, unit):
    recording, told = read_said(data / f"delsys/{name}.csv")
    rows = raw_rows(data / f"delsys/{name}.csv")
    emg = [i for i, label in enumerate(rows[5]) if label.startswith("EMG") and rate in rows[above - 1][i]]
    assert len(emg) == count
    assert_array_equal(recording.samples, numbers(rows[above:], emg))
    assert (recording.rate, set(recording.units)) == (float(rate), {unit})
    assert recording.channels[0] == f"{rows[3][0]}: EMG 1"
    assert "ACC X" in told


def test_emgworks_with_emg_at_two_rates(data):
    path = data / "delsys/emgworks.csv"
    (recording, told), (names, *rows) = read_said(path), raw_rows(path)
    assert len(recording.channels) == 7
    assert_array_equal(recording.samples, numbers(rows, [names.index(name) for name in recording.channels]))
    assert recording.rate == pytest.approx(1 / 0.0007941176, rel=1e-6)
    assert "Avanti sensor 1: EMG 1 (EMG, 1925.93 Hz)" in told

    other, _ = read_said(path, channels="Avanti sensor 1: EMG 1")
    assert_array_equal(other.samples, numbers(rows, [1]))
    assert other.rate == pytest.approx(1 / 0.0005192308, rel=1e-6)
    with pytest.raises(InputError, match="not sampled together"):
        read_said(path, channels=["Avanti sensor 1: EMG 1", "Avanti sensor 2: EMG 2"])


def test_trigno_that_was_cut_short(data):
    path = data / "delsys-trigno/truncated_trigno_sample.csv"
    recording, told = read_said(path)
    assert_array_equal(recording.samples, numbers(raw_rows(path)[18:], [1, 15]))
    assert (recording.rate, recording.units) == (1259.259, ("V", "V"))
    assert "cut off" in told and "81,141" in told


@pytest.mark.slow
def test_vicon_csv(data):
    recording, _ = read_said(data / "vicon/analogs.csv")
    rows = raw_rows(data / "vicon/analogs.csv")
    assert_array_equal(recording.samples, numbers(rows[5:], range(2, 40)))
    assert (recording.rate, recording.channels, set(recording.units)) == (2000, tuple(rows[3][2:]), {"V"})


def test_vicon_csv_with_force_plates_and_trajectories(data):
    recording, told = read_said(data / "vicon-nexus/abridged_data.csv")
    rows = raw_rows(data / "vicon-nexus/abridged_data.csv")
    assert_array_equal(recording.samples, numbers(rows[5:11], range(20, 28)))
    assert (recording.rate, recording.channels) == (300, tuple(rows[3][20:28]))
    assert "Fx" in told and "trajectories" in told


def test_c3d(data):
    import ezc3d

    recording, _ = read_said(data / "vicon/markers_analogs.c3d")
    theirs = ezc3d.c3d(str(data / "vicon/markers_analogs.c3d"))
    assert_allclose(recording.samples, theirs["data"]["analogs"][0].T, rtol=1e-6)
    assert list(recording.channels) == theirs["parameters"]["ANALOG"]["LABELS"]["value"]
    assert (recording.rate, recording.samples.shape) == (2000, (11600, 38))


@pytest.mark.parametrize(
    ("folder", "above", "count", "rate"), [("openbci", 5, 8, 250), ("openbci-ganglion", 6, 4, 200)]
)
@pytest.mark.slow
def test_openbci(data, folder, above, count, rate):
    (path,) = (data / folder).glob("*.txt")
    recording, _ = read_said(path)
    assert_array_equal(recording.samples, numbers(raw_rows(path)[above:], range(1, 1 + count)))
    assert (recording.rate, set(recording.units)) == (rate, {"uV"})


@pytest.mark.parametrize("name", ["healthy", "myopathy", "neuropathy"])
@pytest.mark.parametrize("suffix", ["hea", "dat"])
def test_wfdb(data, name, suffix):
    recording, _ = read_said(data / f"physionet/emg_{name}.{suffix}")
    assert_allclose(recording.samples[:, 0], np.fromfile(data / f"physionet/emg_{name}.dat", "<i2") / 10000)
    assert (recording.rate, recording.units) == (4000, ("mV",))


@pytest.mark.parametrize("name", ["amp_on_baseline", "pulse_1", "pulse_max"])
def test_wav(data, name):
    import soundfile

    recording, _ = read_said(data / f"wav/{name}.wav")
    theirs, rate = soundfile.read(data / f"wav/{name}.wav", dtype="int16", always_2d=True)
    assert_array_equal(recording.samples, theirs)
    assert recording.rate == rate == 44100


BIDS = "bids/emg_CustomBipolar/sub-01/emg/sub-01_task-holdWeight_emg"


@pytest.mark.parametrize("name", ["edf/test_generator.bdf", "edf/test_subsecond.edf", f"{BIDS}.edf"])
def test_edf_and_bdf(data, name):
    import pyedflib

    with pyedflib.EdfReader(str(data / name)) as theirs:
        for index, label in enumerate(theirs.getSignalLabels()):
            recording, _ = read_said(data / name, channels=label)
            assert_allclose(recording.samples[:, 0], theirs.readSignal(index), atol=1e-9)
            assert recording.rate == theirs.getSampleFrequency(index)
            assert recording.units == (theirs.getPhysicalDimension(index),)
        onsets, _, texts = theirs.readAnnotations()
    assert [text for _, text in recording.markers] == list(texts)
    assert_allclose([time for time, _ in recording.markers], onsets, atol=1e-6)


@pytest.mark.parametrize("name", ["bids/emg_CustomBipolar", f"{BIDS}.json"])
def test_bids_by_its_folder_or_sidecar(data, name):
    recording, _ = read_said(data / name)
    assert_array_equal(recording.samples, read_said(data / f"{BIDS}.edf")[0].samples)
    assert (recording.format, recording.rate, recording.channels) == ("EMG-BIDS (EDF)", 2000, ("EMG1",))


@pytest.mark.parametrize("name", ["female_1", "female_2", "female_3", "male_1", "male_2"])
@pytest.mark.slow
def test_mat_v5(data, name):
    from scipy.io import loadmat

    path = data / f"uci-grasps/{name}.mat"
    with pytest.raises(InputError, match=r"`variable`: .*cyl_ch1 \(30 x 3000\)"):
        read_said(path, 500)
    recording, told = read_said(path, 500, variable="hook_ch2")
    assert_array_equal(recording.samples, loadmat(path)["hook_ch2"].T)
    assert "each row is read as a channel" in told


@pytest.mark.slow
def test_mat_v73(data):
    from pymatreader import read_mat

    theirs = read_mat(data / "mat73/v73.mat")
    for variable, expected in [
        ("a_matrix", theirs["a_matrix"]),
        ("a_struct.second_level.matrix", theirs["a_struct"]["second_level"]["matrix"]),
        ("a_struct.a_cell_struct_array{2}.matrix", theirs["a_struct"]["a_cell_struct_array"][1]["matrix"]),
    ]:
        assert_array_equal(read_said(data / "mat73/v73.mat", 100, variable=variable)[0].samples, expected)


@pytest.mark.parametrize(("name", "rate"), [("minimal", 10), ("clock_resets", 100)])
@pytest.mark.slow
def test_xdf(data, name, rate):
    import pyxdf

    recording, _ = read_said(data / f"xdf/{name}.xdf")
    streams, _ = pyxdf.load_xdf(data / f"xdf/{name}.xdf", dejitter_timestamps=False)
    signal, markers = sorted(streams, key=lambda stream: isinstance(stream["time_series"], list))
    assert_array_equal(recording.samples[~np.isnan(recording.samples[:, 0])], signal["time_series"])
    assert [[text] for _, text in recording.markers] == markers["time_series"]
    assert recording.rate == rate
