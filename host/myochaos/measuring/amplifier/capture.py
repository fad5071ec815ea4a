"""Records the stimulus from a board, or an ADS129x's own test signal and noise. No setting is stored."""

import math
from collections.abc import Iterator
from contextlib import suppress
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from myochaos._core.arguments import argument
from myochaos._core.checks import Floats
from myochaos._core.progress import task
from myochaos.device.address import Address
from myochaos.device.board import Board
from myochaos.device.connect import connect, open_connection
from myochaos.errors import InputError
from myochaos.events import Event, Samples
from myochaos.measuring.amplifier import limits as defaults
from myochaos.measuring.amplifier import stimulus
from myochaos.measuring.amplifier.limits import Bounds, judged
from myochaos.measuring.amplifier.search import NoStimulus, find
from myochaos.measuring.amplifier.silence import measure_silence
from myochaos.measuring.measurement import Measurement

WAIT_S = 75.0  # A loop holds a whole stimulus within two of its lengths.

_RAW_ONLY = {"features": [], "raw_every": 1}
_SEARCH_EVERY_S = 4
_SEARCH_RATE = 1000
_INTERNAL_S, _SETTLING_S = 2.0, 0.2
_TEST_SIGNAL_UV = {
    "ads1292": 2.42e6 / 2400,
    "ads1298": 2.4e6 / 2400,
    "ads1299": 4.5e6 / 2400,
}  # reference / 2400
_GAIN_TOLERANCE = 0.05
_LEAST_NOISE_UV = 0.01  # The data sheets' lowest figure is over ten times this, so less is a stuck converter.


def open_device(address: Address, settings: dict[str, Any]) -> Board:
    if address.is_virtual:
        return open_connection(address, _RAW_ONLY | settings, fast=address.kind != "lsl", reconnect=0)
    return connect(address, _RAW_ONLY | settings, None, reconnect_s=0, save=False)


def record_stimulus(board: Board, path: Path, seconds: float) -> None:
    """Record until a whole stimulus has passed, or for `seconds`."""
    step = max(1, board.rate // _SEARCH_RATE)  # Aliases do not disturb the search.
    blocks: list[Floats] = []
    end, due = 0, stimulus.SECONDS * board.rate

    def watch(event: Event) -> None:
        nonlocal end, due
        if not isinstance(event, Samples):
            return
        block = np.r_[np.full((event.index - end, len(board.channels)), np.nan), event.counts]
        blocks.append(block[-end % step :: step])
        advance(len(block))
        end += len(block)
        if end >= due:
            due = end + _SEARCH_EVERY_S * board.rate
            with suppress(NoStimulus):
                find(np.concatenate(blocks)[-round(WAIT_S * board.rate / step) :], board.rate / step)
                board.stop()

    with task("Recording; play the stimulus now", round(seconds * board.rate)) as advance:
        board.record(path, seconds, overwrite=True, watch=watch)


def chip_gains(board: Board, limits: Bounds) -> Iterator[Measurement]:
    """From the square wave of about 1 Hz that an ADS129x gives with the setting `input=test`."""
    source = board.settings["source"]
    if source not in _TEST_SIGNAL_UV:
        raise InputError(
            f"{argument('internal', True)} needs an ADS129x, and the board's source is {source}; "
            f"choose the chip, as with {argument('settings', {'source': 'ads1299'})}"
        )
    bounds = {"low": 1 - _GAIN_TOLERANCE, "high": 1 + _GAIN_TOLERANCE}
    for name, wave in zip(board.channels, _microvolts(board).T, strict=True):
        gain = _square_amplitude(wave, board.rate) / _TEST_SIGNAL_UV[source]
        note = "(no square wave)" if math.isnan(gain) else ""
        yield judged(limits, "gain", gain, "V/V", channel=name, note=note, **bounds)


def chip_noise(board: Board, limits: Bounds) -> Iterator[Measurement]:
    """With the setting `input=shorted`."""
    for name, quiet in zip(board.channels, _microvolts(board).T, strict=True):
        row, silence = partial(judged, limits, channel=name), measure_silence(quiet, board.rate)
        yield row("noise", silence.noise, "uV", low=_LEAST_NOISE_UV, high=1000 * defaults.NOISE_MV)
        yield row("hum", silence.hum, "uV", high=1000 * defaults.HUM_MV)


def _microvolts(board: Board) -> Floats:
    samples = np.full((round(_INTERNAL_S * board.rate), len(board.channels)), np.nan)
    with task(f"Measuring with input={board.settings['input']}"):
        for event in board.stream(_INTERNAL_S):
            if isinstance(event, Samples):
                samples[event.index : event.index + len(event.counts)] = event.counts * np.array(board.scales)
    return samples[round(_SETTLING_S * board.rate) :]


def _square_amplitude(x: Floats, rate: float) -> float:
    """Half the step between the two levels, or NaN unless they alternate about twice a second."""
    x = x[np.isfinite(x)]
    if not len(x):
        return math.nan
    high = x > np.mean(np.quantile(x, [0.1, 0.9]))
    if not 1 < np.count_nonzero(np.diff(high)) * rate / len(x) < 3:
        return math.nan
    return float(np.median(x[high]) - np.median(x[~high])) / 2
