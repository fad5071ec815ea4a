"""LabVIEW's TDMS files, through npTDMS. The channels of one group are read together."""

from datetime import UTC, datetime
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from myochaos._core.arguments import argument
from myochaos._core.warn import warn
from myochaos._core.wording import listed
from myochaos.errors import InputError
from myochaos.io import limits
from myochaos.io.channels.columns import signals_of
from myochaos.io.channels.naming import Role, role_of
from myochaos.io.contents import Contents, FormatOptions, Signal
from myochaos.io.header import Rate, stated_rate
from myochaos.io.libraries import damaged, extra, without_log
from myochaos.io.timing.stamps import round_rate
from myochaos.io.timing.timebase import Clock

_KIND = "LabVIEW TDMS"


def read(path: Path, options: FormatOptions) -> Contents:
    nptdms = extra("nptdms", _KIND)
    with path.open("rb") as stream, without_log("nptdms"), damaged(_KIND):
        file = nptdms.TdmsFile.open(stream)
        group = _group(file, options.variable)
        channels = _numeric(group)
        limits.check_channels(len(channels))
        if (values := sum(map(len, channels))) > path.stat().st_size:
            raise ValueError(f"it claims {values:,} values")
        limits.check_size(values, 1)
        limits.check_memory(values)
        if file.file_status.incomplete_final_segment:
            warn("the file is cut off, or was not closed properly; the samples that it holds are read")
        return Contents(_KIND, _signals(channels, [group, file]))


def _stated_rate(*levels: list[Any]) -> Rate:
    """The rate among the properties of the first of these levels that has one, a definite key first."""
    rates = [
        stated_rate(f"{key} = {value}" for part in level for key, value in part.properties.items())
        for level in levels
    ]
    return max(rates, key=lambda rate: (bool(rate.hz), not rate.is_hint, bool(rate.clue)))


def _numeric(group: Any) -> list[Any]:
    return [channel for channel in group.channels() if len(channel) and channel.dtype.kind in "biufM"]


def _group(file: Any, asked: str | None) -> Any:
    groups = {group.name: group for group in file.groups() if _numeric(group)}
    if not groups:
        raise InputError("it holds no samples")
    if asked is not None:
        if asked not in groups:
            raise InputError(
                f"there is no group {asked!r}; {argument('variable')} takes {listed(list(groups), 30)}"
            )
        return groups[asked]
    likely = [name for name, group in groups.items() if max(map(len, _numeric(group))) >= 16] or list(groups)
    marked = [
        name
        for name in likely
        if Role.EMG in (role_of(part.name) for part in (groups[name], *groups[name].channels()))
    ]
    if len(marked or likely) > 1:
        raise InputError(
            f"it holds several groups; pick one with {argument('variable')}: {listed(likely, 30)}"
        )
    (name,) = marked or likely
    if others := [other for other in groups if other != name]:
        warn(f"the group {name} is read, and {listed(others)} left out; {argument('variable')} picks another")
    return groups[name]


def _signals(channels: list[Any], parents: list[Any]) -> list[Signal]:
    """Channels of the same interval form a table. Without an interval, so do those of the same length."""
    tables: dict[tuple[float | None, int], list[Any]] = {}
    for channel in channels:
        interval = float(channel.properties.get("wf_increment", 1))  # 1 is LabVIEW's default
        rate = round_rate(1 / interval, 1e-9) if 0 < interval != 1 else None
        tables.setdefault((rate, 0 if rate else len(channel)), []).append(channel)
    signals = []
    for (rate, length), table in tables.items():
        units = [
            str(c.properties.get("unit_string") or c.properties.get("NI_UnitDescription", "")) for c in table
        ]
        clocks = [index for index, channel in enumerate(table) if channel.dtype.kind == "M"]
        names, columns = [channel.name for channel in table], [_values(channel[:]) for channel in table]
        stated = Rate(rate) if rate else _stated_rate(table, parents)
        found = signals_of(columns, names, units, stated, clocks)
        if found:
            _describe(found[0].clock, table[0], length if len(tables) > 1 else 0)
        signals += found
    return signals


def _describe(clock: Clock, channel: Any, length: int) -> None:
    clock.stream = f"of {length:,} samples" if length else ""
    start = channel.properties.get("wf_start_time")
    start = start.astype("datetime64[us]").item() if isinstance(start, np.datetime64) else None
    if isinstance(start, datetime) and start.year > 1904:  # LabVIEW's zero
        clock.start_time = start.replace(tzinfo=UTC)


def _values(values: NDArray[Any]) -> NDArray[Any]:
    """Time stamps become Unix time in seconds."""
    if values.dtype.kind == "M":
        return (values - np.datetime64(0, "s")) / np.timedelta64(1, "s")
    return values
