"""Each export is read back by its format's own library, and by `read`."""

import csv
import json
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal

from myochaos import InputError, Recording, write
from tests.io.samples import COUNTS, VOLTS, read_said, said

MARKERS = ((0.05, "grip"), (0.3, 'lâcher, "now"'))
WHOLE = Recording(COUNTS, 1000.0, ("Biceps", 'a,"b"'), ("counts", "counts"), MARKERS)
HOLED = replace(WHOLE, samples=VOLTS.copy(), units=("mV", "mV"))
HOLED.samples[100:120] = HOLED.samples[200:210, 1] = np.nan
PRESENT = ~np.isnan(HOLED.samples)
HALF_STEP = {"edf": 1.1 * np.ptp(VOLTS) / 2**17, "bdf": 1.1 * np.ptp(VOLTS) / 2**25}


def test_csv(tmp_path):
    _, told = said(write, HOLED, tmp_path / "x.csv")
    with (tmp_path / "x.csv").open(encoding="utf-8", newline="") as file:
        names, *rows = csv.reader(file)
    assert names == ["time (s)", "Biceps (mV)", 'a,"b" (mV)', "marker"]
    assert_array_equal(np.array(rows)[:, :3].astype(float), np.c_[np.arange(400) / 1000, HOLED.samples])
    assert tuple((float(row[0]), row[3]) for row in rows if row[3]) == MARKERS
    assert not told


def test_a_formula_stays_text_in_csv(tmp_path):
    write(replace(WHOLE, channels=("=1+1", "<script>"), markers=((0.1, "@cmd"),)), tmp_path / "x.csv")
    text = (tmp_path / "x.csv").read_text()
    assert ",'=1+1" in text and ",'@cmd" in text
    recording, _ = read_said(tmp_path / "x.csv")
    assert (recording.channels, recording.markers) == (("=1+1", "<script>"), ((0.1, "@cmd"),))


@pytest.mark.parametrize("kind", ["edf", "bdf"])
def test_edf_and_bdf(tmp_path, kind):
    import pyedflib

    _, told = said(write, HOLED, tmp_path / f"x.{kind}")
    with pyedflib.EdfReader(str(tmp_path / f"x.{kind}")) as file:
        assert file.filetype == getattr(pyedflib, f"FILETYPE_{kind.upper()}PLUS")
        assert (tuple(file.getSignalLabels()), file.getPhysicalDimension(0)) == (HOLED.channels, "mV")
        assert list(file.getSampleFrequencies()) == [1000, 1000]
        values = np.column_stack([file.readSignal(0), file.readSignal(1)])
        onsets, lengths, texts = file.readAnnotations()
    assert_allclose(values[PRESENT], VOLTS[PRESENT], rtol=0, atol=HALF_STEP[kind])
    assert list(texts) == ["grip", "BAD_ACQ_SKIP", 'BAD_ACQ_SKIP@@a,"b"', MARKERS[1][1]]
    assert_allclose(onsets, [0.05, 0.1, 0.2, 0.3])
    assert_allclose(lengths[1:3], [0.02, 0.01])
    assert not told


@given(
    kind=st.sampled_from(["edf", "bdf"]),
    rate=st.sampled_from([250, 1000, 1259.259, 1925.9259, 2048, 44100]) | st.floats(100, 10_000),
    length=st.integers(3, 400),
    scale=st.sampled_from([1e-5, 1e-3, 1, 1e3, 1e5]),
    offset=st.sampled_from([0, -3, 20]),
)
@pytest.mark.slow
def test_edf_at_any_rate_length_and_scale(tmp_path_factory, kind, rate, length, scale, offset):
    import pyedflib

    path, values = tmp_path_factory.getbasetemp() / f"x.{kind}", (VOLTS[:length] + offset) * scale
    _, told = said(write, Recording(values, rate, ("a", "b"), ("V", "V")), path, overwrite=True)
    with pyedflib.EdfReader(str(path)) as file:
        theirs, their_rate = file.readSignal(0)[:length], file.getSampleFrequency(0)
        half_step = (file.getPhysicalMaximum(0) - file.getPhysicalMinimum(0)) / file.getDigitalMaximum(0) / 4
    assert_allclose(theirs, values[:, 0], rtol=0, atol=1.001 * half_step)
    assert np.abs(theirs - values[:, 0]).max() <= 0.005 * values[:, 0].std() or "samples of a" in told
    # The header gives a record's duration to a microsecond, and a record of over a second is always allowed.
    assert their_rate == pytest.approx(rate, rel=0.5e-6)
    assert_allclose(read_said(path)[0].samples[:, 0], theirs, rtol=0, atol=half_step / 100)


