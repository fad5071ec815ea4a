"""From a recording of the stimulus to the measurements of each channel."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from functools import cached_property, partial

import numpy as np

from myochaos._core.arguments import argument
from myochaos._core.wording import listed
from myochaos.io.channels.naming import VOLTS
from myochaos.io.recording import Recording
from myochaos.measuring.amplifier import limits as defaults
from myochaos.measuring.amplifier.limits import Bounds, judged
from myochaos.measuring.amplifier.response import Response, measure_distortion, measure_response
from myochaos.measuring.amplifier.search import MIN_RATE_HZ, find
from myochaos.measuring.amplifier.shifts import UNITS, feature_shifts
from myochaos.measuring.amplifier.silence import measure_silence
from myochaos.measuring.amplifier.spectra import Clock, Trace, measure_clock
from myochaos.measuring.amplifier.stimulus import MULTISINES_S, SILENCE_S
from myochaos.measuring.measurement import Measurement, measured

_DRIVEN_SHARE = 0.15
_EMG_BAND_HZ = (20, 450)
_LEAST_CROSSTALK = 1e-6

_ADVICE = {
    "sampling_rate": "The sampling rate is too low for EMG, whose power reaches to about 450 Hz.",
    "raw_output": "The output of {} is an envelope, not raw EMG, so it has no frequency response, and MF, "
    "FuzzyEn and DET would mean nothing. Use the module's raw output.",
    "gain": "The gain of {} is outside its limits. Too little loses weak EMG in the noise or in the "
    "ADC's steps. Check the wiring and the volume too.",
    "low_cutoff": "The low cut-off of {} is outside its limits. A high one raises MF and lowers RMS.",
    "high_cutoff": "The high cut-off of {} is outside its limits. A low one takes away much of the EMG.",
    "noise": "The noise of {} is outside its limits. Check the supply and the gain, and that the stimulus is "
    "loud enough.",
    "hum": "There is mains hum on {}. Twist the leads, and run the computer from its battery.",
    "distortion": "The tone is distorted on {}, as by clipping. Check its level, the gain, and that the "
    "output rests at mid-supply.",
    "instability": "The response of {} changes during the stimulus, so its other figures are in doubt. Look "
    "for a loose contact, an automatic gain or volume, and lost samples.",
    "rms_shift": "The RMS of typical EMG is moved too far on {}, as by a narrow band or a wide notch.",
    "crosstalk": "There is crosstalk into {}. Short the inputs that are not driven.",
    "clock_error": "The true sampling rate is not the stated one, which moves MF and the mains notch.",
    "timing_jump": "The signal jumps in time, so the recorder or the player loses or repeats samples.",
}


@dataclass(frozen=True)
class Bench:
    """`responses` are those of the driven channels, by name."""

    measurements: list[Measurement]
    findings: list[str]
    responses: dict[str, Response] = field(default_factory=dict)


def measure(recording: Recording, level: float | None, driven: list[int] | None, limits: Bounds) -> Bench:
    """`level` is the stimulus's peak at the input in mV, and `driven` has the indices of its channels."""
    place, names = find(recording.samples, recording.rate), recording.channels
    rows = [judged(limits, "sampling_rate", recording.rate, "Hz")]
    traces: dict[int, Trace] = {}
    for k, is_envelope in enumerate(place.is_envelope):
        if is_envelope:
            rows.append(judged(limits, "raw_output", 0, channel=names[k], note="(an envelope)"))
        else:
            traces[k] = Trace(recording.samples[:, k], recording.rate, place)
    clock = _best_clock(list(traces.values())) if recording.rate >= MIN_RATE_HZ else None
    if clock is None:
        if not any(place.is_envelope):
            rows += [_no_gain(name, "(lost in noise or aliases)") for name in names]
        return Bench(rows, _advice(rows))
    channels = {
        k: _Channel(names[k], recording.units[k], trace.stretched(clock.stretch), limits)
        for k, trace in traces.items()
    }
    chosen = _likely_driven(channels, recording) if driven is None else [k for k in driven if k in channels]
    sources = [channels[k] for k in chosen if channels[k].is_clear]
    for k, channel in channels.items():
        rows += channel.driven(level, clock) if k in chosen else channel.undriven(channel.strongest(sources))
    rows.append(judged(limits, "timing_jump", 1000 * clock.jump_s, "ms"))
    findings = [*_advice(rows), _about_gain(level)]
    if driven is None and (others := [names[k] for k in channels if k not in chosen]):
        findings.append(
            f"Taken as not driven, for having under {100 * _DRIVEN_SHARE:g} % of the highest gain: "
            f"{listed(others)}. To test a weak or dead channel, name the driven ones with "
            f"{argument('driven')}."
        )
    return Bench(rows, findings, {each.name: each.response for each in sources})


def _likely_driven(channels: dict[int, "_Channel"], recording: Recording) -> list[int]:
    """A channel that is stuck at a rail or has no samples counts too, so that it fails."""
    clear, chosen = [each for each in channels.values() if each.is_clear], []
    for k, channel in channels.items():
        best, known = channel.strongest(clear), channel.trace.x[np.isfinite(channel.trace.x)]
        is_dead = np.isin(known, recording.rails[k] if recording.rails else ()).all()
        if is_dead or not clear or (channel.is_clear and best and channel.size >= _DRIVEN_SHARE * best.size):
            chosen.append(k)
    return chosen


