"""Vendors' binary formats and MAT exports, from writers other than the library that reads them."""

import random
import struct
from datetime import UTC, datetime
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.io import savemat

from myochaos import InputError
from tests.io import samples
from tests.io.samples import COUNTS, VOLTS, read_said
from tests.io.test_fuzz import damage


@pytest.fixture
def path(tmp_path):
    return tmp_path / "recording"


@pytest.mark.parametrize("pause", [0, 60])
@pytest.mark.slow
def test_spike2_from_ceds_library(path, pause):
    samples.spike2(path, pause)
    recording, told = read_said(path)
    assert_allclose(recording.samples, np.insert(COUNTS, [100] * pause, np.nan, axis=0), rtol=1e-6)
    assert (recording.rate, recording.channels, recording.units) == (1000, ("a", "b"), ("uV", "uV"))
    assert recording.markers == ((pytest.approx(0.25), "grip"),) and "Torque (motion or force)" in told


def brainvision(folder, **options):
    import pybv

    about = {"sfreq": 2048, "ch_names": ["FDI", "APB", "Cz"], "unit": ["µV", "mV", "µV"]}
    about |= {"events": np.array([[256, 7]]), "meas_date": datetime(2024, 3, 1, 10)}
    volts = np.column_stack([VOLTS, VOLTS[:, 0]]).T / 1000
    pybv.write_brainvision(data=volts, fname_base="x", folder_out=folder, **about, **options)
    return folder / "x.vhdr"


@pytest.mark.filterwarnings("ignore:Encountered unsupported voltage")
@pytest.mark.parametrize(("fmt", "suffix"), [("binary_float32", ".vhdr"), ("binary_int16", ".eeg")])
@pytest.mark.slow
def test_brainvision_from_pybv(tmp_path, fmt, suffix):
    path = brainvision(tmp_path, fmt=fmt, resolution=np.array([0.1, 1e-4, 0.1])).with_suffix(suffix)
    recording, told = read_said(path)
    assert_allclose(recording.samples / [1000, 1], VOLTS, atol=1.01e-4)  # one step of the 16-bit file
    assert (recording.rate, recording.channels, recording.units) == (2048, ("FDI", "APB"), ("uV", "mV"))
    assert recording.markers == ((pytest.approx(0.125), "S 7"),) and "Cz (another kind of biosignal)" in told
    assert recording.start_time == datetime(2024, 3, 1, 10)

    path.with_suffix(".vmrk").unlink()
    assert "without markers" in read_said(path)[1]
    path.with_suffix(".eeg").unlink()
    with pytest.raises(InputError, match=r"x\.eeg, is not beside it"):
        read_said(path.with_suffix(".vhdr"))


@pytest.mark.filterwarnings("ignore:Encountered unsupported voltage")
@pytest.mark.slow
def test_a_damaged_brainvision_header(tmp_path):
    path = brainvision(tmp_path)
    original, outcomes = path.read_bytes(), set()
    for seed in range(60):
        path.write_bytes(damage(original, random.Random(seed)))
        try:
            outcomes.add(bool(read_said(path)[0].samples.size))
        except InputError:
            outcomes.add(False)
    assert outcomes == {True, False}


def test_tdms_that_labview_wrote():
    """npTDMS ships this DAQmx recording for its own tests, which give the values of its first samples."""
    import nptdms

    recording, _ = read_said(Path(nptdms.__file__).parent / "test/data/raw1.tdms")
    assert (recording.rate, recording.samples.shape, set(recording.units)) == (50_000, (2000, 7), {"V"})
    assert_allclose(recording.samples[:2, 0], [-0.18402661, 0.14801477], rtol=1e-6)
    assert recording.start_time.tzinfo is UTC


def test_tdms_groups_a_rate_among_the_properties_and_a_cut(path):
    samples.tdms(path, ("Rest", "Grip"), {"Sample Rate (Hz)": 2000})
    with pytest.raises(InputError, match="`variable`: Rest, Grip"):
        read_said(path)
    assert read_said(path, variable="Grip")[0].rate == 2000
    samples.tdms(path, ("Video", "EMG"))
    path.write_bytes(path.read_bytes()[:-80])
    recording, told = read_said(path)
    assert_array_equal(recording.samples[:390], VOLTS[:390])
    assert "cut off" in told and "Video left out" in told


