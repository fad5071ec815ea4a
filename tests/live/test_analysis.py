"""What the window is given to draw."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.signal import welch

from myochaos.events import Gap, Samples
from myochaos.io.own import Header
from myochaos.live.analysis import dynamics, spectrum
from myochaos.live.messages import State, Update
from myochaos.live.monitor import Monitor, Playhead, envelope
from myowire.settings import DEFAULTS

HEADER = Header(("a",), ("counts",), (1.0,), None, DEFAULTS, {}, {})


@given(st.lists(st.tuples(st.sampled_from(["rows", "gap", "missed", "run"]), st.integers(1, 7000))))
def test_the_ring_holds_the_end_of_all_that_came(steps):
    monitor, whole, run, index, missed = Monitor(HEADER), [np.nan] * 5000, 1, 0, 0
    for kind, count in steps:
        values = np.arange(len(whole), len(whole) + count, dtype=np.int32)
        if kind == "run":
            run, index, missed = run + 1, 0, 0
        elif kind == "missed":
            index, missed = index + count, missed + count
        else:
            event = Samples(index, values[:, None]) if kind == "rows" else Gap(index, count)
            monitor.feed(Update(State(), [(run, event)]))
            whole += [np.nan] * missed + (values.tolist() if kind == "rows" else [np.nan] * count)
            index, missed = index + count, 0
    end, counts = monitor.latest(5000)
    assert end == len(whole) - 5000
    np.testing.assert_array_equal(counts[0], whole[-5000:])


def test_the_envelope_keeps_a_spike_and_a_gap():
    line = envelope(np.array([[0, 9, 0, 1, -2, 1, 3, np.nan, 3]]), 3)
    np.testing.assert_array_equal(line, [[0, 9, -2, 1, np.nan, np.nan]])


def test_bursts_scroll_in_every_frame_and_never_ahead_of_the_data():
    playhead, frames_ms = Playhead(1000), np.arange(0, 5000, 25)
    ends = frames_ms // 75 * 75
    rows = np.array([playhead.at(ms / 1000, end) for ms, end in zip(frames_ms, ends, strict=True)])
    assert (np.diff(rows[20:]) > 0).all()
    assert ((ends - rows >= 0) & (ends - rows < 200)).all()
    assert playhead.at(60, 4950) == 4950


@pytest.mark.parametrize("rate", [1000, 3000, 8000])
def test_the_spectrum_is_welchs(rate):
    signal = np.random.default_rng(0).normal(50, 3, (2, rate))
    hz, level = spectrum(signal, rate)
    their_hz, power = welch(signal, rate, nperseg=rate // 4)
    np.testing.assert_allclose(hz, their_hz[1 : len(hz) + 1])
    np.testing.assert_allclose(level, 10 * np.log10(power[:, 1 : len(hz) + 1]), atol=1e-6)
    signal[:, :10] = np.nan
    assert np.isfinite(spectrum(signal, rate)[1]).all()
    assert np.isnan(spectrum(signal * np.nan, rate)[1]).all()


def test_a_sine_is_a_closed_curve_with_fifty_neighbours_a_point():
    found = dynamics(np.sin(np.arange(1000) / 7), DEFAULTS)
    assert found.length_ms == 968
    assert found.density.mean() == pytest.approx(50 / 968)
    np.testing.assert_allclose(found.dq, 1, atol=0.15)


@pytest.mark.parametrize(("window", "cause"), [(np.zeros(1000), "flat"), (np.arange(64.0), "at least 83")])
def test_a_window_without_dynamics_gives_the_reason(window, cause):
    found = dynamics(window, DEFAULTS)
    assert (found.density, found.reliable) == (None, False)
    assert cause in found.reason
