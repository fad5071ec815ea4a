"""Finds the stimulus in a recording by its switched tone, which even an envelope detector passes on."""

from dataclasses import dataclass

import numpy as np
from scipy.signal import fftconvolve, find_peaks

from myochaos._core.checks import Floats
from myochaos.errors import InputError
from myochaos.measuring.amplifier import stimulus
from myochaos.measuring.amplifier.stimulus import CHIP_S, CODE, CODE_S, MULTISINES_S, WINDOW_S

MAX_CLOCK_ERROR = 0.03
MIN_RATE_HZ = 200  # Below it, aliases crowd out the stimulus's sines, and only an envelope is recognised.
MIDDLE_S = CODE_S + CHIP_S * len(CODE) / 2

_BIN_RATE = 50  # With it, no low harmonic of the mains aliases onto the demodulated tone.
_MIN_CORRELATION = 0.75
_MAX_MISSING = 0.01
_SLACK_S = 0.25  # A window's taper hides this much that is missing at the recording's ends.
_SMOOTHER = np.hanning(11) / np.hanning(11).sum()
_LAGS_S = (0, 0.15, 0.6)  # Time constants of an envelope's smoothing, which are tried and undone.


class NoStimulus(InputError):
    """The recording holds no whole stimulus."""


@dataclass(frozen=True)
class Place:
    """`middle_s` is the recording's time at the middle of the code, and `stretch` its seconds per second."""

    middle_s: float
    stretch: float
    is_envelope: tuple[bool, ...]

    def time(self, stimulus_s: float) -> float:
        return self.middle_s + (stimulus_s - MIDDLE_S) * self.stretch


def find(samples: Floats, rate: float) -> Place:
    """Of several copies, take the whole one with the fewest gaps. `samples` is (n, channels)."""
    length_s = len(samples) / rate
    if length_s < len(CODE) * CHIP_S * 1.1:
        raise NoStimulus(f"it lasts {length_s:.3g} s, and the stimulus lasts {stimulus.SECONDS:g} s")
    stretches = 1 + np.linspace(-MAX_CLOCK_ERROR, MAX_CLOCK_ERROR, 7)
    detected = [_detect(column, rate) for column in samples.T]
    # For each channel, the correlations (detector, stretch, time).
    scores = [np.array([[_match(x, each) for each in stretches] for x in found]) for found in detected]
    best = np.max([each.max(axis=0) for each in scores], axis=0)
    places = []
    for at in find_peaks(best.max(axis=0), _MIN_CORRELATION, distance=20 * _BIN_RATE)[0]:
        kinds = tuple(_is_envelope(found, score, at) for found, score in zip(detected, scores, strict=True))
        places.append(Place((at + 0.5) / _BIN_RATE, float(stretches[best[:, at].argmax()]), kinds))
    if not places:
        raise NoStimulus(
            "the stimulus is not in it; play the file of `myochaos bench --write-stimulus` into the "
            "amplifier, and check the wiring, the volume and the sampling rate"
        )
    faults = [_fault(place, samples, rate) for place in places]
    (_, fault), place = min(zip(faults, places, strict=True), key=lambda pair: pair[0][0])
    if fault:
        raise NoStimulus(fault)
    return place


def _fault(place: Place, samples: Floats, rate: float) -> tuple[float, str]:
    """How much of this copy is missing, and why it cannot be used, if so."""
    start, end = place.time(MULTISINES_S[0]), place.time(MULTISINES_S[1] + WINDOW_S)
    early, late = -start, end - len(samples) / rate
    if max(early, late) > _SLACK_S:
        side = (
            f"starts {early + 1.3:.0f} s too late" if early > late else f"ends {late + 1.2:.0f} s too early"
        )
        return 1 + max(early, late), (
            f"it holds only a part of the stimulus, as it {side}; record all {stimulus.SECONDS:g} s, "
            "or twice that of a loop"
        )
    missing = float(
        (~np.isfinite(samples[max(0, round(start * rate)) : round(end * rate)])).all(axis=1).mean()
    )
    return (
        missing,
        f"gaps take {missing:.1%} of the stimulus; record it again" if missing > _MAX_MISSING else "",
    )


def _detect(x: Floats, rate: float) -> list[Floats]:
    """For each bin: the tone's amplitude, that of all frequencies, and the level with each lag undone."""
    known = np.isfinite(x)
    x = np.where(known, x - (np.median(x[known]) if known.any() else 0), 0)
    edges = np.arange(int(len(x) / rate * _BIN_RATE) + 1) * rate / _BIN_RATE

    def binned(values: Floats) -> Floats:
        sums = np.interp(edges, np.arange(len(x) + 1), np.r_[0, np.cumsum(values)])
        return np.convolve(np.diff(sums) * _BIN_RATE / rate, _SMOOTHER, "same")

    level = binned(x)
    tone = 2 * np.abs(binned(x * np.exp(-2j * np.pi * stimulus.TONE_HZ / rate * np.arange(len(x)))))
    tone *= rate >= MIN_RATE_HZ
    spread = np.sqrt(np.maximum(binned(x * x) - level**2, 0))
    return [tone, spread, *(level + lag * _BIN_RATE * np.gradient(level) for lag in _LAGS_S)]


def _code(stretch: float) -> Floats:
    half = int(len(CODE) * CHIP_S / 2 * stretch * _BIN_RATE) - 1
    chips = np.arange(-half, half + 1) / (_BIN_RATE * CHIP_S * stretch) + len(CODE) / 2
    code = np.convolve(CODE[chips.astype(int)], _SMOOTHER, "same")
    return code - code.mean()


def _match(x: Floats, stretch: float) -> Floats:
    """The size of Pearson's correlation with the code, centred on each bin."""
    code = _code(stretch)
    ones = np.ones(len(code))
    squares = fftconvolve(x * x, ones, "same") - fftconvolve(x, ones, "same") ** 2 / len(code)
    floor = 1e-10 * (x @ x) + 1e-300  # Below it lies the rounding of the FFT.
    return np.abs(fftconvolve(x, code[::-1], "same")) / np.sqrt(np.maximum(squares, floor) * (code @ code))


def _is_envelope(detected: list[Floats], scores: Floats, at: int) -> bool:
    """Whether the level follows the code, and by more than the tone's amplitude does."""
    if scores[2:, :, max(0, at - 10) : at + 10].max() < _MIN_CORRELATION:
        return False
    half = int(len(CODE) * CHIP_S / 2 * _BIN_RATE)
    tone, _, level, *_ = (x[max(0, at - half) : at + half] for x in detected)
    return bool(level.std() > tone.std())
