import gzip

import pytest
from numpy.testing import assert_array_equal

from myochaos import InputError
from tests.io.samples import ROWS, VOLTS, read_said, save


@pytest.fixture
def path(tmp_path):
    rows = [f"{i / 1000},{a},{b},{-a},{'grip' * (i in (50, 250))}" for i, (a, b) in ROWS]
    return save(tmp_path, ['time,Biceps,"a,b",7,marker', *rows])


@pytest.mark.parametrize(
    ("channels", "names"),
    [
        ("biceps", ("Biceps",)),
        (2, ("a,b",)),
        ("3,1", ("7", "Biceps")),
        ("1-2", ("Biceps", "a,b")),
        ("7", ("7",)),
        ("a,b,Biceps", ("a,b", "Biceps")),
        (["7", 1], ("7", "Biceps")),
    ],
)
def test_channels_by_name_or_number(path, channels, names):
    columns = {"Biceps": VOLTS[:, 0], "a,b": VOLTS[:, 1], "7": -VOLTS[:, 0]}
    recording, _ = read_said(path, channels=channels)
    assert recording.channels == names
    assert_array_equal(recording.samples.T, [columns[name] for name in names])


def test_cropping_moves_the_markers(path):
    recording, _ = read_said(path, channels="1-2", start=0.2, end=0.3)
    assert_array_equal(recording.samples, VOLTS[200:300])
    assert recording.markers == ((pytest.approx(0.05), "grip"),)
    recording, told = read_said(path, start=0.39, end=9)
    assert len(recording.samples) == 10 and "ends at 0.4 s" in told


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"channels": "Triceps"}, "no channel 'Triceps'.* 1 Biceps, 2 a,b"),
        ({"channels": 0}, "numbers from 1"),
        ({"channels": []}, "names no channel"),
        ({"start": 0.4}, "ends at 0.4 s"),
        ({"start": 0.2, "end": 0.1}, "no sample lies between"),
        ({"start": -1}, "`start` must be"),
        ({"end": float("nan")}, "`end` must be"),
        ({"rate": 0}, "rate"),
        ({"rate": 1e12}, "outside the limits"),
        ({"variable": "x"}, "no variables"),
        ({"decimal": ";"}, "decimal must be"),
    ],
)
def test_bad_arguments(path, options, message):
    with pytest.raises(InputError, match=message):
        read_said(path, **options)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (b"", "empty"),
        (gzip.compress(b"1\n2\n"), "unpack it first"),
        (b"\xd0\xcf\x11\xe0" + bytes(600), "save it as xlsx"),
        (bytes(range(256)) * 9, "neither text nor"),
        (b"Dear colleague,\nthe data follow.\n", "no table of numbers"),
    ],
    ids=["empty", "gzip", "xls", "binary", "prose"],
)
def test_files_that_are_no_recordings(tmp_path, content, message):
    (tmp_path / "x.csv").write_bytes(content)
    with pytest.raises(InputError, match=message):
        read_said(tmp_path / "x.csv", 1000)


def test_a_folder_and_a_missing_file(tmp_path):
    with pytest.raises(InputError, match="it is a folder"):
        read_said(tmp_path)
    with pytest.raises(FileNotFoundError):
        read_said(tmp_path / "none.csv")
