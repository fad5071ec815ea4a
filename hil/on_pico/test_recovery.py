"""What a board does about Ctrl-C, an exception and a power cut."""

import json

import numpy as np
import pytest
import serial

import myochaos
from hil import pico as rig
from hil.boards import edited, noise, playback, wait_until
from hil.emulated import emulated_board, pico_firmware
from myochaos.device.links.usb import SerialLink
from myochaos.device.setup.compiler import compiled
from myowire import frames, messages


def test_ctrl_c_gives_the_repl_in_the_middle_of_a_kernel_and_frees_the_hardware():
    with rig.EmulatedPico(pico_firmware(), samples=noise(8000, 3)) as pico:
        link = SerialLink(pico.port)
        link.greet()
        link.ask(messages.CONFIGURE, messages.to_json({"settings": {"rate": 8000, "channels": 3}}))
        link.follow(1)
        link.ask(messages.START)
        while link.receive(60)[0] != messages.FEATURES:
            pass
        link.close()
        assert pico.exec("import rp2; print(rp2.DMA().channel)") == "0\n"
        played = pico.played()
        pico.wait(0.1)
        assert pico.played() == played


def test_an_exception_is_reported_and_sampling_restarts_after_a_marked_gap(tmp_path):
    line = "        ring, to, size = addressof(self._ring), addressof(out), self._items\n"
    once = "        if item > 1200 and not hasattr(self, 'failed'): self.failed = 1; 1 / 0\n"
    files = compiled("armv6m", edited("myonode/sources/rp2_adc.py", line, once + line))
    with (
        emulated_board(playback(noise(4000)), {}, files) as (board, _),
        pytest.warns(myochaos.MyochaosWarning, match="ZeroDivisionError"),
    ):
        board.record(tmp_path / "r.xdf")
    result = myochaos.verify(tmp_path / "r.xdf")
    assert result.status[[0, 1, 3], 0].tolist() == ["passed", "unchecked", "passed"]
    assert 0 < result.lost_samples == np.isnan(myochaos.read(tmp_path / "r.xdf").samples).sum() < 100


def test_settings_outlast_a_reset_and_a_power_cut_at_any_write_leaves_the_old_or_the_new():
    with rig.EmulatedPico(pico_firmware()) as pico:
        myochaos.open_board(pico.port, rate=2000).close()
        found = []
        while 4000 not in found:
            pico.cut_power(flash_writes=len(found) + 1)
            request = messages.to_json({"settings": {"rate": 4000}, "save": True})
            with serial.Serial(pico.port, timeout=0.05) as port:
                port.write(frames.escape(frames.encode(messages.CONFIGURE, request, 0x7B)))
                parser = frames.Parser()
                wait_until(
                    lambda parser=parser, port=port: pico.state != "on" or parser.feed(port.read(4096))
                )
            pico.reset()
            link = SerialLink(pico.port)
            info = link.greet()
            link.close()
            assert info["notice"] == ""
            found.append(info["settings"]["rate"])
        assert found == [2000] * (len(found) - 1) + [4000]
        assert len(found) > 1
        assert json.loads(pico.files()["myochaos.json"])["version"] == 1
