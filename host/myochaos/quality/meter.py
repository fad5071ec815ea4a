"""Measures each channel block by block: clipping, flat segments, gaps, signal strength and spectrum."""

import copy
from collections import Counter
from collections.abc import Iterable, Sequence

import numpy as np
from numpy.typing import ArrayLike

from myochaos._core.checks import Floats, as_floats, as_positive
from myochaos._core.wording import plural
from myochaos.errors import InputError
from myochaos.features.conditioning import HIGH_PASS_HZ
from myochaos.quality import contamination
from myochaos.quality.contamination import HeartRateMeter, Spectrum
from myochaos.quality.findings import ChannelQuality, Problem, SignalQuality

_FULL_RATE_HZ = 1000
_RAIL_MARGIN = 1e-3  # of the range: ADCs often stop a few counts short of a rail
_EXTREMES = 8  # distinct values kept at each end, to tell a pile-up from a tail
_PILE_UP_RATIO = 5
_ENVELOPE_SHARE = 0.9
_WEAK_STEPS = 5.0


class QualityMeter:
    """Measures signal quality block by block, in constant memory. Block sizes do not change the result."""

    def __init__(
        self,
        rate: float,
        channels: Sequence[str],
        rails: Sequence[tuple[float, float]] | None = None,
        doubts: Sequence[str] = (),
        recorded: Iterable[Floats] | None = None,
    ) -> None:
        """`doubts` says for each channel why it may not be EMG, as `Source.doubts` does.

        If cleaned samples will be fed, `recorded` gives the blocks before cleaning. Only they show clipping
        and the converter's steps.
        """
        self._rate = as_positive(rate, "rate")
        self._second = max(8, round(self._rate))
        self._stats = [
            _ChannelStats(name, self._rate, rails[index] if rails else None, doubts[index] if doubts else "")
            for index, name in enumerate(channels)
        ]
        self._waiting: Floats = np.empty((0, len(channels)))
        self._started, self._counted = False, recorded is not None
        for block in recorded or ():
            for stats, column in zip(self._stats, block.T, strict=True):
                stats.count_samples(column)

    def feed(self, samples: ArrayLike) -> None:
        """The next samples, shape (n, channels). NaN marks a gap."""
        piece = as_floats(samples, "samples")
        if piece.ndim != 2 or piece.shape[1] != len(self._stats):
            raise InputError(f"samples must have shape (n, {len(self._stats)}); got {piece.shape}")
        step = max(self._second, 1 << 17)
        for first in range(0, len(piece), step):
            part = piece[first : first + step]
            held = np.concatenate([self._waiting, part])
            whole = len(held) - len(held) % self._second
            for index, stats in enumerate(self._stats):
                column = np.ascontiguousarray(part[:, index])
                if not self._counted:
                    stats.count_samples(column)
                stats.heart.feed(column)
                stats.count_blocks(np.ascontiguousarray(held[:whole, index]).reshape(-1, self._second))
            self._waiting = held[whole:]
            self._started |= whole > 0

    def result(self, high_pass: float = HIGH_PASS_HZ) -> SignalQuality:
        """The quality of all that was fed so far. Motion counts as far as it passes `high_pass`, in Hz."""
        problems = []
        if self._rate < _FULL_RATE_HZ * 0.999:
            text = (
                f"the rate is {self._rate:g} Hz, under 1 kHz: EMG above {self._rate / 2:g} Hz is missing, "
                "and the features cannot be compared with those at 1 kHz"
            )
            problems.append(Problem("low_rate", text))
        return SignalQuality(
            tuple(stats.summarize(high_pass) for stats in self._final_stats()), tuple(problems)
        )

    def spectra(self) -> list[tuple[Floats, Floats]]:
        """For each channel, frequencies in Hz and the mean power density (Hann, 1 s). Empty without data."""
        spectra = [stats.spectrum() for stats in self._final_stats()]
        return [(spectrum.hz, spectrum.power) for spectrum in spectra]

    def _final_stats(self) -> list["_ChannelStats"]:
        """The statistics of each channel. A signal under one second counts as a single, shorter block."""
        if self._started or len(self._waiting) < 8:
            return self._stats
        all_stats = copy.deepcopy(self._stats)
        for stats, column in zip(all_stats, self._waiting.T, strict=True):
            stats.count_blocks(column[None, :])
        return all_stats


