"""A channel's frequency response, with its gain and cut-offs, and its distortion."""

import math
from dataclasses import dataclass

import numpy as np

from myochaos._core.checks import Floats
from myochaos.measuring.amplifier import stimulus
from myochaos.measuring.amplifier.spectra import Trace
from myochaos.measuring.amplifier.stimulus import LINE_AMPLITUDE, MULTISINES_S, SILENCE_S

_HALF_POWER = math.sqrt(0.5)
_HARMONICS = 9
_STANDS_OUT = 20  # Noise alone exceeds the silence's power by this factor in 0.2 % of harmonics.
_QUIET = 0.003  # Under this relative noise, two lines place a cut-off better than a fit through more.


@dataclass(frozen=True)
class Response:
    """`gains` at the frequencies `hz`, and the RMS `floor` that noise adds to each, per full scale.

    `instability` is the RMS difference between the two multisines, less the noise, over their RMS.
    """

    hz: Floats
    gains: Floats
    floor: Floats
    instability: float

    @property
    def gain(self) -> float:
        """The passband's: the mean of the lines that noise cannot tell from the highest."""
        if len(self.hz) < 3:
            return 0.0
        threes = np.lib.stride_tricks.sliding_window_view(self.gains, 3)
        at = int(np.median(threes, axis=1).argmax())
        top = np.median(threes[at])
        return float(self.gains[self.gains >= top - self.floor[at + 1]].mean())

    def cutoff(self, side: int) -> tuple[float, bool]:
        """The lowest (-1) or highest (1) frequency at -3 dB, so that a notch is passed over.

        The flag is False if the response has not fallen that far at the last line, whose frequency is given.
        The fit is a straight line of log(1 / h^2 - 1) against log f, which is exact for a Butterworth filter.
        """
        hz, h, floor = self.hz[::side], self.gains[::side] / self.gain, self.floor[::side] / self.gain
        last = int(np.flatnonzero(h >= _HALF_POWER)[-1])
        if last == len(hz) - 1:
            return float(hz[last]), False
        reach = 0 if floor[last] < _QUIET else 3
        near = [k for k in range(max(0, last - reach), min(len(h), last + reach + 2)) if 0.45 < h[k] < 0.88]
        near = sorted({*near, last, last + 1})
        held = np.clip(h[near], 0.02, 0.995)
        slope, offset = np.polyfit(np.log(hz[near]), np.log(held**-2 - 1), 1, w=held * (1 - held**2))
        ends = np.log(hz[near])
        return math.exp(np.clip(-offset / slope, ends.min(), ends.max())), True

    def in_band(self, low: float, high: float) -> tuple[float, float]:
        """The RMS gain of the lines in a band, less the noise, and the least that the noise lets one see."""
        band = (self.hz >= low) & (self.hz <= high)
        if not band.any():
            return 0.0, 0.0
        noise = np.mean(self.floor[band] ** 2)
        return math.sqrt(max(np.mean(self.gains[band] ** 2) - noise, 0)), math.sqrt(noise)


def measure_response(trace: Trace) -> Response:
    """A line is left out if the silence has it too, as with hum, or if its two stretches differ."""
    hz = trace.separate_lines()
    first, last, silent = (np.abs(trace.sines(hz, start)) for start in (*MULTISINES_S, SILENCE_S))
    sizes, disturbed = (first + last) / 2, np.maximum(silent, np.abs(first - last))
    clean = disturbed <= np.maximum(4 * np.median(disturbed), 0.02 * np.quantile(sizes, 0.9))
    floor = trace.floor(hz)
    excess = ((first - last) ** 2 - floor**2)[silent <= 4 * floor].sum()
    instability = math.sqrt(max(excess, 0) / (sizes @ sizes or 1))
    return Response(hz[clean], sizes[clean] / LINE_AMPLITUDE, floor[clean] / LINE_AMPLITUDE, instability)


def measure_distortion(trace: Trace) -> float:
    """The RMS of the tone's harmonics 2 to 9 over that of the tone. Those lost in the noise count as 0."""
    hz = stimulus.TONE_HZ * np.arange(1, _HARMONICS + 1, dtype=np.float64)
    seen = trace.aliased(hz)
    hz = hz[[k == 0 or (np.abs(seen[k] - np.r_[0, seen[:k]]) > 2).all() for k in range(len(hz))]]
    tone, *silences = (
        np.abs(trace.sines(hz, start, stimulus.TONE_WINDOW_S, "blackmanharris")) ** 2
        for start in (stimulus.TONE_S, SILENCE_S, SILENCE_S + 1.9, SILENCE_S + 3.8)
    )
    floor = np.mean(silences, axis=0)
    harmonics = ((tone - floor) * (tone > _STANDS_OUT * floor))[1:].sum()
    return math.sqrt(harmonics / tone[0]) if tone[0] else math.nan
