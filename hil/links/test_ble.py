"""Unmodified bleak, the stand-in for BlueZ, and the firmware over the stand-in for `bluetooth`."""

import asyncio
import re
import stat
import subprocess
import sys
import warnings
from contextlib import closing

import numpy as np
import pytest
from bleak import BleakClient, BleakScanner
from bleak.backends.characteristic import BleakGATTCharacteristic

import myochaos
from hil import pico
from hil.ble.air import Conditions
from hil.ble.measure import host_on_emulated_time
from hil.ble.rig import BleRig, missing
from hil.boards import noise, playback
from hil.signals import real_emg
from hil.soak import soak
from myochaos.device.connect import connect, open_link
from myochaos.device.drops import warn_of_slow_link
from myochaos.device.firmware import firmware_files
from myochaos.device.links import ble, keys
from myochaos.device.links.link import LinkLost
from myochaos.measuring.board import check_live
from myowire import frames, messages, radio
from myowire.settings import DEFAULTS

pytestmark = pytest.mark.skipif(bool(missing()), reason=str(missing()))
# On the virtual board these rows of `check` depend on how busy this computer is.
WALL_CLOCK_ROWS = "True rate|Longest wait of a sample|Late or dropped windows|Load"


def recorded(rig, path, played, seconds, **settings):
    with connect(rig.device, settings, played, reconnect_s=60) as board:
        board.record(path, seconds, overwrite=True)
    samples = myochaos.read(path).samples
    kept = np.flatnonzero(np.isfinite(samples[:, 0]))
    rows = settings.get("loop_rows", len(played.counts))
    np.testing.assert_array_equal(samples[kept], played.counts[kept % rows])
    return myochaos.verify(path)


def intrude(talk):
    """Connect as a stranger, and `talk`. Returns the frames heard, and whether it was dropped."""

    async def visit():
        found = await BleakScanner.find_device_by_filter(lambda *_: True)
        parser, heard, gone = frames.Parser(), [], asyncio.Event()
        async with BleakClient(found, lambda _: gone.set()) as client:
            await client.start_notify(
                radio.FROM_BOARD, lambda _, data: heard.extend(parser.feed(bytes(data)))
            )

            async def ask(kind, payload=b""):
                count = len(heard)
                await client.write_gatt_char(
                    radio.TO_BOARD, frames.escape(frames.encode(kind, payload, 9)), False
                )
                while len(heard) == count and not gone.is_set():
                    await asyncio.sleep(0.01)
                return heard[-1][2] if heard else None

            await talk(ask, gone)
            return heard, gone.is_set()

    return asyncio.run(asyncio.wait_for(visit(), 60))


def test_four_channels_with_all_features_pass_through_8_kb_a_second(data, tmp_path):
    with BleRig(Conditions(throughput=8000)) as rig:
        result = recorded(rig, tmp_path / "r.xdf", real_emg(data, 4, 14, 1000), 12, loop_rows=1000)
        assert (result.checked, result.failed, result.lost_samples) == (48, 0, 0)
        assert rig.air.max_queued_bytes < 2048 + 2058


@pytest.mark.parametrize(("mtu", "buffers"), [(23, 4), (24, 0), (185, 1), (517, 0)])
def test_any_mtu_and_either_stack_lose_nothing(tmp_path, mtu, buffers):
    with BleRig(Conditions(40000, 0.0075, mtu, buffers=buffers)) as rig:
        played = playback(noise(2000, 3) * 999)
        with connect(rig.device, {}, played, fast=True) as board:
            board.record(tmp_path / "r.xdf")
        assert bool(rig.air.refusals) == bool(buffers)
        assert (rig.air.asked_mtu, rig.air.longest_notification) == (247, min(mtu - 3, 244))
    np.testing.assert_array_equal(myochaos.read(tmp_path / "r.xdf").samples, played.counts)
    assert myochaos.verify(tmp_path / "r.xdf").checked == 6


def test_the_rig_fails_firmware_that_notifies_245_bytes():
    files = firmware_files()
    files["myonode/links/ble.py"] = files["myonode/links/ble.py"].replace("const(247)", "const(248)")
    with pytest.raises(AssertionError, match="245 bytes"), BleRig(Conditions(mtu=517), files=files) as rig:
        connect(rig.device, {}, None).close()