def test_a_cut_off_acq_file_names_the_cause(path):
    samples.acq(path)
    path.write_bytes(path.read_bytes()[:-400])
    with pytest.raises(InputError, match="AcqKnowledge file is cut off"):
        read_said(path)


def test_labchart_blocks_scales_and_dates(path):
    samples.labchart_mat(path, scaleunits=np.full((3, 2), 2), scaleoffset=np.full((3, 2), 1))
    recording, told = read_said(path, variable="2")
    assert_array_equal(recording.samples, (VOLTS[100:] + 1) * 2)
    assert (recording.markers, recording.start_time) == (((0.15, "grip"),), datetime(2024, 3, 1, 18))
    assert recording.units == ("V", "V") and told == "left out: Channel 2 (no samples)"
    samples.labchart_mat(path, samplerate=[[1000, 2000], [0, 0], [1000, 2000]])
    with pytest.raises(InputError, match=r"`variable`.*2000 Hz"):
        read_said(path)


def cell(*items):
    array = np.empty((len(items), 1), object)
    for index, item in enumerate(items):
        array[index, 0] = item
    return array


OT_NAMES = cell("Grid (1)[uV]", "Grid (2)[uV]", "Decomposition of EMG (1)[a.u]", "acquired data[ %(MVC)]")


@pytest.mark.parametrize(
    ("variables", "names", "unit"),
    [
        (
            {"Data": cell(np.hstack([VOLTS, VOLTS])), "Description": OT_NAMES, "SamplingFrequency": 2000},
            ("Grid (1)", "Grid (2)"),
            "uV",
        ),
        (
            {"data": VOLTS, "labels": ["a", "b"], "units": ["mV"] * 2, "isi": 0.5, "isi_units": "ms"},
            ("a", "b"),
            "mV",
        ),
        ({"Ch1": {"title": "FDI", "interval": 0.0005, "units": "V", "values": VOLTS[:, :1]}}, ("FDI",), "V"),
    ],
    ids=["OT Bioelettronica", "AcqKnowledge", "Spike2"],
)
def test_mat_exports(path, variables, names, unit):
    savemat(path, variables, appendmat=False)
    recording, _ = read_said(path)
    assert_array_equal(recording.samples, VOLTS[:, : len(names)])
    assert (recording.rate, recording.channels, set(recording.units)) == (2000, names, {unit})


def matlab_object(name, kind):
    """An array of class 17, which holds the names of the variable, the type system and the class."""

    def element(code, body):
        return struct.pack("<II", code, len(body)) + body + bytes(-len(body) % 8)

    def flags(number):
        return element(6, struct.pack("<II", number, 0))

    reference = flags(13) + element(5, struct.pack("<ii", 1, 1)) + element(1, b"") + element(6, bytes(4))
    return element(
        14, flags(17) + b"".join(element(1, x) for x in (name, b"MCOS", kind)) + element(14, reference)
    )


def test_the_arrays_beside_a_matlab_object_are_read(path):
    samples.mat(path)
    whole, objects = path.read_bytes(), matlab_object(b"T", b"table") + matlab_object(b"note", b"string")
    path.write_bytes(whole[:128] + objects + whole[128:])
    recording, told = read_said(path)
    assert_array_equal(recording.samples, VOLTS)
    assert "T (table), note (string)" in told
    path.write_bytes(whole[:128] + objects)
    with pytest.raises(InputError, match=r"objects are not read.*T \(table\).*table2array"):
        read_said(path)


@pytest.mark.parametrize(
    ("name", "start", "message"),
    [
        ("x", bytes(16) + b"datx", "Delsys EMGworks.*as CSV"),
        ("x", b"S64pl", "64-bit Spike2.*32-bit"),
        ("x.adicht", bytes(range(32)) * 9, "LabChart.*text or MAT"),
        ("x", struct.pack("<hll", 0, 42, 2976), "BIOPAC AcqKnowledge.*text or MAT"),
        ("x", b"\3\0(C) CED 87", "Spike2.*text or MAT"),
    ],
)
def test_a_file_that_is_not_read_names_its_program_and_an_export(tmp_path, name, start, message):
    (tmp_path / name).write_bytes(start + bytes(600))
    with pytest.raises(InputError, match=message):
        read_said(tmp_path / name)
