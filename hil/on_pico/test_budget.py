"""The board's estimate of its load, and its advice. `tools/benchmark.py budget` tries many more settings."""

import ast

import pytest

import myochaos
from hil import pico as rig
from hil.boards import edited, noise, playback
from hil.emulated import started_firmware
from hil.measure import measure
from hil.random_settings import NEAR_LIMIT, outcomes
from hil.targets import MIN_FREE_BYTES
from myochaos.device.links.usb import SerialLink
from myochaos.device.setup.compiler import compiled

SHORT_HOP = {"features": ["rms", "mf"], "window_ms": 250, "hop_ms": 18}


@pytest.mark.parametrize("board", ["pico-w", "pico2"])
def test_random_settings_that_are_accepted_lose_nothing_and_were_estimated_within_15_percent(board, data):
    if reason := rig.missing(board):
        pytest.skip(reason)
    light, heavy = outcomes(board, data, 2, seed=3)
    assert heavy.estimated >= NEAR_LIMIT
    for found in (light, heavy):
        assert (found.lost, abs(found.error) <= 0.15, found.free_heap >= MIN_FREE_BYTES) == (0, True, True), (
            found
        )


def estimate(**options):
    with rig.EmulatedPico(started_firmware(), **options) as pico:
        link = SerialLink(pico.port)
        link.greet(tries=60)
        info = link.configure({"features": ["det"], "hop_ms": 500}, False)
        link.close()
    return info["stream"]["estimated_load"]


def test_the_estimate_follows_the_clock_and_the_interpreters_speed():
    stock = estimate()
    assert estimate(clock_hz=200_000_000) == pytest.approx(stock * 125 / 200, rel=0.03)
    assert estimate(flash_cache=False) < 0.95 * stock


def test_a_short_hop_that_would_drop_windows_is_refused():
    with (
        rig.EmulatedPico(started_firmware()) as pico,
        pytest.raises(myochaos.BoardError, match="board's time"),
    ):
        myochaos.open_board(pico.port, rate=8000, channels=3, settings=SHORT_HOP)


def test_a_board_that_is_slower_than_it_has_measured_loses_no_sample_and_ends_with_advice_that_holds():
    files = compiled("armv6m", edited("myonode/costs.py", "/ interpreter_s,", "/ interpreter_s * 1.6,"))
    played = playback(noise(20000, 3), 8000)
    with pytest.warns(myochaos.MyochaosWarning, match=r"dropped \d+ channel-windows; .*would fit: ") as said:
        run = measure(played, SHORT_HOP, files=files)
    assert (run.recording.samples == played.counts).all()
    assert run.statuses[-1].dropped_windows == run.verification.unchecked > 0
    assert (run.verification.failed, run.verification.missing, run.latency_s <= 0.05) == (0, 0, True)
    assert not run.verification.passed  # So many drops fail it.
    offers = dict(offer.split(" ", 1) for offer in str(said[-1].message).split("would fit: ")[1].split("; "))
    advised = measure(played, SHORT_HOP | {"hop_ms": ast.literal_eval(offers["hop_ms"])}, files=files)
    assert advised.statuses[-1].dropped_windows == 0
