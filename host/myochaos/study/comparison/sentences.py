"""A comparison's methods and results in sentences that suit a paper, from the contents of its JSON."""

from collections import Counter
from typing import Any

from myochaos._core.wording import counted, joined, number, probability

Entry = dict[str, Any]

ALPHA = 0.05


def methods(results: Entry, kinds: list[str]) -> list[str]:
    """`kinds` says what the rows were, such as contractions."""
    between, within, tests = results["between"], results["within"], results["tests"]
    sizes = Counter(", ".join(subject["group"]) for subject in results["subjects"])
    groups = f" ({'; '.join(f'{name}, n = {count}' for name, count in sizes.items())})" if between else ""
    condition = f" in each {joined(list(within))}" if within else ""
    sides = [
        f"{joined(list(f))} {side} subjects" for side, f in (("between", between), ("within", within)) if f
    ]
    kind = "mixed " if between and within else "repeated-measures " if within else ""
    lines = [
        f"The unit of analysis was the subject: there were {len(results['subjects'])}{groups}.",
        f"Each subject's {joined([f'{each}s' for each in kinds])} were averaged{condition}.",
        f"Each feature of each channel was tested by a {kind}analysis of variance with {joined(sides)}"
        + (", and type II sums of squares." if between and len(between) + len(within) > 1 else "."),
    ]
    if kinds != ["row"]:
        lines.insert(2, "Where there were several trials, each had the same weight.")
    for column, values in results["excluded"].items():
        lines.append(f"Data with the {column} {' or '.join(values)} were excluded.")
    if any(len(levels) > 2 for levels in within.values()):
        lines.append("Degrees of freedom within subjects were corrected after Greenhouse and Geisser (1959).")
    if any(len({cell["subjects"] for cell in outcome["cells"]}) > 1 for outcome in results["outcomes"]):
        lines.append(
            "Groups of unequal size were not assumed to have equal variances (Brown and Forsythe, 1974)."
        )
    if any(outcome["left_out"] for outcome in results["outcomes"]):
        lines.append("A subject who lacked a value was left out of the tests of that feature and channel.")
    if len(tests) > 1:
        lines.append(
            f"The p-values of all {len(tests)} tests were adjusted together by Holm's method (1979)."
        )
    return [
        *lines,
        "Effect sizes are partial eta squared, with 95 % confidence intervals (CI) from the noncentral F "
        "distribution.",
        "Levels were compared in pairs by Welch's t-test between subjects and the paired t-test within them, "
        "with Holm's adjustment among the pairs of one effect.",
    ]


def findings(results: Entry) -> list[str]:
    """For each effect, its significant tests, or that there is none."""
    outcomes = {(each["feature"], each["channel"]): each for each in results["outcomes"]}
    lines = []
    for effect in dict.fromkeys(test["effect"] for test in results["tests"]):
        tests = [test for test in results["tests"] if test["effect"] == effect]
        factors = tests[0]["factors"]
        name = f"effect of {factors[0]}" if len(factors) == 1 else f"interaction of {joined(factors)}"
        found = [test for test in tests if test["p_adjusted"] < ALPHA]
        if found and len(tests) > 1:
            lines.append(f"The {name} was significant in {len(found)} of {counted(len(tests), 'test')}.")
        for test in found:
            outcome = outcomes[test["feature"], test["channel"]]
            lines.append(f"{title(outcome)} showed an {name}: {statistics(test)}.{_pairs(test, outcome)}")
        if not found:
            test = min(tests, key=lambda each: each["p_value"])
            subject = title(outcomes[test["feature"], test["channel"]])
            where = f"any of {len(tests)} tests. The smallest p-value was that of " if len(tests) > 1 else ""
            lines.append(f"There was no significant {name} in {where}{subject}: {statistics(test)}.")
    return lines


def title(outcome: Entry) -> str:
    return f"{outcome['title']} in {outcome['channel']}" if outcome["channel"] else outcome["title"]


def statistics(test: Entry) -> str:
    above, below = (f"{round(each, 1):g}" for each in test["freedom"])
    low, high = test["effect_size_interval"]
    return (
        f"F({above}, {below}) = {number(test['f'])}, {probability(test['p_value'])}, adjusted "
        f"{probability(test['p_adjusted'])}, partial η² = {test['effect_size']:.2f} "
        f"(95 % CI {low:.2f} to {high:.2f})"
    )


def _pairs(test: Entry, outcome: Entry) -> str:
    parts = []
    for pair in test["pairs"]:
        if pair["interval"][0] is not None and (pair["p_adjusted"] < ALPHA or len(test["pairs"]) == 1):
            sign = 1 if pair["difference"] > 0 else -1
            lower, higher = (pair["first"], pair["second"])[::sign]
            low, high = (number(sign * edge) for edge in pair["interval"][::sign])
            size = f"{number(sign * pair['difference'])} {outcome['unit']}".rstrip()
            parts.append(f"in {higher} than in {lower} by {size} (95 % CI {low} to {high})")
    return f" It was higher {joined(parts)}." if parts else ""