class _TopValues:
    """The few highest distinct values so far, and how often each came."""

    def __init__(self) -> None:
        self.values: Floats = np.empty(0)
        self.counts: Floats = np.empty(0)

    def add(self, x: Floats) -> None:
        if len(self.values) == _EXTREMES:
            x = x[x >= self.values[0]]
        values, where = np.unique(np.concatenate([self.values, x]), return_inverse=True)
        counts = np.bincount(where, np.concatenate([self.counts, np.ones(len(x))]))
        self.values, self.counts = values[-_EXTREMES:], counts[-_EXTREMES:].astype(np.float64)

    def pile_up(self) -> int:
        """The samples at the extreme, if they far outnumber those just inside it, as only clipping causes."""
        if len(self.counts) < _EXTREMES:
            return 0
        piled = self.counts >= _PILE_UP_RATIO * np.median(self.counts)
        return int(self.counts[piled].sum()) if piled[-1] else 0


class _ChannelStats:
    """Running sums of one channel."""

    def __init__(self, name: str, rate: float, rails: tuple[float, float] | None, doubt: str) -> None:
        self.name, self.rate, self.rails, self.doubt = name, rate, rails, doubt
        self.present = self.missing = self.gaps = self.at_rail = self.block_length = 0
        self.total = self.flat_s = self.peak_sd = 0.0
        self.step = np.inf
        self.last: float | None = None
        self.top, self.bottom = _TopValues(), _TopValues()
        # The number of blocks and the sum of their spectra, by their power above 20 Hz in steps of 3 dB.
        self.blocks: Counter[int] = Counter()
        self.power: dict[int, Floats] = {}
        self.heart = HeartRateMeter(rate)

    def count_samples(self, x: Floats) -> None:
        x = np.where(np.isfinite(x), x, np.nan)
        joined = np.concatenate([[x[0] if self.last is None else self.last], x])
        absent = np.isnan(joined)
        self.gaps += int((absent[1:] & ~absent[:-1]).sum()) + int(self.last is None and absent[0])
        steps = np.abs(np.diff(joined))
        self.step = float(steps.min(where=steps > 0, initial=self.step))
        self.last = float(x[-1])
        present = x[~absent[1:]]
        self.present += len(present)
        self.missing += len(x) - len(present)
        self.total += float(present.sum())
        self.top.add(present)
        self.bottom.add(-present)
        if self.rails:
            low, high = sorted(self.rails)
            margin = _RAIL_MARGIN * (high - low)
            self.at_rail += int(((present <= low + margin) | (present >= high - margin)).sum())

    def count_blocks(self, blocks: Floats) -> None:
        blocks = blocks[np.isfinite(blocks).all(axis=1)]
        length = blocks.shape[1]
        moving = np.ptp(blocks, axis=1) > 0
        self.flat_s += int((~moving).sum()) * length / self.rate
        if not moving.any():
            return
        blocks = blocks[moving] - blocks[moving].mean(axis=1, keepdims=True)
        ramp = np.arange(length) - (length - 1) / 2
        blocks -= np.outer(blocks @ ramp / (ramp @ ramp), ramp)
        self.peak_sd = max(self.peak_sd, float(blocks.std(axis=1).max()))
        taper = np.hanning(length + 1)[:-1]
        power = np.abs(np.fft.rfft(blocks * taper)) ** 2 * 2 / (self.rate * (taper @ taper))
        levels = np.frexp(power[:, round(HIGH_PASS_HZ * length / self.rate) :].sum(axis=1))[1]
        for level in np.unique(levels).tolist():
            self.power[level] = self.power.get(level, 0.0) + power[levels == level].sum(axis=0)
        self.blocks.update(levels.tolist())
        self.block_length = length

    def spectrum(self, levels: Iterable[int] | None = None) -> Spectrum:
        """The mean spectrum of the blocks at these levels, or of all."""
        chosen = sorted(self.blocks if levels is None else levels)
        if not chosen:
            return Spectrum(np.empty(0), np.empty(0), 0)
        hz = np.arange(self.block_length // 2 + 1, dtype=np.float64) * (self.rate / self.block_length)
        count = sum(self.blocks[level] for level in chosen)
        return Spectrum(hz, np.sum([self.power[level] for level in chosen], axis=0) / count, count)

    def rest_spectrum(self) -> Spectrum:
        """That of the quietest twentieth of the blocks, and of those up to one level above them."""
        rest = np.quantile(list(self.blocks.elements()), 0.05, method="lower")
        return self.spectrum(level for level in self.blocks if level <= rest + 1)

    def summarize(self, high_pass: float) -> ChannelQuality:
        low = -float(self.bottom.values[-1]) if self.present else None
        high = float(self.top.values[-1]) if self.present else None
        dead = low == high
        spectrum, heart_rate = self.spectrum(), self.heart.per_minute()
        hz, power = spectrum.hz, spectrum.power
        hum = contamination.find_hum(spectrum, self.rest_spectrum()) if self.blocks else None
        low_share = float(power[hz < HIGH_PASS_HZ].sum() / power.sum()) if power.any() else None
        peak_steps = self.peak_sd / self.step if self.blocks else None
        is_steady = max(self.blocks, default=0) - min(self.blocks, default=0) <= 1
        rectified = self._rectified(low, high)
        clipped = 0 if dead else self._clipped(rectified)

        problems = [Problem("not_emg", f"this may not be EMG: {self.doubt}")] if self.doubt else []
        if not self.present:
            problems.append(Problem("gaps", "it holds no samples"))
        elif self.missing:
            text = (
                f"{self.gaps} {plural('gap', self.gaps)}, {self.missing / self.rate:.3g} s in all; "
                "windows that touch a gap are skipped"
            )
            problems.append(Problem("gaps", text))
        if dead and self.present:
            problems.append(Problem("flat", "flat throughout, as from a dead or unconnected electrode"))
        elif self.flat_s:
            text = f"flat for {self.flat_s:.3g} s, as from a loose electrode or a dropout"
            problems.append(Problem("flat", text))
        if clipped:
            text = (
                f"clipping in {clipped} {plural('sample', clipped)} ({100 * clipped / self.present:.2g} %); "
                "the gain was too high"
            )
            problems.append(Problem("clipping", text))
        if hum and (problem := contamination.hum_problem(hum)):
            problems.append(problem)
        if heart_rate:
            problems.append(contamination.heartbeat_problem(heart_rate))
        elif not (self.doubt or rectified) and (
            problem := contamination.motion_problem(spectrum, high_pass, is_steady)
        ):
            problems.append(problem)
        if low_share is not None and low_share >= _ENVELOPE_SHARE and not heart_rate:
            text = "nearly all the power is under 20 Hz: this looks like an envelope or movement, not raw EMG"
            problems.append(Problem("envelope", text))
        elif rectified:
            text = "it never goes below zero: this looks like a rectified signal or an envelope, not raw EMG"
            problems.append(Problem("envelope", text))
        if peak_steps is not None and peak_steps < _WEAK_STEPS:
            text = f"very weak, {peak_steps:.2g} ADC steps at most, so rounding shapes the features"
            problems.append(Problem("weak", text))
        return ChannelQuality(
            name=self.name,
            dead=dead,
            minimum=low,
            maximum=high,
            gaps=self.gaps,
            missing_samples=self.missing,
            flat_s=self.flat_s,
            clipped_samples=clipped,
            hum_hz=hum and hum.mains,
            hum_share=hum and hum.share,
            heart_rate=heart_rate,
            low_share=low_share,
            peak_steps=peak_steps,
            problems=tuple(problems),
        )

    def _rectified(self, low: float | None, high: float | None) -> bool:
        """Raw EMG is symmetric about its mean, while a rectified signal has a floor at zero."""
        if low is None or high is None:
            return False
        mean = self.total / self.present
        return 0 <= low < 0.05 * mean and mean - low < 0.35 * (high - mean)

    def _clipped(self, rectified: bool) -> int:
        if rectified:  # its floor at zero is not clipping
            return self.top.pile_up()
        return max(self.at_rail, self.top.pile_up() + self.bottom.pile_up())
