"""Each reader gives the start time that its file states, and a crop moves it."""

import struct
from datetime import UTC, datetime, timedelta, timezone

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from myochaos.io.timing.dates import parse_start
from tests.io import samples
from tests.io.samples import ROWS, VOLTS, read_said, save

MORNING = datetime(2024, 3, 1, 10)
UNIX_S = 1_709_287_200  # 2024-03-01 10:00:00 UTC: 19,783 days and 10 hours


def start_of(path, *arguments, **options):
    """As text, since equal datetimes may differ in their offset."""
    start = read_said(path, *arguments, **options)[0].start_time
    return start and start.isoformat()


@given(
    time=st.datetimes(datetime(1900, 1, 1), datetime(2199, 12, 31)),
    minutes=st.none() | st.integers(-720, 840),
    form=st.sampled_from(["%Y-%m-%dT%H:%M:%S.%f%z", "%d.%m.%Y %H:%M:%S,%f %z", "%m/%d/%Y %I:%M:%S.%f %p%z"]),
)
def test_any_time_as_strftime_writes_it(time, minutes, form):
    time = time.replace(tzinfo=None if minutes is None else timezone(timedelta(minutes=minutes)))
    assert parse_start(time.strftime(form)).isoformat() == time.isoformat()


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("13/03/2024 10:00:00", datetime(2024, 3, 13, 10)),
        ("03/13/2024 10:00:00", datetime(2024, 3, 13, 10)),
        ("03/01/2024 10:00:00", None),
        ("01.03.24 10:00:00", None),
        ("2024-02-30 10:00:00", None),
        ("2024-03-01 10:00:00+99:00", None),
        ("2024-03-01", None),
        ("10:00:00", None),
    ],
)
def test_a_doubtful_date_is_not_guessed(text, expected):
    assert parse_start(text) == expected


@pytest.mark.parametrize(
    ("lines", "expected"),
    [
        (samples.clock_times(), "2024-03-01T10:00:00"),
        (samples.bitalino(), "2024-03-01T09:05:01.070000"),
        (samples.discover(), "2024-03-01T14:05:01"),
        (samples.openbci(), "2020-09-13T12:26:40+00:00"),
        (["Date: 2024-03-01T10:00:00+02:00", *samples.plain()], "2024-03-01T10:00:00+02:00"),
        (["# Date:= 2024-03-01T10:00:00", *samples.biosppy()], "2024-03-01T10:00:00"),
        ([f"[2024-03-01 10:00:00.{i:03}] {a},{b}" for i, (a, b) in ROWS], "2024-03-01T10:00:00"),
        (samples.noraxon(), "2024-03-01T10:00:00"),
        (samples.plain(), None),
        (samples.serial_log(), None),
        (["micros,emg", *(f"{UNIX_S + 1000 * i},{a}" for i, (a, _) in ROWS)], None),
    ],
    ids=lambda value: value[0][:20] if isinstance(value, list) else None,
)
def test_text(tmp_path, lines, expected):
    assert start_of(save(tmp_path, lines)) == expected


@pytest.mark.parametrize("per_second", [1, 1000, 1_000_000])
@pytest.mark.parametrize("rate", [None, 1001])
def test_unix_time_in_any_unit(tmp_path, per_second, rate):
    rows = [f"{(UNIX_S + i / 1000) * per_second:.3f},{a}" for i, (a, _) in ROWS]
    assert start_of(save(tmp_path, ["timestamp,emg", *rows]), rate) == "2024-03-01T10:00:00+00:00"


def test_a_crop_starts_at_its_first_sample(tmp_path):
    path = save(tmp_path, samples.clock_times())
    assert start_of(path, start=0.2495) == "2024-03-01T10:00:00.250000"
    assert start_of(path, end=0.1) == "2024-03-01T10:00:00"


def test_an_xdf_stream_that_starts_late(tmp_path):
    samples.xdf(tmp_path / "x.xdf", range(150, 400), "<datetime>2024-03-01T10:00:00-0500</datetime>")
    assert start_of(tmp_path / "x.xdf") == "2024-03-01T10:00:00.150000-05:00"
    samples.xdf(tmp_path / "x.xdf")
    assert start_of(tmp_path / "x.xdf") is None


def test_wfdb(tmp_path):
    (tmp_path / "x.hea").write_text("x 1 1000 400 10:00:00.25 01/03/2024\nx.dat 16 200/mV 16 0 0 0 0 EMG\n")
    (1000 * VOLTS[:, 0]).astype("<i2").tofile(tmp_path / "x.dat")
    assert start_of(tmp_path / "x.hea") == "2024-03-01T10:00:00.250000"


def test_broadcast_wav(tmp_path):
    samples.wav(path := tmp_path / "x.wav")
    assert start_of(path) is None
    bext = struct.pack("<4sI256s32s32s10s8s264x", b"bext", 602, b"", b"", b"", b"2024:03:01", b"10-00-00")
    path.write_bytes(path.read_bytes()[:12] + bext + path.read_bytes()[12:])
    assert start_of(path) == "2024-03-01T10:00:00"


def test_a_time_variable_beside_an_array(tmp_path):
    np.savez(tmp_path / "x.npz", emg=VOLTS, time=UNIX_S + np.arange(len(VOLTS)) / 1000)
    assert read_said(tmp_path / "x.npz")[0].start_time == MORNING.replace(tzinfo=UTC)


@pytest.mark.parametrize(
    ("name", "expected", "device"),
    [
        ("plux/emg_fatigue.h5", "2017-05-30T15:34:25.337000", "bioplux"),
        ("delsys/discover142.csv", "2022-04-12T17:23:09", ""),
        ("edf/test_generator.bdf", "2000-01-01T00:00:00", ""),
        ("bids/emg_CustomBipolar", "2025-09-29T17:18:23", "Custom Raspberry Pi"),
        (  # 1557936053329 ms
            "openbci/OpenBCI_GUI-v6-blinks-jawClench-alpha.txt",
            "2019-05-15T16:00:53.329000+00:00",
            "OpenBCI CytonSerial",
        ),
        ("openbci-ganglion/OpenBCI-RAW-S02_S1REST.txt", None, ""),
        ("physionet/emg_healthy.hea", None, ""),
    ],
)
def test_public_files_as_their_headers_read(data, name, expected, device):
    recording, _ = read_said(data / name)
    assert (recording.start_time and recording.start_time.isoformat(), recording.device) == (expected, device)


def test_the_fraction_of_a_second_in_edf(data):
    import pyedflib

    with pyedflib.EdfReader(str(data / "edf/test_subsecond.edf")) as theirs:
        expected, label = samples.edflib_start(theirs), theirs.getLabel(0)
    assert expected.microsecond
    assert read_said(data / "edf/test_subsecond.edf", channels=label)[0].start_time == expected
