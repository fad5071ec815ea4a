"""From rows to the design: who is in which group, and each subject's mean in each condition."""

import math
from collections import Counter, defaultdict
from collections.abc import Hashable, Mapping, Sequence
from dataclasses import dataclass
from itertools import product
from statistics import fmean

import numpy as np
from numpy.typing import NDArray

from myochaos._core.arguments import argument
from myochaos._core.checks import Floats
from myochaos._core.warn import warn
from myochaos._core.wording import counted, joined, listed, quoted
from myochaos.errors import InputError
from myochaos.features.catalog import FEATURES
from myochaos.study.comparison import channels
from myochaos.study.comparison.rows import SLOPE, Rows

Cell = tuple[str, ...]  # one level of each of several factors

_MAX_CELLS = 200
_MIN_SAME_VALUES = 6  # Two subjects do not share this many distinct numbers by chance.


@dataclass(frozen=True)
class Choices:
    """What the user asked for, as `compare` documents it."""

    between: list[str]
    within: list[str]
    channels: list[str]
    channel_map: Mapping[str, str]
    exclude: dict[str, list[str]]


@dataclass(frozen=True, eq=False)
class Outcome:
    """One feature of one channel. `values` has the shape (subjects, conditions), with NaN for no value."""

    feature: str
    channel: str
    units: list[str]
    values: Floats

    @property
    def complete(self) -> NDArray[np.bool_]:
        """Whether each subject has a value in every condition."""
        return np.asarray(np.isfinite(self.values).all(axis=1))


@dataclass(frozen=True, eq=False)
class Design:
    """The levels of each factor, each subject's group as an index into `groups`, and the outcomes.

    `mismatch` is the advice on channel names that seem not to match, or empty.
    """

    between: dict[str, list[str]]
    within: dict[str, list[str]]
    subjects: list[str]
    membership: NDArray[np.intp]
    outcomes: list[Outcome]
    mismatch: str

    @property
    def groups(self) -> list[Cell]:
        return list(product(*self.between.values()))

    @property
    def conditions(self) -> list[Cell]:
        return list(product(*self.within.values()))


@dataclass(frozen=True)
class _Row:
    """What one row of a table is about. `recording` tells which rows were measured together."""

    index: int
    subject: str
    group: Cell
    condition: Cell
    channel: str
    unit: str
    recording: tuple[str, ...]


def build(features: dict[str, Rows], choices: Choices) -> Design:
    tables = list({id(rows): rows for rows in features.values()}.values())
    _check_names(tables, choices)
    spellings: dict[tuple[str, str], str] = {}
    labelled = {id(rows): _labelled(rows, choices, spellings) for rows in tables}
    every = [row for rows in labelled.values() for row in rows]
    if not every:
        raise InputError("no row is left to compare")
    between = _levels(choices.between, [row.group for row in every])
    within = _levels(choices.within, [row.condition for row in every])
    group_of = _group_of(every, choices)
    subjects, groups = _places(list(group_of)), _places(list(product(*between.values())))
    conditions, owners = _places(list(product(*within.values()))), defaultdict(set)
    for row in every:
        owners[row.channel].add(row.recording)

    outcomes, raw = [], defaultdict(list)
    for feature, table in features.items():
        numbers, parts, units = table.numbers(feature), defaultdict(dict), defaultdict(set)
        for row in labelled[id(table)]:
            if not math.isnan(value := numbers[row.index]):
                parts[row.channel, row.subject, row.condition].setdefault(row.recording, []).append(value)
                raw[row.channel, row.subject, row.condition].append(value)
                units[row.channel].add(row.unit)
        means = {channel: np.full((len(subjects), len(conditions)), np.nan) for channel in owners}
        for (channel, subject, condition), trials in parts.items():  # A long trial weighs no more.
            means[channel][subjects[subject], conditions[condition]] = fmean(map(fmean, trials.values()))
        own = [sorted(units[channel]) if is_amplitude(feature) else [] for channel in means]
        outcomes += [Outcome(feature, c, unit, means[c]) for c, unit in zip(means, own, strict=True)]
    _warn_of_twins(raw)
    _warn_of_hidden_factors(tables[0], labelled[id(tables[0])])
    membership = np.array([groups[group] for group in group_of.values()], np.intp)
    return Design(between, within, list(group_of), membership, outcomes, channels.mismatch(owners))


def is_amplitude(feature: str) -> bool:
    """Whether a feature, or its trend, is in the channel's unit."""
    known = FEATURES.get(feature.lower().removesuffix(SLOPE))
    return bool(known and known.is_amplitude)


def _places(items: Sequence[Hashable]) -> dict[Hashable, int]:
    return {item: place for place, item in enumerate(items)}


def _check_names(tables: list[Rows], choices: Choices) -> None:
    """Every column and value that the user named must be there."""
    first, factors = tables[0], [name.casefold() for name in (*choices.between, *choices.within)]
    if len(set(factors)) < len(factors) or "subject" in factors:
        raise InputError("a factor may be named only once, and subject is the unit, not a factor")
    named = {"between": choices.between, "within": choices.within, "exclude": choices.exclude}
    for option, names in named.items():
        if absent := [name for name in names if not first.find(name)]:
            raise InputError(
                f"{argument(option)} names the column {quoted(absent[0])}, but the table has "
                f"{listed(list(first.columns), 16)}"
            )
    own_names = list(dict.fromkeys(name for rows in tables for name in rows.labels("channel") if name))
    channels.check_map(choices.channel_map, own_names)
    wanted = [("channels", "channel", choices.channels), *(("exclude", *x) for x in choices.exclude.items())]
    for option, column, values in wanted:
        known = dict.fromkeys(name for rows in tables for name in _labels(rows, column, choices) if name)
        if absent := [value for value in values if value.casefold() not in map(str.casefold, known)]:
            raise InputError(
                f"{argument(option)} names {quoted(absent[0])}, but the column {column} holds "
                f"{listed(list(known), 40) or 'nothing'}"
            )


