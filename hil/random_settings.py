"""Seeded random settings on an emulated board, to hold the budget's estimates against what then happens."""

import math
import random
import re
import tempfile
from collections.abc import Iterator
from contextlib import ExitStack
from dataclasses import dataclass, replace
from functools import cache
from pathlib import Path
from statistics import mean
from typing import Any

from hil.ble.rig import advertising_pico_w
from hil.emulated import started_firmware
from hil.measure import fewer_keep_alives
from hil.pico import EmulatedPico
from hil.signals import real_emg, real_grasps
from myochaos.device.connect import connect
from myochaos.device.connection import BoardConnection
from myochaos.device.links.link import Refused
from myochaos.device.playback import Playback
from myochaos.device.virtual.emulated import at_the_adc
from myochaos.events import Event, Status
from myochaos.learn.model import Model
from myochaos.verification.recording import verify

NEAR_LIMIT = 0.82  # The board accepts an estimated load of up to 0.9.
_STEADY_S = 3
_grasps = cache(real_grasps)


@dataclass(frozen=True)
class Outcome:
    """
    Attributes:
        estimated: The load that the board expected.
        measured: Its mean load from the first window on.
        lost: The samples, windows and decisions that were dropped, or that did not verify.
        free_heap: The least that the board reported, in bytes.
    """

    settings: dict[str, Any]
    model_hop_ms: int | None
    estimated: float
    measured: float
    lost: int
    free_heap: int

    @property
    def error(self) -> float:
        return self.estimated / self.measured - 1


def _draw(chance: random.Random, chip: str | None) -> tuple[dict[str, Any], int | None]:
    """Settings, and the hop of a model to run beside them in one case of four."""
    names = [name for name in ("rms", "mf", "fuzzyen", "det", "mav") if chance.random() < 0.6]
    settings = {
        "channels": chance.randint(1, 8 if chip else 3),
        "rate": chance.choice((1000, 2000, 4000, 8000)) if chip else 1000 * chance.randint(1, 8),
        "features": names or ["rms"],
        "window_ms": round(100 * 20 ** chance.random()),
        "hop_ms": chance.choice((20, 25, 50, 100, 250, 500, 1000, 1500)),
    }
    if chance.random() < 0.25:
        shape = {"channels": 8, "rate": 1000} if chip else {"channels": 3, "rate": 8000}
        return settings | shape, chance.choice((25, 40, 50, 100))
    rare = [{"backend": "viper"}, {"fuzzy_m": chance.choice((1, 3))}, {"notch": 50}, {"notch": 60}]
    rare += [{"det_m": chance.randint(2, 12), "det_delay": chance.randint(1, 4)}]
    rare += [{"det_neighbors": chance.randint(5, 60)}]
    for change in rare:
        settings |= change if chance.random() < 0.12 else {}
    return settings, None


def _signal(data: Path, settings: dict[str, Any], chip: str | None, hop_ms: int | None) -> Any:
    """The model, if any, and real EMG that lasts for the first window and the steady seconds."""
    seconds = math.ceil(settings["window_ms"] / 1000) + _STEADY_S + 1
    if hop_ms:
        model, played = _grasps(data, 7, settings["rate"], ads1299=bool(chip))
        model = replace(model, hop_ms=hop_ms)
    else:
        model, played = (
            None,
            real_emg(data, settings["channels"], seconds, settings["rate"], 24 if chip else 12),
        )
    played = replace(played, source=chip) if chip else at_the_adc(played)
    rows = round((seconds - 0.8) * settings["rate"])
    return model, replace(played, counts=played.counts[:rows], missing=played.missing[:rows])


def _configured(
    pico: EmulatedPico, settings: dict[str, Any], played: Playback, model: Model | None
) -> tuple[BoardConnection | None, float]:
    """The board if it accepts the settings, and its estimate of the load. That is NaN if it gives none."""
    try:
        with ExitStack() as stack:
            board = stack.enter_context(connect(pico.port, settings, played))
            if model:
                board.try_model(model)
            estimated = board.link.greet()["stream"]["estimated_load"]
            stack.pop_all()
    except Refused as refusal:
        found = re.search(r"(\d+) % of the board's time", str(refusal))
        return None, int(found[1]) / 100 if found else math.nan
    return board, estimated


def _try(
    pico: EmulatedPico, data: Path, chip: str | None, chance: random.Random, near: bool
) -> Outcome | None:
    """Run one draw. With `near`, its hop is first moved until the estimate is just under the limit."""
    settings, hop_ms = _draw(chance, chip)
    model, played = _signal(data, settings, chip, hop_ms)
    tried = [(0.0, 0.3)]  # hops per millisecond and the load, which is about linear in them
    for _ in range(5 if near else 1):
        board, estimated = _configured(pico, settings, played, model)
        if board and (estimated >= NEAR_LIMIT or not near):
            with board:
                return _run(pico, board, played, Outcome(settings, hop_ms, estimated, 0, 0, 0))
        if board:
            board.close()
        tried.append((1 / settings["hop_ms"], estimated))
        (x0, y0), (x1, y1) = tried[-2:]
        slope = (y1 - y0) / (x1 - x0) if x1 != x0 else 0
        hops = x1 + (0.87 - y1) / (slope if slope > 0 else y1 / x1)
        if not 1 / 2000 <= hops <= 1 / 10:
            break
        settings["hop_ms"] = round(1 / hops)
    return None


def _run(pico: EmulatedPico, board: BoardConnection, played: Playback, asked: Outcome) -> Outcome:
    events: list[Event] = []
    board.mark_emulated()
    pico.play(played.counts)
    with tempfile.TemporaryDirectory() as folder, fewer_keep_alives():
        board.record(Path(folder) / "run.xdf", watch=events.append)
        found = verify(Path(folder) / "run.xdf")
    *seconds, end = [event for event in events if isinstance(event, Status)]
    lost = end.lost_samples + end.dropped_windows + end.dropped_decisions + found.failed
    lost += found.decisions.failed if found.decisions else 0
    measured = mean(status.load for status in seconds[-_STEADY_S:])
    return replace(asked, measured=measured, lost=lost, free_heap=min(each.free_heap for each in seconds))


def outcomes(board: str, data: Path, count: int, seed: int, **options: Any) -> Iterator[Outcome]:
    """So many accepted settings, of which every second is near the limit. A Pico W has its radio on.

    Half use the ADC and half an ADS1299. `options` are those of `EmulatedPico`.
    """
    chance = random.Random(f"{board} {seed}")
    rig = advertising_pico_w() if board == "pico-w" else {"board": board, "files": started_firmware(board)}
    for chip, numbers in ((None, range(count // 2)), ("ads1299", range(count // 2, count))):
        for first in range(0, len(numbers), 5):  # An emulator grows slower with each firmware that it loads.
            with EmulatedPico(chip=chip, **rig | options) as pico:
                for number in numbers[first : first + 5]:
                    while not (outcome := _try(pico, data, chip, chance, near=bool(number % 2))):
                        pass
                    yield outcome
