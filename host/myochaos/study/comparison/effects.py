"""The keys `tests`, `outcomes` and `skipped` of comparison.json."""

import math
from collections import defaultdict
from itertools import combinations
from typing import Any

import numpy as np

from myochaos._core.arguments import argument
from myochaos._core.warn import warn
from myochaos._core.wording import joined, listed, plural
from myochaos.errors import InputError
from myochaos.features.catalog import column_label
from myochaos.learn import factorial
from myochaos.study.comparison.design import Design, Outcome
from myochaos.study.comparison.rows import SLOPE

Entry = dict[str, Any]


def run_tests(design: Design, hint: str = "") -> Entry:
    """Test each outcome that can be tested. `hint` ends the error if none can."""
    tests, outcomes, skipped = [], [], []
    for outcome in design.outcomes:
        names, own = {"feature": outcome.feature, "channel": outcome.channel}, []
        if not (reason := _obstacle(design, outcome)):
            own = _tests(design, outcome)
            reason = "the values do not vary between the subjects" if len(own) < _effects(design) else ""
        if reason:
            skipped.append(names | {"reason": f"{reason}{', in some effects' if own else ''}"})
        if own:
            tests += [names | test for test in own]
            outcomes.append(names | _described(design, outcome))
    if not tests:
        causes = [
            f"nothing can be tested: for {_name(skipped[0])}, {skipped[0]['reason']}",
            design.mismatch or hint,
        ]
        raise InputError(". And ".join(filter(None, causes)))
    for test, adjusted in zip(tests, factorial.holm([test["p_value"] for test in tests]), strict=True):
        test["p_adjusted"] = adjusted
    if design.mismatch:
        warn(design.mismatch)
    _warn_by_cause([(each, f"not tested, as {each['reason']}") for each in skipped])
    _warn_by_cause([(each, _who_is_left_out(each["left_out"])) for each in outcomes if each["left_out"]])
    return {"tests": tests, "outcomes": outcomes, "skipped": skipped}


def _effects(design: Design) -> int:
    return 2 ** (len(design.between) + len(design.within)) - 1


def _name(entry: Entry) -> str:
    return f"{entry['feature']} of {entry['channel']}" if entry["channel"] else entry["feature"]


def _who_is_left_out(subjects: list[str]) -> str:
    return f"{plural('subject', len(subjects))} {listed(subjects, 12)} left out for a missing value"


def _warn_by_cause(items: list[tuple[Entry, str]]) -> None:
    """Features that share a cause in one channel share a warning."""
    features = defaultdict(list)
    for entry, cause in items:
        features[entry["channel"], cause].append(entry["feature"])
    for (channel, cause), names in features.items():
        warn(f"for {_name({'feature': listed(names), 'channel': channel})}: {cause}")


def _obstacle(design: Design, outcome: Outcome) -> str:
    """Why the outcome cannot be tested, or an empty string."""
    if len(outcome.units) > 1:
        return f"the unit differs between the rows: {joined([unit or 'none' for unit in outcome.units])}"
    present = np.isfinite(outcome.values)
    for place, group in enumerate(design.groups):
        members = design.membership == place
        if (count := int((members & outcome.complete).sum())) < 2:
            whose = f" of {', '.join(group)}" if group else ""
            text = f"{'only 1' if count else 'no'} subject{whose} has a value"
            if design.within and present[members].any() and not present[members].all():
                rarest = design.conditions[int(present[members].sum(axis=0).argmin())]
                level = {next(iter(design.within)): rarest[0]}
                text += f" for every {joined(list(design.within))}"
                if len(design.conditions) > 2:
                    return f"{text}, and 2 are needed; {argument('exclude', level)} may help"
            return f"{text}, and 2 are needed"
    return ""


def _tests(design: Design, outcome: Outcome) -> list[Entry]:
    between, within = list(design.between), list(design.within)
    levels = tuple(map(len, design.between.values()))
    groups = design.membership[outcome.complete]
    values = outcome.values[outcome.complete].reshape(-1, *map(len, design.within.values()))
    tests = []
    for effect in factorial.factorial_anova(values, groups, levels):
        if math.isnan(effect.f):
            continue
        factors = [*(between[at] for at in effect.between), *(within[at] for at in effect.within)]
        samples = []
        if len(factors) == 1 and effect.between:
            own = np.unravel_index(groups, levels)[effect.between[0]]
            means = values.reshape(len(values), -1).mean(axis=1)
            samples = [(name, means[own == at]) for at, name in enumerate(design.between[factors[0]])]
        elif len(factors) == 1:
            by_level = np.moveaxis(values, 1 + effect.within[0], 0)
            means = by_level.reshape(len(by_level), len(values), -1).mean(axis=2)
            samples = list(zip(design.within[factors[0]], means, strict=True))
        tests.append(
            {
                "effect": ":".join(factors),
                "factors": factors,
                "subjects": len(values),
                "f": effect.f,
                "freedom": effect.freedom,
                "p_value": effect.p_value,
                "p_adjusted": None,
                "effect_size": effect.size,
                "effect_size_interval": effect.interval,
                "pairs": _pairs(samples, paired=bool(effect.within)) if samples else [],
            }
        )
    return tests


def _pairs(samples: list[tuple[str, Any]], paired: bool) -> list[Entry]:
    pairs = []
    for (first, x), (second, y) in combinations(samples, 2):
        found = zip(("difference", "interval", "p_value"), factorial.difference(x, y, paired), strict=True)
        pairs.append({"first": first, "second": second, **dict(found)})
    adjusted = factorial.holm([pair["p_value"] for pair in pairs])
    return [pair | {"p_adjusted": p_value} for pair, p_value in zip(pairs, adjusted, strict=True)]


def _described(design: Design, outcome: Outcome) -> Entry:
    """The outcome's label, each subject's values, and the mean of each group in each condition."""
    cells = []
    for place, group in enumerate(design.groups):
        tested = outcome.values[outcome.complete & (design.membership == place)]
        for condition, x in zip(design.conditions, tested.T, strict=True):
            cells.append(
                {
                    "levels": [*group, *condition],
                    "subjects": len(x),
                    "mean": x.mean(),
                    "sd": x.std(ddof=1),
                    "interval": factorial.mean_interval(x),
                }
            )
    title, unit = _title_and_unit(outcome)
    present = np.isfinite(outcome.values).any(axis=1)
    partial = ~outcome.complete & (present | (not design.mismatch))
    left_out = [subject for subject, flag in zip(design.subjects, partial, strict=True) if flag]
    return {"title": title, "unit": unit, "left_out": left_out, "cells": cells, "values": outcome.values}


def _title_and_unit(outcome: Outcome) -> tuple[str, str]:
    feature = outcome.feature.removesuffix(SLOPE)
    label = column_label(feature, "".join(outcome.units))
    title, _, unit = label.removesuffix(")").partition(" (") if label != feature else (label, "", "")
    return (title, unit) if feature == outcome.feature else (f"{title} slope", f"{unit or 1}/min")
