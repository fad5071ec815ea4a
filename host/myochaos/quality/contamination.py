"""What a channel holds besides the muscle's signal: mains hum, heartbeats and motion artefacts."""

from dataclasses import dataclass

import numpy as np

from myochaos._core.arguments import argument
from myochaos._core.checks import Floats
from myochaos._core.wording import joined
from myochaos.features.cleaning.beats import find_beats
from myochaos.features.cleaning.epoch import EPOCH_S, bridged
from myochaos.features.conditioning import HIGH_PASS_HZ
from myochaos.quality.findings import Problem

_HIGHEST_LINE_HZ = 500
_HUM_SHARE = 0.05
# Hum that dominates the rest is named at a lower share of the whole.
_HUM_SHARE_AT_REST, _HUM_SHARE_WITH_REST = 0.5, 0.005
_NAMED_LINES = 3
_MIN_EPOCH_SHARE = 0.1  # Of a long recording's epochs, more show heartbeats than chance would give.
_MOTION_HZ = 40
# The shares of the high-passed power, under 25 Hz and under `_MOTION_HZ`, that muscle alone does not reach.
# The strict ones apply at a low sampling rate, where the top of the EMG is missing, to the noise at rest,
# and to a channel of which little passes the high-pass, as it may be a force or an angle.
_MOTION_SHARES, _STRICT_MOTION_SHARES = (0.22, 0.45), (0.35, 0.75)
_FULL_SPECTRUM_HZ = 250
_MIN_PASSED_SHARE = 0.1
_MIN_EMG_SHARE = 3e-4  # With less above `_MOTION_HZ`, the channel is a slow signal, and not EMG with motion.


@dataclass(frozen=True)
class Spectrum:
    """The mean power density of `blocks` seconds, at the frequencies `hz`."""

    hz: Floats
    power: Floats
    blocks: int

    @property
    def emg_power(self) -> float:
        return float(self.power[self.hz >= HIGH_PASS_HZ].sum())


@dataclass(frozen=True)
class Hum:
    """The mains frequency, and each line's share of the power above 20 Hz, by its frequency in Hz."""

    mains: int
    lines: dict[int, float]
    share_at_rest: float

    @property
    def share(self) -> float:
        return min(1.0, sum(self.lines.values()))


def find_hum(spectrum: Spectrum, rest: Spectrum) -> Hum | None:
    """The multiples of 50 or of 60 Hz, whichever hold more power, that rise above the nearby spectrum.

    `rest` is the spectrum of the quietest seconds. It shows lines that the contractions cover.
    """
    found = []
    for mains in (50, 60):
        lines, at_rest = _lines(spectrum, mains), _lines(rest, mains)
        if sum(at_rest.values()) >= _HUM_SHARE_AT_REST:
            scale = rest.emg_power / spectrum.emg_power
            lines = {hz: share * scale for hz, share in at_rest.items()} | lines
        found.append(Hum(mains, lines, sum(at_rest.values())))
    return max((hum for hum in found if hum.lines), key=lambda hum: hum.share, default=None)


def _lines(spectrum: Spectrum, mains: int) -> dict[int, float]:
    hz, power, lines = spectrum.hz, spectrum.power, {}
    if len(hz) > 1 and hz[1] <= 4:
        for line_hz in range(mains, int(min(hz[-1] - 8, _HIGHEST_LINE_HZ)) + 1, mains):
            bins_off = np.abs(hz - line_hz) / hz[1]
            line, floor = power[bins_off <= 1.6], np.median(power[(bins_off > 2.4) & (bins_off < 8.5)])
            # The fewer the blocks, the higher the peaks that chance puts into a spectrum.
            if line.mean() > floor * (3 + 24 / spectrum.blocks):
                lines[line_hz] = float((line - floor).sum() / spectrum.emg_power)
    return lines


