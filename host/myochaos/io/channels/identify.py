"""Which signals of a file are EMG, to judge by their names and units."""

import math
import re
from collections import defaultdict

from myochaos.io.channels.naming import VOLTS, Role, is_derived, is_muscle, is_unit
from myochaos.io.contents import Contents, Signal
from myochaos.io.timing.timebase import Clock

_AXIS = re.compile(r"(.*)([xyz])([\W\d_]*)|()([xyz])([\W_].*)", re.I)
_SCALP = re.compile(r"(Fp|AF|F[CT]?|CP?|TP?|PO?|O)(z|\d\d?)(-.*)?", re.I)
_RAW = re.compile(r"raw|exg|^\W*(ch|chan|channel|a|adc|analog|signal|value)?[\W\d_]*$", re.I)
_NOT_EMG = (Role.MOTION, Role.BIOSIGNAL, Role.AUXILIARY, Role.DIGITAL, Role.COUNTER, Role.TIME)


def default_channels(contents: Contents) -> list[Signal]:
    """The likely EMG channels of one rate. With several rates, the best marked ones, or else the fastest."""
    signals = contents.signals
    if contents.is_picked:
        return list(signals)
    _mark_axes(signals)
    _mark_scalp(signals)
    if not contents.keeps_unmarked:
        _mark_derived(signals)
    likely = [signal for signal in signals if signal.role in (Role.EMG, Role.UNKNOWN)]
    least = min(1 if contents.keeps_unmarked else 4, max(map(_evidence, likely), default=0))
    likely = [signal for signal in likely if _evidence(signal) >= least or is_named_emg(signal)]
    groups: list[list[Signal]] = []
    for signal in likely or [signal for signal in signals if signal.role is Role.BIOSIGNAL]:
        group = next((group for group in groups if same_clock(group[0].clock, signal.clock)), None)
        if group is None:
            groups.append([signal])
        else:
            group.append(signal)
    return max(groups, key=lambda g: (sum(map(is_named_emg, g)), g[0].clock.rate or 0), default=[])


def _evidence(signal: Signal) -> int:
    """How strongly the file marks a signal as EMG. Only the most strongly marked are read.

    A muscle's name does not count here, because the next column may be a muscle that we do not know.
    """
    if signal.role is Role.EMG:
        return 4
    if signal.unit in VOLTS:
        return 2 if signal.unit == "V" else 3  # force plates and other analog inputs come in volts too
    return 0 if _has_other_unit(signal) else 1


def _has_other_unit(signal: Signal) -> bool:
    return signal.unit not in (*VOLTS, "counts", "") and is_unit(signal.unit)


def is_named_emg(signal: Signal) -> bool:
    """Whether the file calls it EMG, or names it after a muscle and gives it no other kind of unit."""
    is_unknown = signal.role is Role.UNKNOWN and not _has_other_unit(signal)
    return signal.role is Role.EMG or (is_unknown and is_muscle(signal.name))


def doubt_of(signal: Signal) -> str:
    """Why a signal that is read may not be EMG, or ""."""
    if signal.role in _NOT_EMG:
        return f"it is marked as {signal.role.value}" + (
            f" ({signal.unit})" if _has_other_unit(signal) else ""
        )
    if signal.role is Role.UNKNOWN and _has_other_unit(signal):
        return f"its unit is {signal.unit}, not a voltage"
    return ""


def same_clock(one: Clock, other: Clock) -> bool:
    return one.stream == other.stream and math.isclose(one.rate or 0, other.rate or 0, rel_tol=1e-5)


def _mark_derived(signals: list[Signal]) -> None:
    """Envelopes give way to a channel that may be the raw signal. Without one, they are read."""
    likely = [signal for signal in signals if signal.role in (Role.EMG, Role.UNKNOWN)]
    derived = [signal for signal in likely if is_derived(signal.name)]
    others = (signal for signal in likely if signal not in derived)
    if any(is_named_emg(s) or _evidence(s) == 3 or _RAW.search(s.name[:100]) for s in others):
        for signal in derived:
            signal.role = Role.DERIVED


def _mark_scalp(signals: list[Signal]) -> None:
    """Names such as C3 are EEG if one such as Cz leaves no doubt, or if they are in uV beside EMG."""
    scalp = [signal for signal in signals if signal.role is Role.UNKNOWN and _SCALP.fullmatch(signal.name)]
    beside_emg = any(signal.role is Role.EMG for signal in signals)
    is_eeg = any(re.match(r"(cz|pz|oz|fcz|fpz)\b", signal.name, re.I) for signal in scalp)
    for signal in scalp:
        if is_eeg or (beside_emg and signal.unit == "uV"):
            signal.role = Role.BIOSIGNAL


def _mark_axes(signals: list[Signal]) -> None:
    """Three names that differ only in an X, a Y and a Z are the axes of a sensor, whatever else they say."""
    sensors: dict[str, list[tuple[str, Signal]]] = defaultdict(list)
    for signal in signals:
        if signal.role is not Role.EMG and (found := _AXIS.fullmatch(signal.name[:100])):
            before, axis, after = (part for part in found.groups() if part is not None)
            sensors[f"{before}?{after}"].append((axis.lower(), signal))
    for axes in sensors.values():
        if len({axis for axis, _ in axes}) == 3:
            for _, signal in axes:
                signal.role = Role.MOTION