def _no_gain(channel: str, note: str) -> Measurement:
    return measured("gain", math.nan, channel=channel, passed=False, note=note)


def _advice(rows: list[Measurement]) -> list[str]:
    failed = {name: [r.channel for r in rows if r.name == name and r.passed is False] for name in _ADVICE}
    return [_ADVICE[name].format(listed(channels)) for name, channels in failed.items() if channels]


def _about_gain(level: float | None) -> str:
    if level is not None:
        return f"The gain is relative to the amplifier's input, where the stimulus's peak is {level:g} mV."
    return (
        "The gain is the recorded amplitude for a sine at the WAV's full scale (FS), which is the stimulus's "
        f"peak. The limits take that peak for {defaults.USUAL_LEVEL_MV:g} mV; "
        f"{argument('level')} gives the true one."
    )


def _best_clock(traces: list[Trace]) -> Clock | None:
    """All channels share one clock, so it is measured on the one whose multisine stands out most."""

    def contrast(trace: Trace) -> float:
        loud, quiet = (np.abs(np.fft.rfft(trace.tapered(at)[1])) for at in (MULTISINES_S[0], SILENCE_S))
        return float(
            np.log1p(loud**2 / (quiet**2 + np.median(quiet) ** 2 + 1e-8 * loud.max() ** 2 + 1e-300)).sum()
        )

    return next(filter(None, map(measure_clock, sorted(traces, key=contrast, reverse=True))), None)


@dataclass(frozen=True)
class _Channel:
    name: str
    unit: str
    trace: Trace
    limits: Bounds

    @cached_property
    def response(self) -> Response:
        return measure_response(self.trace)

    @property
    def is_clear(self) -> bool:
        """Whether the multisine stands out from the noise."""
        return (self.response.gains > 4 * self.response.floor).sum() >= 5 and self.response.gain > 0

    @property
    def size(self) -> float:
        return self.response.gain * VOLTS.get(self.unit, 1)

    def strongest(self, channels: list["_Channel"]) -> "_Channel | None":
        """Among those that this one can be compared with, as counts cannot with volts."""
        alike = [each for each in channels if each.unit == self.unit or {each.unit, self.unit} <= set(VOLTS)]
        return max(alike, key=lambda each: each.size, default=None)

    def driven(self, level: float | None, clock: Clock) -> Iterator[Measurement]:
        row, response = partial(judged, self.limits, channel=self.name), self.response
        level_mv = level or defaults.USUAL_LEVEL_MV
        factor, unit = self._gain_unit(level)
        if not self.is_clear:
            yield _no_gain(self.name, "(no stimulus)")
            return
        steps = np.diff(np.unique(self.trace.cut(MULTISINES_S[0])[1]))
        least = float(np.nanmin(steps)) * level_mv / defaults.STEP_MV
        low = factor * least if least > 1e-3 * response.gain else 0  # Floating point has no step.
        yield row("gain", factor * response.gain, unit, low=low)
        for name, side, beyond in (("low_cutoff", -1, "or lower"), ("high_cutoff", 1, "or higher")):
            hz, is_reached = response.cutoff(side)
            aliases = "(it aliases)" if hz > self.trace.true_rate / 2 else ""
            yield row(name, hz, "Hz", note=aliases if is_reached else f"({beyond})")
        silence = self.trace.cut(SILENCE_S)[1]
        quiet, per_mv = measure_silence(silence, self.trace.rate), response.gain / level_mv
        yield row("noise", quiet.noise, self.unit, high=defaults.NOISE_MV * per_mv)
        note = f"({quiet.mains_hz} Hz)" if quiet.mains_hz else ""
        yield row("hum", quiet.hum, self.unit, high=defaults.HUM_MV * per_mv, note=note)
        yield row("distortion", 100 * measure_distortion(self.trace), "%")
        yield row("instability", 100 * response.instability, "%")
        yield row("clock_error", 1e6 * (clock.stretch - 1), "ppm")
        for name, shift in feature_shifts(response, silence, self.trace.rate, level_mv).items():
            yield row(f"{name}_shift", shift, UNITS[name])

    def undriven(self, source: "_Channel | None") -> Iterator[Measurement]:
        row = partial(judged, self.limits, channel=self.name)
        quiet = measure_silence(self.trace.cut(SILENCE_S)[1], self.trace.rate)
        yield row("noise", quiet.noise, self.unit)
        yield row("hum", quiet.hum, self.unit, note=f"({quiet.mains_hz} Hz)" if quiet.mains_hz else "")
        if source and (full := source.response.in_band(*_EMG_BAND_HZ)[0]):
            scale = VOLTS.get(self.unit, 1) / VOLTS.get(source.unit, 1)
            leak, floor = (scale * each / full for each in self.response.in_band(*_EMG_BAND_HZ))
            floor = max(floor, _LEAST_CROSSTALK)
            note = "" if leak > floor else "(or less, under the noise)"
            found = row("crosstalk", 20 * math.log10(max(leak, floor)), "dB", note=note)
            yield replace(found, passed=None) if note and not found.passed else found

    def _gain_unit(self, level: float | None) -> tuple[float, str]:
        """The factor from a gain per full scale, and the unit that results."""
        if level is None:
            return 1, f"{self.unit or '1'}/FS"
        if self.unit in VOLTS:
            return 1000 * VOLTS[self.unit] / level, "V/V"
        return 1 / level, f"{self.unit or '1'}/mV"
