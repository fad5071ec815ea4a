"""The whole firmware on the emulated Pico, at its own pace, on emulated time."""

import ast
import json
import struct

import numpy as np
import pytest

import myochaos
from hil import pico as rig
from hil.boards import edited, noise, playback
from hil.cable import FaultyCable
from hil.emulated import at_the_adc, started_firmware
from hil.measure import measure
from hil.signals import real_emg
from myochaos.device.connect import connect
from myochaos.device.links.usb import SerialLink
from myochaos.device.rows import decode_rows
from myochaos.device.setup.compiler import compiled
from myowire import messages
from myowire.settings import DEFAULTS


def test_three_channels_at_8_khz_lose_neither_samples_nor_heap(data):
    played = real_emg(data, 3, 10)
    # On the way, the 32-bit count of microseconds wraps, and with it `ticks_us`.
    run = measure(played, {}, uptime_us=2**32 - 7_000_000)
    np.testing.assert_array_equal(run.recording.samples, played.counts)
    result, last = run.verification, run.statuses[-1]
    assert (result.checked, result.failed, result.unchecked, result.on_rounded) == (30, 0, 0, 0)
    assert (last.lost_samples, last.late_windows, last.dropped_windows) == (0, 0, 0)
    free = [status.free_heap for status in run.statuses]
    assert min(free) >= 30 * 1024
    assert free[-1] >= free[0]
    assert run.latency_s <= 0.05


def test_the_millisecond_clock_and_the_sample_index_wrap_unnoticed():
    first, counts = 2**30 // 8000 * 8000, noise(24000).astype(int)
    with rig.EmulatedPico(started_firmware(), samples=counts, uptime_us=(2**30 - 4000) * 1000) as pico:
        link = SerialLink(pico.port)
        link.greet()
        link.ask(messages.CONFIGURE, messages.to_json({"settings": {"rate": 8000}}))
        link.follow(1)
        link.ask(messages.START, messages.to_json({"index": first, "rows": len(counts)}))
        frames = list(iter(lambda: (frame := link.receive(60))[0] != messages.END and frame, False))
        link.close()
        assert pico.played_from() < 4 < pico.cycles().seconds
    blocks = [decode_rows(payload) for kind, _, payload in frames if kind == messages.SAMPLES]
    np.testing.assert_array_equal(np.concatenate([block.counts for block in blocks]), counts)
    assert blocks[-1].index + len(blocks[-1].counts) == first + len(counts)
    starts = [
        struct.unpack_from("<Q", payload)[0] for kind, _, payload in frames if kind == messages.FEATURES
    ]
    assert starts == [first, first + 8000, first + 16000]


@pytest.mark.parametrize(
    ("settings", "cause"),
    [
        ({"hop_ms": 250}, "% of the board's time"),
        ({"window_ms": 4096, "hop_ms": 10000, "features": ["rms", "fuzzyen"]}, "KB of memory"),
    ],
)
def test_too_much_is_refused_and_what_is_offered_is_accepted(settings, cause):
    asked = DEFAULTS | {"rate": 8000, "channels": 3} | settings
    unfit = {"window_ms": 4096, "hop_ms": 10}
    with rig.EmulatedPico(started_firmware()) as pico:
        with pytest.raises(myochaos.BoardError, match=cause + ".*would fit: ") as refusal:
            myochaos.open_board(pico.port, settings=asked)
        for offer in str(refusal.value).split("would fit: ")[1].split("; "):
            name, value = offer.split(" ", 1)
            myochaos.open_board(pico.port, settings=asked | {name: ast.literal_eval(value)}).close()
        with pytest.raises(myochaos.BoardError, match="window_ms 1000 with hop_ms 1000 would fit"):
            myochaos.open_board(pico.port, settings=DEFAULTS | {"rate": 8000, "channels": 3} | unfit)


def test_a_board_whose_heap_is_in_pieces_restarts_and_takes_the_settings():
    line = "    node.settings = settings\n"
    pieces = "[bytearray(2000) for _ in range(gc.mem_free() // 2300)][::6]"
    scatter = f"    node.kept = settings['features'] or {pieces}\n"
    files = compiled("armv6m", edited("myonode/configuration.py", line, line + scatter))
    with rig.EmulatedPico(files) as pico:
        myochaos.open_board(pico.port, settings={"features": []}).close()
        pico.usb_log()
        with myochaos.open_board(pico.port, settings={"features": ["det"], "window_ms": 2200}) as board:
            assert board.settings["features"] == ["det"]
        assert b"soft reboot" in b"".join(packet for _, packet in pico.usb_log())


def test_a_host_that_stops_reading_finds_each_sample_in_its_place_or_a_gap(tmp_path):
    played, stalls_s = at_the_adc(playback(noise(48000, 3), 8000)), [3.0]

    def stall(event):
        if stalls_s and event.index > 4000:
            cable.stalled = True
            pico.wait(stalls_s.pop())
            cable.stalled = False

    with (
        rig.EmulatedPico(started_firmware(), patience=0) as pico,
        FaultyCable(pico.port) as cable,
        connect(cable.port, {"features": ["rms"]}, played) as board,
    ):
        board.mark_emulated()
        pico.play(played.counts)
        board.record(tmp_path / "r.xdf", watch=stall)
    samples, result = myochaos.read(tmp_path / "r.xdf").samples, myochaos.verify(tmp_path / "r.xdf")
    kept = np.isfinite(samples[:, 0])
    np.testing.assert_array_equal(samples[kept], played.counts[kept])
    assert (result.failed, result.lost_samples) == (0, (~kept).sum())
    assert result.lost_samples > 0


def test_the_demo_runs_on_it_and_scales_a_file_into_the_adc(cli, data, tmp_path):
    done = cli(
        "demo", data / "plux/emg_bursts.h5", "--board", "emulated-pico", "--seconds", 3, "--out", tmp_path
    )
    assert done.returncode == 0, done.stderr
    assert "scaled into the ADC" in done.stderr
    assert json.loads((tmp_path / "results.json").read_text())["verification"]["checked"] == 3
    assert "emulated Raspberry Pi Pico" in (tmp_path / "report.html").read_text()