@pytest.mark.parametrize(("kind", "bits"), [("edf", 16), ("bdf", 24), ("wav", 16), ("wav", 24)])
@pytest.mark.parametrize("signed", [True, False])
def test_counts_at_full_scale_are_kept_exactly(tmp_path, kind, bits, signed):
    counts = np.random.default_rng(1).integers(0, 1 << bits, (400, 2)).astype(float)
    counts[:2] = [[0], [(1 << bits) - 1]]
    counts -= signed << (bits - 1)
    said(write, replace(WHOLE, samples=counts), tmp_path / f"x.{kind}")
    assert_array_equal(read_said(tmp_path / f"x.{kind}")[0].samples, counts)


def test_edf_warns_of_what_it_changes(tmp_path):
    recording = replace(
        WHOLE, samples=COUNTS * 1001, channels=("Flexor carpi radialis", "Flexor carpi ulnaris")
    )
    _, told = said(write, recording, tmp_path / "x.edf")
    assert "rounds the samples" in told and "Flexor carpi radialis to Flexor carpi rad" in told


def test_wav(tmp_path):
    import soundfile

    _, told = said(write, WHOLE, tmp_path / "counts.wav")
    values, rate = soundfile.read(tmp_path / "counts.wav", dtype="int16")
    assert_array_equal(values, COUNTS)
    assert rate == 1000 and "names and units" in told
    assert read_said(tmp_path / "counts.wav")[0].markers == MARKERS

    _, told = said(write, replace(HOLED, rate=1925.9), tmp_path / "volts.wav")
    values, rate = soundfile.read(tmp_path / "volts.wav", dtype="float32")
    assert_array_equal(values[PRESENT], VOLTS[PRESENT].astype(np.float32))
    assert rate == 1926 and "written as 1926 Hz" in told and "cannot store gaps" in told


@pytest.mark.parametrize("kind", ["mat", "npz"])
def test_mat_and_npz(tmp_path, kind):
    from scipy.io import loadmat

    path, told = said(write, HOLED, tmp_path / f"x.{kind}")
    theirs = loadmat(path, simplify_cells=True) if kind == "mat" else np.load(path)
    assert_array_equal(theirs["samples"], HOLED.samples)
    assert (theirs["rate"], tuple(theirs["channels"]), list(theirs["units"])) == (
        1000,
        HOLED.channels,
        ["mV"] * 2,
    )
    assert tuple(zip(theirs["marker_times"], theirs["marker_texts"], strict=True)) == MARKERS
    assert theirs["myochaos_format_version"] == 1 and not told


def test_npy(tmp_path):
    path, told = said(write, HOLED, tmp_path / "x.npy")
    assert_array_equal(np.load(path), HOLED.samples)
    assert "cannot store the rate (1000 Hz), names, units, markers" in told


def test_bids(tmp_path):
    import pyedflib
    from bidsschematools import schema, validator

    root = tmp_path / "study"
    path, _ = said(write, HOLED, root, subject="07", task="grip")
    assert path == root / "sub-07/emg/sub-07_task-grip_emg.bdf"
    checked = validator.validate_bids(str(root))
    assert len(checked["match_listing"]) == 5 and not checked["path_tracking"]

    sidecar, rules = json.loads(path.with_suffix(".json").read_text()), schema.load_schema().rules
    always = [
        rule
        for rule in rules.sidecars.emg.values()
        if not any("sidecar." in s for s in rule.get("selectors", []))
    ]
    required = {
        name.partition("__")[0]
        for rule in always
        for name, need in rule.fields.items()
        if "required" in (need, getattr(need, "level", ""))
    }
    assert "SamplingFrequency" in required and required <= sidecar.keys()
    assert sidecar["SamplingFrequency"] == 1000

    def table(name):
        with path.with_name(f"sub-07_task-grip_{name}.tsv").open(encoding="utf-8", newline="") as file:
            return list(csv.DictReader(file, delimiter="\t"))

    assert [(row["name"], row["type"], row["units"]) for row in table("channels")] == [
        (name, "EMG", "mV") for name in HOLED.channels
    ]
    assert [float(row["onset"]) for row in table("events")] == [0.05, 0.1, 0.2, 0.3]
    with pyedflib.EdfReader(str(path)) as file:
        assert_allclose(file.readSignal(0)[:100], VOLTS[:100, 0], rtol=0, atol=HALF_STEP["bdf"])

    said(write, WHOLE, root, subject="08")
    with pytest.raises(InputError, match="2 recordings"):
        read_said(root)