def hum_problem(hum: Hum) -> Problem | None:
    at_rest = min(1.0, hum.share_at_rest)
    if hum.share < (_HUM_SHARE_WITH_REST if at_rest >= _HUM_SHARE_AT_REST else _HUM_SHARE):
        return None
    strongest = sorted(hum.lines, key=lambda hz: -hum.lines[hz])[:_NAMED_LINES]
    named = joined([str(hz) for hz in sorted(strongest) if hum.lines[hz] >= hum.share / 10])
    text = f"mains hum at {named} Hz makes up {max(1, 100 * hum.share):.0f} % of the power above 20 Hz"
    if at_rest >= max(_HUM_SHARE_AT_REST, hum.share + 0.1):
        text += f", and {100 * at_rest:.0f} % at rest"
    return Problem("hum", f"{text}; {argument('remove', 'hum')} subtracts it")


def motion_problem(spectrum: Spectrum, high_pass: float, is_steady: bool) -> Problem | None:
    """Motion gives a spectrum that falls from the high-pass on. That of a tired muscle still has a peak."""
    hz, power = spectrum.hz, spectrum.power
    if high_pass >= _MOTION_HZ or spectrum.blocks < 2 or hz[-1] < 2 * _MOTION_HZ:
        return None
    passed = power * hz**8 / (hz**8 + float(max(high_pass, HIGH_PASS_HZ)) ** 8)
    if not passed[hz >= _MOTION_HZ].sum() > _MIN_EMG_SHARE * power.sum():
        return None
    lowest, low = (passed[hz < edge].sum() / passed.sum() for edge in (25, _MOTION_HZ))
    is_usual = hz[-1] >= _FULL_SPECTRUM_HZ and passed.sum() > _MIN_PASSED_SHARE * power.sum()
    limits = (
        _MOTION_SHARES if is_usual and not (is_steady and _falls_evenly(spectrum)) else _STRICT_MOTION_SHARES
    )
    if (lowest < limits[0] and low < limits[1]) or power[(hz >= 15) & (hz < 30)].mean() <= power[
        (hz >= 30) & (hz < 45)
    ].mean():
        return None
    text = (
        f"motion artefacts, as from heel strikes or a swinging cable, put {100 * low:.0f} % of the power "
        f"under {_MOTION_HZ} Hz, which lowers MF and raises RMS; tape down the electrodes and cables, or "
        f"high-pass with {argument('band', (_MOTION_HZ, 0))} (in analyze, {argument('feature_band')})"
    )
    return Problem("motion", text)


def _falls_evenly(spectrum: Spectrum) -> bool:
    """Whether the power falls alike in each octave, as that of electrode noise does. EMG has a hump."""
    hz, power = spectrum.hz, spectrum.power
    low, middle, high = (power[(hz >= edge) & (hz < 2 * edge)].mean() for edge in (30, 60, 120))
    return bool(low > 2 * middle and 2 * low * high > middle**2)


class HeartRateMeter:
    """Looks for heartbeats in each epoch of one channel's stream."""

    def __init__(self, rate: float) -> None:
        self._rate, self._length = rate, max(1, round(EPOCH_S * rate))
        self._waiting: Floats = np.empty(0)
        self._intervals_s: list[float | None] = []

    def feed(self, x: Floats) -> None:
        self._waiting = np.concatenate([self._waiting, x])
        while len(self._waiting) >= 1.5 * self._length:
            self._intervals_s.append(self._interval_s(self._waiting[: self._length]))
            self._waiting = self._waiting[self._length :].copy()

    def per_minute(self) -> float | None:
        """The median heart rate, or None if no heartbeats were found."""
        epochs = [*self._intervals_s, self._interval_s(self._waiting)]
        found = [interval for interval in epochs if interval]
        return 60 / float(np.median(found)) if len(found) >= _MIN_EPOCH_SHARE * len(epochs) else None

    def _interval_s(self, x: Floats) -> float | None:
        beats = find_beats(bridged(x, self._rate)[0], self._rate)
        return beats and beats.interval_s


def heartbeat_problem(per_minute: float) -> Problem:
    text = (
        f"heartbeats (ECG), about {per_minute:.0f} a minute, which lower MF and can pass for nonlinear "
        f"structure; {argument('remove', 'ecg')} subtracts them"
    )
    return Problem("heartbeats", text)