def _labels(rows: Rows, column: str, choices: Choices) -> list[str]:
    labels = rows.labels(column)
    return channels.renamed(labels, choices.channel_map) if column.casefold() == "channel" else labels


def _labelled(rows: Rows, choices: Choices, spellings: dict[tuple[str, str], str]) -> list[_Row]:
    """The rows that take part. Labels that differ only in case get the first spelling."""
    kept, factors = np.ones(len(rows), bool), [*choices.between, *choices.within]
    for column, values in choices.exclude.items():
        kept &= ~_is_among(_labels(rows, column, choices), values)
    if choices.channels:
        kept &= _is_among(_labels(rows, "channel", choices), choices.channels)
    labels = {}
    for column in dict.fromkeys(("subject", *factors, "channel")):
        given = _labels(rows, column, choices)
        labels[column] = [spellings.setdefault((column, name.casefold()), name) for name in given]
        for name, first in dict(zip(given, labels[column], strict=True)).items():
            if name != first:
                warn(f"in the column {column}, {quoted(name)} is taken to be {quoted(first)}")
        empty = kept & _is_among(given, [""])
        if empty.any() and (any(given) or column != "channel"):
            warn(f"the column {column} is empty in {counted(int(empty.sum()), 'row')}, left out")
            kept &= ~empty
    files, units = rows.labels("file"), rows.labels("unit")
    is_factor = "channel" in map(str.casefold, factors)
    found = []
    for index in np.flatnonzero(kept).tolist():
        group, condition = (
            tuple(labels[f][index] for f in each) for each in (choices.between, choices.within)
        )
        subject, channel = labels["subject"][index], "" if is_factor else labels["channel"][index]
        recording = (subject, files[index], *condition)
        found.append(_Row(index, subject, group, condition, channel, units[index], recording))
    _warn_of_merged(found, rows.labels("channel"), is_factor)
    return found


def _is_among(labels: Sequence[str], values: Sequence[str]) -> NDArray[np.bool_]:
    folded = {value.casefold() for value in values}
    return np.array([label.casefold() in folded for label in labels], bool)


def _warn_of_merged(found: list[_Row], own_names: list[str], is_factor: bool) -> None:
    merged = defaultdict(set)
    for row in found:
        merged[row.recording, row.channel].add(own_names[row.index].casefold())
    for (_, channel), names in merged.items():
        if len(names) > 1 and not is_factor:
            warn(f"{joined(sorted(names))} were recorded together, and are averaged as the channel {channel}")


def _levels(factors: list[str], cells: list[Cell]) -> dict[str, list[str]]:
    """Each factor's levels, in the order in which they first occur."""
    levels = {name: list(dict.fromkeys(cell[at] for cell in cells)) for at, name in enumerate(factors)}
    for name, own in levels.items():
        if len(own) < 2:
            raise InputError(f"the factor {name} has only one level, {quoted(own[0])}")
    if (count := math.prod(map(len, levels.values()))) > _MAX_CELLS:
        raise InputError(f"{joined(factors)} would give {count:,} levels; a factor must hold a few labels")
    return levels


def _group_of(rows: list[_Row], choices: Choices) -> dict[str, Cell]:
    """Each subject's group. It refuses a factor that was given on the wrong side."""
    group_of: dict[str, Cell] = {}
    for row in rows:
        known = group_of.setdefault(row.subject, row.group)
        for name, first, second in zip(choices.between, known, row.group, strict=True):
            if first != second:
                raise InputError(
                    f"subject {row.subject} has both {quoted(first)} and {quoted(second)} as {name}; if that "
                    f"is one person, give {name} under {argument('within')}, and if two, name them apart"
                )
    for at, name in enumerate(choices.within):
        levels = Counter(subject for subject, _ in {(row.subject, row.condition[at]) for row in rows})
        if max(levels.values()) < 2:
            raise InputError(f"no subject has more than one {name}; give it under {argument('between')}")
    return group_of


def _warn_of_hidden_factors(table: Rows, rows: list[_Row]) -> None:
    cells = len({(row.subject, row.condition, row.channel) for row in rows})
    for name in table.label_columns():
        labels = table.labels(name)
        apart = {(row.subject, row.condition, row.channel, labels[row.index].casefold()) for row in rows}
        if len(apart) > cells:
            remedy = f"{argument('within', name)} tests it"
            warn(f"the column {name} varies within subjects, and is averaged over; {remedy}")


def _warn_of_twins(raw: dict[tuple[str, str, Cell], list[float]]) -> None:
    """One recording that is listed under two subjects would count as two."""
    holders = defaultdict(list)
    for (channel, subject, condition), values in raw.items():
        if len(set(values)) >= _MIN_SAME_VALUES:
            holders[channel, condition, *values].append(subject)
    twins: dict[tuple[str, ...], dict[str, None]] = defaultdict(dict)
    for (_, condition, *_), subjects in holders.items():
        if len(subjects) > 1:
            twins[tuple(subjects)][", ".join(condition)] = None
    for subjects, conditions in twins.items():
        where = f" in {joined(list(conditions))}" if any(conditions) else ""
        warn(
            f"subjects {joined(list(subjects))} have the very same values{where}, as if a "
            f"recording had been copied; {argument('exclude', {'subject': subjects[-1]})} leaves one out"
        )