@pytest.mark.parametrize("name", ["x.csv", "x.edf", "x.bdf", "x.mat", "x.npz", "set"])
@pytest.mark.parametrize(
    "original", [WHOLE, HOLED, replace(WHOLE, markers=())], ids=["counts", "gaps", "bare"]
)
@pytest.mark.slow
def test_read_gives_back_what_was_written(tmp_path, name, original):
    said(write, original, tmp_path / name)
    recording, told = read_said(tmp_path / name)
    step = HALF_STEP.get(name.replace("set", "x.bdf")[2:], 0) if original is HOLED else 0
    assert_allclose(recording.samples, original.samples, rtol=0, atol=step)
    for field in ("rate", "channels", "units", "markers"):
        assert getattr(recording, field) == getattr(original, field)
    assert not told


@pytest.mark.parametrize("name", ["x.csv", "x.edf", "x.mat", "x.npz", "set"])
def test_a_channel_that_was_exported_is_read_whatever_its_name(tmp_path, name):
    original = replace(HOLED, channels=("Force", "EMG"), units=("N", "mV"))
    said(write, original, tmp_path / name)
    assert_allclose(read_said(tmp_path / name, channels="Force,EMG")[0].samples, HOLED.samples, atol=1e-4)


@pytest.mark.parametrize("name", ["x.csv", "x.edf", "x.wav", "x.mat", "x.npz", "x.npy", "set"])
def test_simulated_stays_marked_or_a_warning_says_so(tmp_path, name):
    _, told = said(write, replace(WHOLE, simulated=True), tmp_path / name)
    assert read_said(tmp_path / name, 1000)[0].simulated != ("simulated" in told)


def test_nothing_is_overwritten_unasked(tmp_path):
    (tmp_path / "x.csv").write_text("mine")
    with pytest.raises(InputError, match="`overwrite=True`"):
        write(WHOLE, tmp_path / "x.csv")
    assert (tmp_path / "x.csv").read_text() == "mine"
    write(WHOLE, tmp_path / "x.csv", overwrite=True)
    assert_array_equal(read_said(tmp_path / "x.csv")[0].samples, COUNTS)


@pytest.mark.parametrize("name", ["x.csv", "x.edf", "x.npz", "set"])
def test_a_full_disk_leaves_all_as_it_was(tmp_path, name, monkeypatch):
    def full(descriptor):
        raise OSError(28, "No space left on device")

    (tmp_path / "x.csv").write_text("mine")
    monkeypatch.setattr("os.fsync", full)
    with pytest.raises(OSError, match="No space"):
        write(WHOLE, tmp_path / name, overwrite=True)
    assert [(path.name, path.read_text()) for path in tmp_path.iterdir()] == [("x.csv", "mine")]


@pytest.mark.parametrize(
    ("recording", "name", "message"),
    [
        (WHOLE, "x.mp3", "cannot write 'mp3'"),
        (replace(WHOLE, channels=("a",)), "x.csv", "a name and a unit for each channel"),
        (replace(WHOLE, rate=0), "x.csv", "rate"),
        (replace(WHOLE, samples=COUNTS * 1e9), "x.edf", "too large"),
    ],
)
def test_what_cannot_be_written(tmp_path, recording, name, message):
    with pytest.raises(InputError, match=message):
        write(recording, tmp_path / name)
    assert not list(tmp_path.iterdir())
