"""Estimates the share of the board's time that settings need. This is setup code: see `heap`.

Costs are cycles of an RP2040 with its flash cache, fitted to runs on the emulator. They come in two kinds,
which another chip, clock or MicroPython changes differently: those of the interpreter, and those of machine
code. `speeds` measures how many of each this board does in a second.
"""

import json
import time
from array import array
from binascii import crc32
from struct import pack

import machine
from micropython import const

from myonode import heap
from myonode.features import backends
from myowire import frames
from myowire.settings import settling_ms

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable
    from typing import Any

    from myonode.sources.base import Source
    from myowire.settings import Settings

# Cycles of the interpreter, for one of each.
_INTERPRETER_PROBE = const(530_000)
_SECOND = const(4_730_000)  # for the status and the host's requests
_TURN = const(235_000)  # of the main loop, in which a block of samples is read and sent
_CHANNEL_TURN = const(7190)
_USB_BYTE = const(265)
_RADIO_SECOND = const(9_000_000)  # for a connected host's credit, and for waking often
_RADIO_FRAME = const(310_000)  # to encrypt and notify it
_RADIO_CHANNEL_TURN = const(25_000)
_RADIO_VALUE = const(760)  # to pack and encrypt it
_HOP = const(194_000)
_WINDOW = const(374_000)  # of one channel, with its garbage
_FEATURE = const(130_000)  # other than RMS
_DECISION = const(586_000)
_DECISION_CHANNEL = const(24_500)
_DECISION_LABEL = const(7120)
_AXES = const(185_000)  # more for a decision of a model with axes
_AXIS = const(66_000)
_PAUSE = const(2_500_000)  # the longest: a garbage collection and the status
_PAUSE_FREE_BYTE = const(4)  # A larger heap takes longer to sweep and to measure.

# Cycles of machine code. A pair gives the cost with Thumb loops, and with viper alone.
_MACHINE_PROBE = const((49_600, 248_000))
_TAP = const((33, 106))
_BIQUAD = const((49, 787))
_WINDOW_SAMPLE = const((53, 500))
_OPTIONAL_SAMPLE = const(150)
_FFT_BUTTERFLY = const((75, 681))
_FUZZY = const((281_000, 716_000))
_FUZZY_SAMPLE = const((660, 1810))
_FUZZY_PAIR = const((8.1, 140))
_ANY_FUZZY_TERM = const(155)
_DET_PAIR = const((13, 139, 7.9))  # the third with DSP instructions
_DET_ROW = const((1060, 7750))
_DET_NEIGHBOR = const((82, 580))
_CLIP_CHECK = const((24, 260))
# Of a decision, for each sample, product of two samples and weight. The third is for a model of version 1.
_MODEL_SAMPLE = const((173, 1540, 770))
_MODEL_PRODUCT = const((27, 210, 55))
_MODEL_WEIGHT = const((23, 200, 130))
_OLD_MODEL_CHANNEL = const(300_000)  # of the interpreter
_ULAB_TERM = const(40)  # a guess, for a chip with floating point
_SLICE = const(1_300_000)

_USB_BYTE_S = const(1.1e-6)  # However fast the board is, a byte takes so long on the wire.
_RADIO_VALUES = const(16_000)  # No more leave in a second.
_TURN_MS = const(31)
_CONTENTION = const(1.04)  # by which the cores slow each other
_HANDOVER_S = const(0.002)  # for which the second core waits, for each kernel
_STREAM_WAIT_S = const(0.022)  # more, times the square of the stream's share
_SHARING = const(1.2)  # by which the first core's part grows, as it hands kernels over and shares the cache
_TAIL = const(0.21)  # of a channel's kernels, for which one of two workers is idle at the end of a hop


def _interpret() -> None:
    """Work that reaches as widely into MicroPython as the main loop, and so misses the cache as often."""
    text = json.dumps({"index": 1, "load": [crc32(pack("<If", 1, 1 / 3))]})
    view = memoryview(bytearray(frames.encode(len(json.loads(text)), bytes(120))))
    frames.Parser().feed(bytes(view[: sum(min(part, 1) for part in view)]))


def _seconds(job: "Callable[[], Any]") -> float:
    """The least of a few tries, as an interrupt can lengthen any one."""
    least_us = 1 << 29
    for _ in range(5):
        began_us = time.ticks_us()
        job()
        least_us = min(least_us, time.ticks_diff(time.ticks_us(), began_us))
    return least_us / 1e6


def speeds(settings: "Settings", source: "Source") -> "tuple[float, float] | None":
    """The cycles of the interpreter and of machine code in a second. None where there is no deadline."""
    if source.can_wait or not hasattr(machine, "freq"):
        return None
    words, loops = array("i", range(2000)), backends.loops("conditioning", settings)
    machine_s = _seconds(lambda: (loops.largest_step(words, 0, 2000, 1), loops.move(words, 0, 0, 2000)))
    heap.collect_eagerly(False)  # A collection opens holes, and allocating is slower until they are full.
    interpreter_s = _seconds(_interpret)
    heap.collect_eagerly(True)
    return _INTERPRETER_PROBE / interpreter_s, _MACHINE_PROBE[_kind(settings)] / machine_s


def _kind(settings: "Settings") -> int:
    return 0 if backends.uses_thumb(settings) else 1


