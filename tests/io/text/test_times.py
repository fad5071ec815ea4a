import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_array_equal

from myochaos import InputError
from tests.io.samples import read_said, save

X = np.random.default_rng(2).normal(0, 1, 2000).round(4)


def table(folder, name, stamp, lost=()):
    return save(folder, [f"{name},emg", *(f"{stamp(i)},{x}" for i, x in enumerate(X) if i not in lost)])


def holed(lost):
    return np.where(np.isin(np.arange(len(X)), list(lost)), np.nan, X)[:, None]


@pytest.mark.parametrize("lost", [(), (7, 8, 9, *range(500, 600))], ids=["whole", "holes"])
@pytest.mark.parametrize(
    ("name", "stamp"),
    [
        ("time", lambda i: i / 1000),
        ("t [s]", lambda i: f"{i / 1000 - 0.5:.3f}"),
        ("Time (ms)", lambda i: i),
        ("time_ms", lambda i: i),
        ("timeMs", lambda i: i),
        ("millis()", lambda i: 5321 + i),
        ("micros", lambda i: 1000 * i + i * 7 % 12),
        ("timestamp", lambda i: f"{1.7e9 + i / 1000:.3f}"),
        ("timestamp", lambda i: 1_700_000_000_000 + i),
        ("Time", lambda i: f"{i / 1000:g} sec"),
        ("time", lambda i: f"{'23:59:59' if i < 1000 else '00:00:00'}.{i % 1000:03}"),
        ("time", lambda i: f"00:0{i // 1000}.{i % 1000:03}"),
        ("time", lambda i: f"0 days 00:00:0{i // 1000}.{i % 1000:03}000"),
        ("when", lambda i: f"2024-03-01T10:00:0{i // 1000}.{i % 1000:03}+01:00"),
        ("when", lambda i: f"01-Mar-2024 10:00:0{i // 1000}.{i % 1000:03}"),
        ("when", lambda i: f"3/1/2024 1:00:0{i // 1000}.{i % 1000:03} PM"),
    ],
)
@pytest.mark.slow
def test_a_time_column_gives_the_rate_and_the_gaps(tmp_path, name, stamp, lost):
    recording, _ = read_said(table(tmp_path, name, stamp, lost))
    assert recording.rate == 1000
    assert_array_equal(recording.samples, holed(lost))


@given(
    rate=st.sampled_from([200, 500, 1000, 1259.259, 1500, 1925.926, 2000, 2048, 4000, 8000]),
    digits=st.integers(5, 9),
    holes=st.lists(st.tuples(st.integers(1, 1700), st.integers(3, 200)), max_size=4),
)
@pytest.mark.slow
def test_holes_are_counted_exactly(tmp_path_factory, rate, digits, holes):
    lost = {row for first, count in holes for row in range(first, first + count)}
    path = table(tmp_path_factory.getbasetemp(), "time", lambda i: f"{i / rate:.{digits}f}", lost)
    recording, _ = read_said(path)
    assert recording.rate == pytest.approx(rate, rel=1e-4)
    assert_array_equal(recording.samples, holed(lost))


@pytest.mark.parametrize("rate", [600, 800, 1500, 2000, 2048])
def test_stamps_rounded_to_milliseconds_make_no_gaps(tmp_path, rate):
    recording, _ = read_said(table(tmp_path, "time", lambda i: f"{i / rate:.3f}"))
    assert recording.rate == rate
    assert_array_equal(recording.samples, holed(()))


def test_stamps_of_arrival_give_an_average_rate_and_say_so(tmp_path):
    recording, told = read_said(table(tmp_path, "time", lambda i: i // 32 * 0.032))
    assert recording.rate == 1000
    assert_array_equal(recording.samples, holed(()))
    assert "uneven" in told and "`rate`" in told


@pytest.mark.parametrize("period", [256, 1 << 30])
@pytest.mark.slow
def test_a_counter_gives_the_gaps(tmp_path, period):
    recording, _ = read_said(table(tmp_path, "sample", lambda i: i % period, range(500, 600)), 1000)
    assert_array_equal(recording.samples, holed(range(500, 600)))


@pytest.mark.parametrize(
    ("stamp", "cause"),
    [
        (lambda i: i, "could be seconds, milliseconds or samples"),
        (lambda i: i % 1000 / 1000, "runs backwards at sample 1001"),
        (lambda i: i / 1000 + 1e9 * (i >= 1000), "too far for a gap"),
    ],
)
def test_a_time_column_that_gives_no_rate_names_the_cause_and_the_flag(tmp_path, stamp, cause):
    with pytest.raises(InputError, match=f"{cause}.*`rate`"):
        read_said(table(tmp_path, "time", stamp))
    assert_array_equal(read_said(table(tmp_path, "time", stamp), 1000)[0].samples, holed(()))


def test_the_rate_that_is_asked_for_wins_with_a_warning(tmp_path):
    recording, told = read_said(table(tmp_path, "time (s)", lambda i: i / 1000), 2000)
    assert recording.rate == 2000
    assert "gives 1000 Hz; 2000 Hz is used" in told
