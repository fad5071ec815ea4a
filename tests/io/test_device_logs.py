"""Logs of wireless devices: stamps of arrival, several clocks, and columns beside the EMG."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_array_equal

from myochaos import Recording, feature_table, write
from tests.io.samples import read_said, said, save

N = 2400
ROW = np.arange(N)
X = np.random.default_rng(4).normal(0, 80, N).round()
LEVEL = np.convolve(abs(X), np.ones(50) / 50, "same").round(1)


def table(folder, columns, named=True):
    rows = [
        ",".join(f"{v:.15g}".replace("nan", "") for v in row) for row in zip(*columns.values(), strict=True)
    ]
    return save(folder, [",".join(columns)] * named + rows)


def arrivals(rate, packet=1, backlog=0, stall=0):
    """A row arrives with its packet, but not before the log starts, nor during a stall from row 1500."""
    ready = np.maximum((ROW // packet + 1) * packet, backlog)
    ready[1500:] = np.maximum(ready[1500:], 1500 + stall)
    return (ready / rate + (ready - ROW) * -1e-6).round(6)


@settings(max_examples=30, derandomize=True, deadline=None)
@given(
    rate=st.sampled_from([200, 500, 1024]),
    packet=st.sampled_from([1, 2, 8]),
    backlog=st.sampled_from([0, 40, 400, 1300]),
    stall=st.sampled_from([0, 30, 300]),
    counted=st.booleans(),
)
def test_buffered_rows_set_no_rate_and_leave_no_gap(tmp_path_factory, rate, packet, backlog, stall, counted):
    columns = {"N": ROW + 1} if counted else {}
    columns |= {"time (s)": arrivals(rate, packet, backlog, stall), "CH1": X}
    recording, _ = read_said(table(tmp_path_factory.getbasetemp(), columns))
    assert recording.rate == rate
    assert_array_equal(recording.samples[:, 0], X)


@pytest.mark.parametrize(
    ("name", "counter", "packet", "lost"),
    [("N", ROW + 1, 8, 0), ("index", ROW % 256, 8, 0), ("index", ROW, 8, 200), ("N", ROW + 1, 1, 200)],
)
def test_only_a_devices_counter_outranks_only_stamps_of_arrival(tmp_path, name, counter, packet, lost):
    times = arrivals(500, packet) + 0.4 * (ROW >= 1200)
    recording, told = read_said(table(tmp_path, {name: counter, "time (s)": times, "CH1": X}))
    assert recording.rate == 500
    assert abs(np.isnan(recording.samples).sum() - lost) < (packet if lost else 1)  # a stamp is its packet's
    assert ("no sample was lost" in told) == (not lost)


@pytest.mark.parametrize(("rate", "ticks_hz"), [(1024, 32768), (512, 32768), (500, 1e6)])
def test_ticks_take_their_unit_from_a_clock_in_seconds(tmp_path, rate, ticks_hz):
    index = ROW + 64 * (ROW >= 800)
    columns = {
        "t_unix": 1.7e9 + (index // 8 * 8 / rate).round(4),
        "timestamp": index * ticks_hz / rate,
        "a": X,
    }
    recording, _ = read_said(table(tmp_path, columns))
    assert recording.rate == rate
    assert_array_equal(recording.samples[:, 0], np.insert(X, [800] * 64, np.nan))


def test_a_clock_that_disagrees_with_two_others_is_named(tmp_path):
    columns = {"plot time (s)": ROW / 800, "time (s)": ROW / 500, "time (ms)": ROW * 2, "a": X}
    recording, told = read_said(table(tmp_path, columns))
    assert recording.rate == 500 and "'plot time' gives 800 Hz" in told


@pytest.mark.parametrize(
    ("raw", "name", "values"),
    [
        ("CH1", "VBAT", 3900 + X / 80),
        ("CH1", "VSenseBatt (mV)", 3900 + X / 80),
        ("CH1", "supply", 3900 + ROW // 100 % 3),
        ("exg1", "EMG_Status1", np.full(N, 128)),
        ("exg1", "emg_envelope", LEVEL),
        ("Biceps", "Biceps RMS", LEVEL),
        ("CH1", "emg_cycle_peak", ROW % 300 == 0),
        ("CH1", "emg_X", np.where(ROW % 300 == 0, LEVEL, np.nan)),
    ],
)
def test_a_column_beside_the_raw_signal_is_left_out_and_named(tmp_path, raw, name, values):
    recording, told = read_said(table(tmp_path, {name: 1.0 * values, raw: X}), 1000)
    assert recording.channels == (raw,) and f"left out: {name.removesuffix(' (mV)')}" in told
    assert_array_equal(recording.samples[:, 0], X)


@pytest.mark.parametrize(
    ("columns", "count"),
    [
        ({"emg_envelope": LEVEL, "knob": X}, 1),
        ({"emg1": 1.0 * (X > 200), "emg2": X}, 2),
        ({"a": np.where(ROW // 50 == 9, X, 4095), "b": X}, 2),
    ],
    ids=["only an envelope", "nearly silent", "nearly always clipped"],
)
def test_a_poor_channel_is_still_read(tmp_path, columns, count):
    assert read_said(table(tmp_path, columns), 1000)[0].channels == tuple(columns)[:count]


@pytest.mark.parametrize("suffix", [".csv", ".npz", ".wav"])
def test_an_envelope_that_we_exported_opens_again(tmp_path, suffix):
    made = Recording(np.c_[X, LEVEL], 1000, ("emg", "emg_rms"), ("mV", "mV"))
    assert read_said(said(write, made, tmp_path / f"x{suffix}")[0])[0].channels == made.channels


@pytest.mark.parametrize(("width", "count"), [(15, 4), (24, 8), (32, 16)])
def test_brainflows_unnamed_columns(tmp_path, width, count):
    values = np.random.default_rng(0).normal(size=(width, 400)).round(3)
    values[0], values[count + 4], values[-2] = ROW[:400] % 256, 192, 1.7e9 + ROW[:400] / 250
    values[-1] = 7 * (ROW[:400] == 100)
    columns = {str(n): row for n, row in enumerate([*values, values[0] * np.nan])}  # a trailing separator
    recording, _ = read_said(table(tmp_path, columns, named=False))
    assert_array_equal(recording.samples.T, values[1 : count + 1])
    assert (recording.rate, set(recording.units), recording.markers) == (250, {"uV"}, ((0.4, "7"),))


@pytest.mark.parametrize("rate", [50, 20])
def test_a_slow_signal_gets_the_features_that_fit(rate):
    level = Recording(LEVEL[:200], rate, ("emg",), ("mV",))
    found, told = said(feature_table, level, **{"band": (0, 0)} if rate == 50 else {})
    assert np.isnan(found["det"]).all() and "det needs a `window` of at least" in told
    assert found["rms"] == pytest.approx(
        np.sqrt(((LEVEL[:200] - LEVEL[0]).reshape(-1, rate) ** 2).mean(axis=1))
    )
