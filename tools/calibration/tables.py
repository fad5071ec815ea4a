"""The parts of the calibration. Each prints its table and tells whether its targets were met."""

import math
import warnings
import zlib
from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import TypeVar, get_args

import numpy as np
from numpy.random import Generator
from scipy import stats

from myochaos import MyochaosWarning, assess, surrogate_test
from myochaos._core.checks import Floats
from myochaos._core.parallel import spread
from myochaos.nonlinearity.statistics import STATISTICS
from myochaos.nonlinearity.surrogate_data import REORDERING_KINDS
from myochaos.nonlinearity.verdict import Chaos, Verdict

from ..benchmarks.harness import data_folder
from . import artefacts, chaotic, estimates, impostors, regular, struck
from .flows import STORED_PER_PERIOD, Flow, development, held_out
from .intervals import reliable_estimates
from .nulls import NULLS
from .recordings import SETS, contractions, matched_noise

Result = TypeVar("Result")

SIZES = (1000, 4000)
VERDICTS = get_args(Verdict)
ANSWERS = get_args(Chaos)
_LEVELS = {math.inf: 0.85, 30: 0.8, 20: 0.65}  # the share of flows to find, by noise in dB
_COARSE = ((5, 8), (10, 6), (25, 4), (50, 8))  # samples to a period, and bits
_CIRCUITS = {"Chua": "Chua_ai0_6_10.dat", "Jerk": "Jerk_ai0_4_6.dat"}
_MOST_FALSE = 0.005
_LEAST_COVERED = 0.85
_LEAST_FOUND = 0.9
_LEVEL = 0.05


@dataclass(frozen=True)
class Plan:
    develop: bool
    scale: float

    def count(self, usual: int) -> int:
        return math.ceil(usual * self.scale)

    def trials(self, name: str, n: int, usual: int, trial: Callable[[Generator], Result]) -> list[Result]:
        """Each trial has its own stream, so no result depends on which others are run."""
        key = [1 if self.develop else 2, zlib.crc32(name.encode()), n]
        return spread(lambda k: trial(np.random.default_rng([*key, k])), range(self.count(usual)))


def noise(plan: Plan) -> bool:
    """Signals without chaos. The noises among them may get no `yes`."""
    groups = {
        "Noise and cycles": regular.FAMILIES,
        "Impostors": impostors.FAMILIES,
        "Artefacts": artefacts.FAMILIES,
    }
    _header("Signal", *ANSWERS)
    overall, certain = Counter[str](), 0
    for group, families in groups.items():
        total = Counter[str]()
        for name, family in families.items():
            answers = Counter(answer for n in SIZES for answer in _answers(plan, name, family, n, 10))
            _row(name, *(answers[answer] for answer in ANSWERS))
            total += answers
            certain += answers["yes"] * ("noise" in name)
        _row(f"**{group}**", *(total[answer] for answer in ANSWERS))
        overall += total
    cycles = [flow for flow in _flows(plan) if flow.regular]
    answers = Counter(answer for snr in _LEVELS for answer in _flow_answers(cycles, snr))
    _row("**Flows without chaos**", *(answers[answer] for answer in ANSWERS))
    overall += answers
    false = overall["yes"] + overall["probable"]
    print(f"\n`yes` or `probable`: {false} of {overall.total()}. `yes` among the noises: {certain}.")
    return false <= _MOST_FALSE * overall.total() and not certain


def blows(plan: Plan) -> bool:
    """Oscillators that are struck at random."""
    families = struck.FAMILIES | {"one such oscillator, clean": lambda n, rng: struck.rekindled(n, rng).imag}
    rows = {
        name: [answer for n in SIZES for answer in _answers(plan, name, family, n, 25)]
        for name, family in families.items()
    }
    return _few_false(rows)


def scant(plan: Plan) -> bool:
    """Every family without chaos, when it is short, and when it is coarsely sampled and converted."""
    families = regular.FAMILIES | impostors.FAMILIES | artefacts.FAMILIES | struck.FAMILIES
    rows = {
        f"N={n}": [answer for name, each in families.items() for answer in _answers(plan, name, each, n, 5)]
        for n in (250, 500)
    }
    rows["N=1000, every 2nd to 5th sample, 4 to 8 bits"] = [
        answer
        for name, family in families.items()
        for answer in _answers(plan, f"coarse {name}", partial(_coarsened, family), 1000, 5)
    ]
    return _few_false(rows)


