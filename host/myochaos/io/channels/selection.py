"""From all the signals of a file to the EMG channels at one rate, or those that the user names."""

import re
from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from numbers import Integral

from myochaos._core.arguments import argument
from myochaos._core.warn import inform, warn
from myochaos._core.wording import listed
from myochaos.errors import InputError
from myochaos.io import limits
from myochaos.io.channels.assembly import assemble
from myochaos.io.channels.character import find_slow
from myochaos.io.channels.identify import default_channels, doubt_of, is_named_emg, same_clock
from myochaos.io.channels.naming import Role, clean_name, unique_names
from myochaos.io.contents import Contents, Signal
from myochaos.io.recording import Recording
from myochaos.io.timing.timebase import Clock

Channels = str | int | Iterable[str | int]

_DRIFTING = "it is mostly a slow change of level, as a force or an angle is"


@dataclass(frozen=True)
class LeftOut:
    """A signal that was not read. `number` picks it in `channels`."""

    number: int
    name: str
    reason: str


@dataclass(frozen=True)
class Selection:
    """A recording, the number of each channel in its file, and why a channel may not be EMG."""

    recording: Recording
    numbers: tuple[int, ...]
    left_out: tuple[LeftOut, ...]
    doubts: tuple[str, ...]


def select(
    contents: Contents, rate: float | None, channels: Channels | None, evenly_spaced: bool
) -> Selection:
    """The likely EMG channels are numbered from 1, and all other signals after them."""
    limits.check_channels(len(contents.signals))
    if not contents.signals:
        raise InputError("it holds no samples")
    usual = default_channels(contents)
    ordered = list(dict.fromkeys(usual + contents.signals))
    for signal, name in zip(ordered, unique_names([signal.name for signal in ordered]), strict=True):
        signal.name = name
    if channels is not None:
        picked = pick([signal.name for signal in ordered], channels)
    elif usual:
        picked = list(range(len(usual)))
    else:
        found = listed([f"{signal.name} ({signal.role.value})" for signal in ordered])
        raise InputError(f"no channel looks like EMG; it has {found}; pick one with {argument('channels')}")
    chosen = [ordered[index] for index in picked]
    for signal in chosen:
        if not same_clock(signal.clock, chosen[0].clock):
            raise InputError(
                f"{chosen[0].name} ({_timing(chosen[0].clock)}) and {signal.name} ({_timing(signal.clock)}) "
                f"were not sampled together; pick channels of one rate with {argument('channels')}"
            )
    recording = assemble(contents, chosen, rate, evenly_spaced)
    reasons = {
        index: "not asked for" if index < len(usual) else _reason(signal, chosen[0])
        for index, signal in enumerate(ordered)
        if index not in picked
    }
    # Only electrodes give microvolts, so such a channel is no force or angle, however slow it is.
    slow, drifting = find_slow(recording, [not is_named_emg(s) and s.unit != "uV" for s in chosen])
    doubts = [doubt_of(signal) or (_DRIFTING if at in drifting else "") for at, signal in enumerate(chosen)]
    if channels is None and slow and not contents.is_picked:
        reasons |= dict.fromkeys(slow, Role.SLOW.value)
        picked = [index for index in picked if index not in slow]
        recording, doubts = only_channels(recording, picked), [doubts[index] for index in picked]
    left_out = tuple(LeftOut(index + 1, ordered[index].name, reasons[index]) for index in sorted(reasons))
    if channels is None:
        _warn_of_left_out([item for item in left_out if not ordered[item.number - 1].always_present], chosen)
    return Selection(recording, tuple(index + 1 for index in picked), left_out, tuple(doubts))


def only_channels(recording: Recording, kept: list[int]) -> Recording:
    return replace(
        recording,
        samples=recording.samples.take(kept, axis=1),
        channels=tuple(recording.channels[index] for index in kept),
        units=tuple(recording.units[index] for index in kept),
        rails=recording.rails and tuple(recording.rails[index] for index in kept),
    )


def pick(names: Sequence[str], wanted: Channels) -> list[int]:
    """Indices of the channels named, numbered from 1, or given as a range such as "2-5"."""
    items = [wanted] if isinstance(wanted, str) or not isinstance(wanted, Iterable) else list(wanted)
    picked = [index for item in items for index in _pick_item(names, item)]
    if not picked:
        raise InputError(f"{argument('channels')} names no channel")
    return list(dict.fromkeys(picked))


def _pick_item(names: Sequence[str], item: object) -> list[int]:
    numbers: Sequence[int] = []
    if isinstance(item, Integral) and not isinstance(item, bool):
        numbers = [int(item)]
    elif isinstance(item, str):
        text = item if item in names else clean_name(item)
        if text in names:
            return [names.index(text)]
        alike = [index for index, name in enumerate(names) if name.casefold() == text.casefold()]
        if len(alike) == 1:
            return alike
        if "," in text:
            return _pick_list(names, text.split(","))
        if found := re.fullmatch(r"(\d{1,6})(?:-(\d{1,6}))?", text):
            numbers = range(int(found[1]), int(found[2] or found[1]) + 1)
    if not numbers or numbers[0] < 1 or numbers[-1] > len(names):
        known = listed([f"{number} {name}" for number, name in enumerate(names, 1)], 40)
        raise InputError(
            f"there is no channel {item!r}; {argument('channels')} takes names, or numbers from 1: {known}"
        )
    return [number - 1 for number in numbers]


def _pick_list(names: Sequence[str], parts: list[str]) -> list[int]:
    """A name may itself hold commas, so the longest run of parts that is a name comes first."""
    picked: list[int] = []
    while parts:
        count = next((n for n in range(len(parts), 1, -1) if ",".join(parts[:n]).strip() in names), 1)
        if text := ",".join(parts[:count]).strip():
            picked += _pick_item(names, text)
        parts = parts[count:]
    return picked


def _timing(clock: Clock) -> str:
    rate = f"{clock.rate:g} Hz" if clock.rate else "no rate"
    return f"stream {clock.stream}, {rate}" if clock.stream else rate


def _reason(signal: Signal, chosen: Signal) -> str:
    if same_clock(signal.clock, chosen.clock):
        return signal.role.value
    return f"{signal.role.value}, {_timing(signal.clock)}"


def _warn_of_left_out(left_out: list[LeftOut], chosen: list[Signal]) -> None:
    if chosen[0].role is Role.BIOSIGNAL:
        warn("no channel is marked as EMG, so those of another biosignal are read")
    by_reason = defaultdict(list)
    for item in left_out:
        by_reason[item.reason].append(item.name)
    if by_reason:
        groups = "; ".join(f"{listed(names, 4)} ({reason})" for reason, names in by_reason.items())
        may_be_emg = Role.EMG.value, Role.UNKNOWN.value, Role.SPARSE.value
        tell = warn if any(reason.startswith(may_be_emg) for reason in by_reason) else inform
        tell(f"left out: {groups}. `myochaos info` lists all, and {argument('channels')} picks any")
