"""What a link costs and survives with a converter that does not wait, and the Pico's own memory."""

import numpy as np
import pytest

import myochaos
from hil import pico as rig
from hil.ble.rig import advertising_pico_w
from hil.boards import hard_signals, noise, playback
from hil.cable import FaultyCable
from hil.emulated import started_firmware
from hil.measure import measure
from myochaos.device.connect import connect
from myochaos.device.setup.radio import switch_radio
from myochaos.measuring.board import check_injected


def test_a_short_outage_loses_nothing_and_a_long_one_is_counted_exactly(tmp_path):
    counts = noise(80000)
    outages = {8000: 0.6, 32000: 3.5}  # by row, in seconds. The board keeps about 1.9 s of this stream

    def pull(event):
        if isinstance(event, myochaos.Samples) and outages and event.index >= min(outages):
            cable.plugged = False
            pico.wait(outages.pop(min(outages)))
            cable.plugged = True

    with (
        rig.EmulatedPico(started_firmware(), samples=counts, realtime=True) as pico,
        FaultyCable(pico.port) as cable,
        connect(cable.port, {"rate": 8000, "features": ["rms"]}, None) as board,
        pytest.warns(myochaos.MyochaosWarning, match="Trying to reconnect"),
    ):
        board.record(tmp_path / "r.xdf", 10, watch=pull)
    recording = myochaos.read(tmp_path / "r.xdf")
    lost = np.flatnonzero(np.isnan(recording.samples))
    assert lost[0] > 32000
    np.testing.assert_array_equal(np.delete(recording.samples, lost), np.delete(counts, lost))
    gaps = [int(text.split()[1]) for _, text in recording.markers if text.startswith("gap")]
    assert sum(gaps) == len(lost) > 8000
    assert myochaos.verify(tmp_path / "r.xdf", max_dropped=1).passed  # A busy computer can cause an overrun.


def test_packing_is_lossless_in_32_bits():
    signals = hard_signals(4000, 1, 2**24 - 1)
    counts = np.stack([signals[name] for name in ("spike", "square of 3 Hz", "two counts", "sine")], axis=1)
    run = measure(playback(counts - 2**23, 4000), {"features": []}, packs=True, chip="ads1298")
    np.testing.assert_array_equal(run.recording.samples, counts - 2**23)


def test_the_1_khz_stream_is_the_converters_without_what_would_alias(tmp_path):
    t = np.arange(24000) / 8000
    counts = np.rint(2048 + 900 * np.sin(2 * np.pi * np.array([100, 880]) * t[:, None]))
    with rig.EmulatedPico(started_firmware(), samples=counts) as pico:
        with myochaos.open_board(pico.port, rate=1000, channels=2, settings={"oversample": 8}) as board:
            board.record(tmp_path / "r.xdf", 2)
        with pytest.raises(myochaos.BoardError, match="set oversample 1"):
            myochaos.open_board(pico.port, rate=8000)
    samples = myochaos.read(tmp_path / "r.xdf").samples
    delayed = (np.arange(2000) + 13) * 8 + 7 - 48  # the first rows fill the filter, which has 97 taps
    np.testing.assert_allclose(samples[:, 0], counts[delayed, 0], atol=900 * 0.06)
    np.testing.assert_allclose(samples[:, 1], 2048, atol=900 * 0.01)
    result = myochaos.verify(tmp_path / "r.xdf")
    assert (result.checked, result.failed, result.lost_samples) == (4, 0, 0)


def test_a_pico_without_a_radio_says_so():
    with (
        rig.EmulatedPico(started_firmware()) as pico,
        pytest.raises(myochaos.BoardError, match="no Bluetooth"),
    ):
        switch_radio(pico.port, True)


def test_a_pico_w_refuses_the_pins_of_its_radio_for_every_source_even_with_the_radio_off():
    options = advertising_pico_w()
    del options["files"]["myochaos-radio.json"]
    cases = [("adc", [29])] + [("ads1299", [18, 19, 16, 17, pin]) for pin in (23, 24, 25, 29)]
    with rig.EmulatedPico(**options) as pico:
        for source, pins in cases:
            with pytest.raises(myochaos.BoardError, match=f"pin {pins[-1]} is wired to this board's radio"):
                connect(pico.port, {"source": source, "pins": pins}, None)
    with rig.EmulatedPico(started_firmware()) as pico:
        connect(pico.port, {"pins": [29]}, None).close()


def test_check_plays_more_channels_than_fit_in_parts():
    with rig.EmulatedPico(started_firmware()) as pico:
        results = list(check_injected(pico.port, playback(noise(1000, 16)), {}))
        with pytest.raises(myochaos.BoardError, match="KB of memory"):
            connect(pico.port, {}, playback(noise(1000, 16)))
    assert [(result.value, result.low) for result in results[:2]] == [(16000, 16000), (16, 16)]
    assert all(result.passed for result in results)