def _stream_share(settings: "Settings", source: "Source") -> float:
    """The share of the first core's time that sampling, sending, conditioning and the model take."""
    kind, channels, model = _kind(settings), settings["channels"], settings["model"]
    values, turns = settings["rate"] * channels, 1000 / _TURN_MS
    sent, hops = values, 0
    if settings["raw_every"] > 1:
        wanted_ms = settling_ms(settings) + settings["window_ms"]
        sent *= min(1, wanted_ms / (settings["raw_every"] * settings["hop_ms"]))
    interpreted, compiled = _SECOND, values * source.cycles_per_sample
    if model:
        hops, length, old = 1000 / model["hop_ms"], model["window_ms"], model["version"] == 1
        turns, column = hops * -(-model["hop_ms"] // _TURN_MS), 2 if old else kind
        each = _DECISION + channels * (_OLD_MODEL_CHANNEL if old else _DECISION_CHANNEL)
        each += model["axes"] and _AXES + model["axes"] * _AXIS
        interpreted += hops * (each + model["labels"] * _DECISION_LABEL)
        each = channels * length * (_MODEL_SAMPLE[column] + (channels - 1) / 2 * _MODEL_PRODUCT[column])
        each += model["labels"] * model["inputs"] * _MODEL_WEIGHT[column]
        compiled += hops * each + values * _CLIP_CHECK[kind]
    interpreted += turns * (_TURN + source.cycles_per_block)
    if settings["link"] == "usb":
        each = max(_USB_BYTE, _USB_BYTE_S * settings["speeds"][0])
        interpreted += sent * frames.value_bytes(source.low, source.high) * each
    elif settings["link"] == "radio":
        interpreted += _RADIO_SECOND + hops * _RADIO_FRAME + min(sent, _RADIO_VALUES) * _RADIO_VALUE
        interpreted += turns * sent / values * (_RADIO_FRAME + channels * _RADIO_CHANNEL_TURN)
    if model or settings["features"]:
        interpreted += turns * channels * _CHANNEL_TURN
        compiled += (
            values * 6 * _TAP[kind] + channels * 1000 * (3 if settings["notch"] else 2) * _BIQUAD[kind]
        )
    return interpreted / settings["speeds"][0] + compiled / settings["speeds"][1]


def _window_seconds(settings: "Settings") -> "tuple[float, float, int]":
    """The time of one channel's window that needs the first core, that of its kernels, and their number."""
    kind, length, features = _kind(settings), settings["window_ms"], settings["features"]
    with_ulab = backends.chosen(settings) == "ulab"
    compiled, kernels = length * (_WINDOW_SAMPLE[kind] + _OPTIONAL_SAMPLE * ("mav" in features)), []
    if "mf" in features:
        stages = len(bin(length - 1)) - 2
        compiled += (stages << stages) // 4 * _FFT_BUTTERFLY[kind]
    if "fuzzyen" in features and backends.has_fast_fuzzy(settings) and not with_ulab:
        compiled += _FUZZY[kind]
        kernels.append(length * (_FUZZY_SAMPLE[kind] + length / 2 * _FUZZY_PAIR[kind]))
    elif "fuzzyen" in features:
        term = _ULAB_TERM if with_ulab else _ANY_FUZZY_TERM
        compiled += length * length / 2 * (2 * settings["fuzzy_m"] + 3) * term
    if "det" in features:
        points = length - (settings["det_m"] - 1) * settings["det_delay"]
        if with_ulab:
            compiled += points * points * settings["det_m"] * _ULAB_TERM
        else:
            row = length * _DET_PAIR[2 if backends.uses_dsp(settings) else kind] + _DET_ROW[kind]
            kernels.append(points * (row + settings["det_neighbors"] * _DET_NEIGHBOR[kind]))
    interpreted = _WINDOW + _HOP / settings["channels"] + _FEATURE * sum(name != "rms" for name in features)
    interpreted += _RADIO_FRAME if settings["link"] == "radio" else 0
    interpreter, machine_code = settings["speeds"]
    kernel_s = sum(kernels) / machine_code
    return interpreted / interpreter + compiled / machine_code, kernel_s, len(kernels)


def loads(settings: "Settings", source: "Source") -> tuple[float, float, float]:
    """The share of the time in which the first core would have work, as the status reports it.

    The three are for one core, for two cores with one worker, and for two cores with two workers.
    """
    stream = _stream_share(settings, source) if settings["speeds"] else 0
    if not (stream and settings["features"]):
        return stream, stream, stream
    first_s, kernel_s, kernels = _window_seconds(settings)
    channels, hops, free = settings["channels"], 1000 / settings["hop_ms"], max(0.01, 1 - stream)
    one_core = stream + hops * channels * (first_s + kernel_s)
    first_s *= _SHARING
    # The stream interrupts only the first core, and the second then waits for its next kernel.
    remote_s = kernel_s * _CONTENTION + kernels * (_HANDOVER_S + _STREAM_WAIT_S * stream * stream)
    in_turn_s = channels * (first_s / free + remote_s)  # from a window's end to its last result
    shared_s = max(
        channels * first_s / free + _TAIL * remote_s,
        (channels * (first_s + remote_s) + first_s / free) / (1 + free),
    )
    return (
        one_core,
        stream + hops * free * in_turn_s,
        stream + hops * free * (shared_s if channels > 1 else in_turn_s),
    )


def longest_pause_ms(settings: "Settings") -> float:
    """For how long a decision that is due may have to wait. One that waits for a whole hop is skipped."""
    if not settings["speeds"]:
        return 0
    interpreter, machine_code = settings["speeds"]
    pause = _PAUSE + _PAUSE_FREE_BYTE * settings["free_bytes"]
    return 1000 * (pause / interpreter + (_SLICE / machine_code if settings["features"] else 0))