def coarse(plan: Plan) -> bool:
    """The chaotic flows of dysts at N=2000, by sampling rate and converter. There is no target."""
    systems = [flow for flow in _flows(plan) if flow.chaotic]
    _header("Samples to a period", "Bits", "Flows", *ANSWERS, "Found")
    for samples, bits in _COARSE:
        series = [flow.series(2000, stride=STORED_PER_PERIOD // samples) for flow in systems]
        counts = [regular.converted(x, bits) for x in series]
        answers = Counter(spread(lambda x: assess(x, seed=0).chaos, counts))
        share = (answers["yes"] + answers["probable"]) / len(systems)
        _row(samples, bits, len(systems), *(answers[each] for each in ANSWERS), f"{share:.0%}")
    return True


def circuits(plan: Plan) -> bool:
    """Two measured circuits, in segments of 2000 samples. Those in a record's first half are for tuning."""
    passed = True
    _header("Circuit", *ANSWERS)
    for name, file in _CIRCUITS.items():
        segments = np.loadtxt(data_folder() / "circuits" / file).reshape(-1, 2000)
        half = math.ceil(len(segments) / 2)
        chosen = segments[:half] if plan.develop else segments[half:]
        answers = Counter(assess(x, seed=0).chaos for x in chosen)
        _row(name, *(answers[each] for each in ANSWERS))
        passed &= answers["yes"] + answers["probable"] >= _LEAST_FOUND * len(chosen)
    return passed


def flows(plan: Plan) -> bool:
    """The chaotic flows of dysts: their first coordinate, 4000 samples at 25 to a period."""
    systems, passed = [flow for flow in _flows(plan) if flow.chaotic], True
    _header("Noise", "Flows", *ANSWERS, "Found", "Target", "Met")
    for snr, target in _LEVELS.items():
        answers = Counter(_flow_answers(systems, snr))
        share = (answers["yes"] + answers["probable"]) / len(systems)
        outcome = f"{share:.0%}", f"{target:.0%}", "yes" if share >= target else "**no**"
        _row(_level(snr), len(systems), *(answers[each] for each in ANSWERS), *outcome)
        passed &= share >= target
    return passed


def chaos(plan: Plan) -> bool:
    """The textbook systems, and further maps. Lorenz under an envelope stands for a contraction."""
    levels, passed = (*_LEVELS, 10), True
    families = dict(chaotic.FOR_DEVELOPMENT if plan.develop else chaotic.REPORTED)
    further = {"Lorenz under an envelope": chaotic.swelling_lorenz, "Ten further maps": chaotic.any_map}
    _header("System", "N", *map(_level, levels))
    for name, family in (families | further).items():
        for n in SIZES:
            shares = []
            for snr in levels:
                answers = _answers(plan, f"{name} {snr}", partial(_noisy, family, snr), n, 10)
                found = answers.count("yes") + answers.count("probable")
                shares.append(f"{found} of {len(answers)}")
                passed &= snr < 30 or name in further or found >= _LEAST_FOUND * len(answers)
            _row(name, n, *shares)
    return passed


def intervals(plan: Plan) -> bool:
    systems, passed = [flow for flow in _flows(plan) if flow.chaotic], True
    titles = "Median ratio to the true value", "Median ratio of the interval's bounds"
    _header("Estimate", "Noise", "Reliable", "Intervals that hold the true value", *titles)
    for snr in (math.inf, 30):
        found = list(reliable_estimates(systems, snr))
        for name in ("D2", "Exponent"):
            ratios, covered, widths = np.transpose([row[1:] for row in found if row[0] == name])
            medians = f"{np.median(ratios):.2f}", f"{np.median(widths):.2f}"
            _row(name, _level(snr), len(ratios), f"{covered.mean():.0%}", *medians)
            passed &= bool(covered.mean() >= _LEAST_COVERED)
    return passed


def nulls(plan: Plan) -> bool:
    """A rate misses its target if chance would give so many rejections less than once in a thousand."""
    passed = True
    _header("Kind", "N", "Signals", *STATISTICS)
    for kind in NULLS:
        names = [name for name, s in STATISTICS.items() if not (s.ignores_order and kind in REORDERING_KINDS)]
        for n, usual in zip(SIZES, (120, 40), strict=True):
            rejected = np.array(plan.trials(kind, n, usual, partial(_rejections, kind, names, n)))
            most, cells = stats.binom.ppf(0.999, len(rejected), _LEVEL), {}
            for name, hits in zip(names, rejected.sum(axis=0), strict=True):
                share = f"{100 * hits / len(rejected):.1f} %"
                cells[name] = share if hits <= most else f"**{share}**"
                passed &= bool(hits <= most)
            _row(kind, n, len(rejected), *(cells.get(name, "refused") for name in STATISTICS))
    return passed


def recordings(plan: Plan) -> bool:
    """Whole contractions, and noise with their spectrum and envelope. There is no target."""
    warnings.simplefilter("ignore", MyochaosWarning)
    _header("Recordings", *VERDICTS)
    for name in SETS:
        real = contractions(name, plan.count(30))
        controls = [(matched_noise(x, rate, seed), rate) for seed, (x, rate) in enumerate(real)]
        for title, cuts in ((name, real), ("... matched noise", controls)):
            found = spread(lambda cut: assess(*cut, seed=0).verdict, cuts)
            _row(title, *(found.count(verdict) for verdict in VERDICTS))
    return True


def lengths(plan: Plan) -> bool:
    """The median, the 10th and 90th percentiles and the number that are reliable. There is no target."""
    _header("System", "N", "Orbits", "D2", "Reliable", "Exponent", "Reliable", "Called chaotic")
    for name in estimates.SYSTEMS:
        for n in (250, 500, 1000, 4000):
            d2, d2_reliable, exponent, reliable, found = np.transpose(
                plan.trials(name, n, 20, partial(estimates.of_chaos, name, n))
            )
            counts = [int(flags.sum()) for flags in (d2_reliable, reliable, found)]
            _row(name, n, len(d2), _scatter(d2), counts[0], _scatter(exponent), *counts[1:])
    return True


def trust(plan: Plan) -> bool:
    """How often an estimate of noise calls itself reliable. There is no target."""
    _header("Signal", "Signals", *estimates.ESTIMATORS)
    for name in estimates.NOISES:
        trial = partial(estimates.of_noise, regular.FAMILIES[name])
        found = [row for n in SIZES for row in plan.trials(name, n, 15, partial(trial, n))]
        _row(name, len(found), *np.sum(found, axis=0))
    return True


def _few_false(rows: dict[str, list[str]]) -> bool:
    """Print the answers for signals without chaos, and tell whether few enough are wrong."""
    _header("Signal", *ANSWERS)
    for name, answers in rows.items():
        _row(name, *(answers.count(each) for each in ANSWERS))
    overall = Counter(answer for answers in rows.values() for answer in answers)
    return overall["yes"] + overall["probable"] <= _MOST_FALSE * overall.total()


def _coarsened(family: regular.Family, n: int, rng: Generator) -> Floats:
    stride = rng.integers(2, 6)
    return regular.converted(family(n * int(stride), rng)[::stride], int(rng.integers(4, 9)))


def _scatter(values: Floats) -> str:
    return "{:.2f} ({:.2f} to {:.2f})".format(*np.percentile(values, (50, 10, 90)))


def _answers(plan: Plan, name: str, family: regular.Family, n: int, usual: int) -> list[str]:
    return plan.trials(name, n, usual, lambda rng: assess(family(n, rng), seed=rng).chaos)


def _flows(plan: Plan) -> list[Flow]:
    return development() if plan.develop else held_out()


def _flow_answers(systems: list[Flow], snr_db: float) -> list[str]:
    def answer(flow: Flow) -> str:
        rng = np.random.default_rng(zlib.crc32(flow.name.encode()))
        return assess(regular.with_noise(flow.series(), snr_db, rng), seed=rng).chaos

    return spread(answer, systems)


def _level(snr_db: float) -> str:
    return "Clean" if math.isinf(snr_db) else f"{snr_db} dB"


def _noisy(family: regular.Family, snr_db: float, n: int, rng: Generator) -> Floats:
    return regular.with_noise(family(n, rng), snr_db, rng)


def _rejections(kind: str, statistics: list[str], n: int, rng: Generator) -> list[bool]:
    x = NULLS[kind](n, rng)
    return [surrogate_test(x, statistic, kind, seed=rng).rejected for statistic in statistics]


def _header(first: str, *others: str) -> None:
    _row(first, *others)
    print("|---|" + "--:|" * len(others))


def _row(*cells: object) -> None:
    print("|", " | ".join(map(str, cells)), "|", flush=True)
