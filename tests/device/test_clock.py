"""The clock fit, on simulated arrivals whose true times are known."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from myochaos.device.clock import BoardTimeline, ClockFit, Timeline
from tools.benchmarks.clock import LINKS, misalignment, recorded_errors, stamp_errors


@pytest.mark.slow
@pytest.mark.parametrize(("link", "ppm"), [("USB", 100), ("USB", -100), ("A busy computer", 100)])
def test_stamps_stay_within_5_ms_for_an_hour(link, ppm):
    errors = stamp_errors(LINKS[link], ppm, 3600, seed=1)
    assert np.abs(errors[len(errors) // 720 :]).max() < 0.005  # from 5 s on; uncorrected, it ends at 0.36 s


@pytest.mark.slow
def test_pyxdf_aligns_two_recordings_whose_boards_drift_apart():
    fast, slow = (
        recorded_errors(LINKS[link], ppm, 300, seed, "Markers")
        for seed, (link, ppm) in enumerate([("USB", 100), ("Bluetooth", -100)])
    )
    assert misalignment(fast, slow) < 0.005  # They start 7.3 s apart, and drift by 60 ms.


@pytest.mark.parametrize("ppm", [-20_000, 5000])
def test_an_rc_oscillator_is_followed_too(ppm):
    errors = stamp_errors(LINKS["USB"], ppm, 30, seed=2)
    assert np.abs(errors[len(errors) // 3 :]).max() < 0.005


def test_a_backlog_is_not_taken_for_a_drift():
    fit = ClockFit(0.001)
    for index in range(0, 6000, 30):
        fit.observe(index, 7 + index / 1000 + max(0, index - 2000) * 0.0003)
    assert fit.time_of(6000) == pytest.approx(13, abs=0.002)


def test_after_a_restart_the_new_offset_holds():
    timeline = BoardTimeline(1000)
    for index in range(0, 12_000, 30):
        if index == 9000:
            timeline.restart()
        timeline.arrived(index, index / 1000 + 0.08 * (index >= 9000))
    assert timeline.times([8000, 11_000]) == pytest.approx([8, 11.08])
    assert timeline.index_at(11.58) == pytest.approx(11_500)


@given(st.lists(st.tuples(st.integers(1, 500), st.floats(-100, 100)), min_size=1, max_size=20))
def test_stamps_rise_and_never_change_whatever_the_clock_does(steps):
    timeline, index, given = Timeline(1000), 0, []
    for count, time_s in steps:
        timeline.extend(index + count - 1, time_s)
        given += timeline.times(np.arange(index, index + count)).tolist()
        index += count
    np.testing.assert_allclose(timeline.times(np.arange(index)), given, atol=1e-9)
    assert (np.abs(np.diff(given) - 0.001) < 0.000501).all()
    assert timeline.index_at(given[index // 2]) == pytest.approx(index // 2, abs=1e-6)