@pytest.mark.parametrize("encrypted", [True, False])
def test_a_second_central_hears_nothing_stops_nothing_and_is_dropped(tmp_path, encrypted):
    """On a plain link its bytes cannot be told from our host's, so that host must prove itself again."""
    played, visits = playback(noise(6000, 3)), [frames.escape(frames.encode(messages.STOP, b"", 9)), b""]

    def visit(event):
        if isinstance(event, myochaos.Features) and visits and not rig.air.second_connected:
            rig.connect_second(visits.pop())

    with BleRig(Conditions(40000, 0.0075, mtu=100), encrypted=encrypted) as rig:
        with (
            warnings.catch_warnings(record=True, action="always") as told,
            connect(rig.device, {"features": ["rms"]}, played, fast=True) as board,
        ):
            board.record(tmp_path / "r.xdf", watch=visit)
        assert (visits, rig.air.second_connected, rig.air.second_heard) == ([], False, b"")
        assert rig.air.longest_notification == 97
    assert sum("reconnect" in str(warning.message) for warning in told) == (0 if encrypted else 1)
    np.testing.assert_array_equal(myochaos.read(tmp_path / "r.xdf").samples, played.counts)


def test_a_slow_link_still_brings_every_feature_and_what_it_offers_fits(tmp_path):
    """A raw window leaves a backlog of 20 KB. The heap gives room for twice that, in case the host pauses."""
    played = playback(noise(1300, 3), 8000)
    settings = {"loop_rows": 1300, "window_ms": 250, "hop_ms": 250}
    with BleRig(Conditions(throughput=12000), heap="400K") as rig:
        with pytest.warns(myochaos.MyochaosWarning, match="features still arrive") as told:
            result = recorded(rig, tmp_path / "r.xdf", played, 9, **settings)
        assert result.lost_samples > 0 == result.failed
        assert np.isfinite(result.board).all()
        assert rig.air.max_queued_bytes < 2048 + 2058
        text = str(told.pop(myochaos.MyochaosWarning).message)
        every = int(re.findall(r"'raw_every': (\d+)", text)[0])
        result = recorded(rig, tmp_path / "r.xdf", played, (2 * every + 1) / 4, raw_every=every, **settings)
        assert np.flatnonzero(result.status[:, 0] == "passed").tolist() == [0, every, 2 * every]
        assert np.isfinite(result.board).all()


@pytest.mark.parametrize(("backlog_bytes", "is_offered"), [(17_000, True), (16_000, False)])
def test_one_raw_window_in_many_is_offered_only_if_the_board_can_hold_it(backlog_bytes, is_offered):
    # With its settling time the window lasts 0.75 s. It brings 30 kB/s, and 80 % of 10 kB/s take it away.
    settings = DEFAULTS | {"rate": 8000, "channels": 3, "window_ms": 250, "hop_ms": 250}
    with pytest.warns(match="would fit") as told:
        warn_of_slow_link("ble:arm", settings, 10_000, 1.25, backlog_bytes)
    text = str(told[0].message)
    assert "`rate=1000` with `settings={'oversample': 8}`" in text
    assert ("`settings={'raw_every': 12}`" in text) == is_offered


def test_a_dead_link_that_seems_connected_queues_nothing_more_and_loses_nothing(tmp_path):
    def silence(event):
        if isinstance(event, myochaos.Features) and event.index == 0:
            rig.air.silent = True
            rig.air.on_disconnect = lambda tell=rig.air.on_disconnect: (
                setattr(rig.air, "silent", False),
                tell(),
            )

    with BleRig() as rig, connect(rig.device, {"loop_rows": 1000}, playback(noise(1000))) as board:
        board.link.quiet_s = 0.5
        with pytest.warns(myochaos.MyochaosWarning, match="sent nothing"):
            board.record(tmp_path / "r.xdf", 5, watch=silence)
        # The window counts frames before their encryption, and here each frame is one notification.
        assert rig.air.max_queued_bytes - 14 * rig.air.max_queued_packets < 2048 + 200
    result = myochaos.verify(tmp_path / "r.xdf")
    assert (result.checked, result.failed, result.lost_samples) == (5, 0, 0)


def test_a_quick_soak_records_every_sample_in_its_place():
    found = soak("ble", faults=100, outages=1, seed=3)
    assert found.is_clean, found
    assert found.passed > 20


def test_the_radio_is_off_until_enabled_and_the_commands_take_its_name(cli, tmp_path):
    with BleRig(enable=False) as rig:
        assert ble.scan() == {}
        done = cli("record", "ble:arm", "-o", tmp_path / "r.xdf")
        assert (done.returncode, "myochaos radio on" in done.stderr) == (2, True)
        assert "ble:arm" in cli("radio", "on", rig.board.port, "--name", "arm").stdout
        assert stat.S_IMODE(keys.keys_path().stat().st_mode) == 0o600
        rig.reset()
        assert "ble:arm  myochaos, -50 dBm\n" in cli("devices").stdout
        done = cli("check", "ble:arm", "--seconds", 2, "--window", 0.25)
        assert done.stdout.count("worst error") == 8, done.stderr
        failed = [line for line in done.stdout.splitlines() if line.endswith("FAILED")]
        assert all(re.search(WALL_CLOCK_ROWS, line) for line in failed), done.stdout
        assert "Lost samples" in done.stdout and done.returncode == (1 if failed else 0)
        assert cli("radio", "off", rig.board.port).returncode == 0
        assert (ble.scan(), keys.load_keys()) == ({}, {})
        assert not (rig.board.folder / "myochaos-radio.json").exists()


def test_every_row_of_the_live_check_passes_on_the_emulated_pico_w():
    """On emulated time the rows that depend on a clock can be judged too, however busy this computer is."""
    if reason := pico.missing("pico-w"):
        pytest.skip(reason)
    with BleRig(emulated={"samples": noise(4000, 3)}) as rig, host_on_emulated_time(rig):
        results = list(check_live(rig.device, {"channels": 3}, 4, 0.5))
    assert [result for result in results if result.passed is False] == []
    assert {result.name for result in results if result.passed} >= {
        *WALL_CLOCK_ROWS.split("|"),
        "Lost samples",
    }


def test_a_stranger_gets_nothing_changes_nothing_and_is_dropped():
    request = messages.to_json({"settings": {"rate": 4000}, "save": True})
    with BleRig() as rig, connect(rig.board.port, {"loop_rows": 100}, playback(noise(100))) as board:
        stream = board.stream()
        next(stream)
        for kind in (messages.CONFIGURE, messages.HELLO, messages.CREDIT, messages.STOP):
            assert intrude(lambda ask, _, kind=kind: ask(kind, request)) == ([], True)
        assert intrude(lambda _, gone: gone.wait()) == ([], True)
        info = board.link.greet()
        assert (info["running"], info["settings"]["rate"]) == (True, 1000)


def test_a_replayed_answer_fails_and_the_radio_cannot_be_switched_by_radio():
    answers = []

    async def answer(ask, _):
        challenge, own = await ask(messages.AUTH_REQUEST), bytes(16)
        answers.append(own + radio.proof(key, b"host", challenge + own))
        await ask(messages.AUTH_RESPONSE, answers[0])

    with BleRig() as rig:
        key = keys.key_of(rig.device.removeprefix("ble:")).secret
        heard, dropped = intrude(answer)
        assert (len(heard), dropped) == (2, False)
        heard, dropped = intrude(answer)
        assert (len(heard), dropped, answers[0] != answers[1]) == (1, True, True)
        with (
            closing(open_link(rig.device)) as link,
            pytest.raises(myochaos.BoardError, match="only over USB"),
        ):
            link.greet()
            link.ask(messages.RADIO, b"{}")


def test_a_wrong_key_on_either_side_is_named(monkeypatch):
    with BleRig() as rig:
        link = open_link(rig.device)
        true_proof = radio.proof
        with monkeypatch.context() as patch, pytest.raises(myochaos.BoardError, match="does not hold"):
            patch.setattr(radio, "proof", lambda key, role, text: true_proof(key, b"host", text))
            link.greet()
        link.close()
        keys.save_keys({rig.device.removeprefix("ble:"): keys.Key(bytes(32), True)})
        with pytest.raises(myochaos.BoardError, match="dropped the link when given our key"):
            myochaos.open_board(rig.device)


def test_a_write_after_a_disconnect_on_windows_is_an_ordinary_lost_link(monkeypatch):
    def asserts(_):
        raise AssertionError

    with BleRig() as rig, closing(open_link(rig.device)) as link:
        link.greet()
        monkeypatch.setattr(BleakGATTCharacteristic, "max_write_without_response_size", property(asserts))
        with pytest.raises(LinkLost, match="is lost"):
            link.greet(tries=2)


def test_without_bluetooth_devices_says_so_and_lists_the_rest(cli):
    done = cli("devices")
    assert (done.returncode, "Bluetooth cannot be used" in done.stderr, "virtual" in done.stdout) == (
        0,
        True,
        True,
    )


def test_the_suite_for_any_board_takes_its_name():
    with BleRig() as rig:
        command = [sys.executable, "-m", "pytest", "-q", "hil/test_any_board.py", "-k", "closed_form"]
        done = subprocess.run([*command, "--board", rig.device], capture_output=True, text=True)
    assert "1 passed" in done.stdout, done.stdout
