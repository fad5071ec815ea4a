"""`assess`: weigh the evidence, and say what kind of signal this is."""

from dataclasses import asdict, dataclass
from typing import Any, Literal

from numpy.typing import ArrayLike

from myochaos._core.checks import as_positive, as_signal
from myochaos._core.parallel import serial_blas
from myochaos._core.progress import task
from myochaos._core.standardize import is_constant
from myochaos.nonlinearity import _blows as blows
from myochaos.nonlinearity import _chaos_checks as chaos
from myochaos.nonlinearity import _cycles as cycles
from myochaos.nonlinearity import _linear_checks as linear
from myochaos.nonlinearity._evidence import Evidence, evidence
from myochaos.nonlinearity._excerpt import (
    Ensemble,
    Excerpt,
    choose_excerpt,
    envelope_normalized,
    make_ensemble,
)
from myochaos.nonlinearity._inputs import Seed, generators

Verdict = Literal["linear noise", "nonstationary", "nonlinear", "periodic", "chaotic", "undecided"]
Chaos = Literal["yes", "probable", "no", "unknown"]

MIN_LENGTH = 200
_SURROGATES = 39
_LEAST_MEMORIES = 30
_SOME_GAIN = 1.5  # of a nonlinear predictor over a linear one
_SCREEN_GAIN = 1.1
# Linear noise rules out chaos only in this many correlation times, and with no more white noise than this.
_POWERFUL_MEMORIES, _POWERFUL_WHITE_SHARE = 200, 0.1
_WHITE_CORRELATION = 0.15  # between successive points, in a signal that is all white noise
_PROBABLE = {"stationarity", "surrogate tests", "determinism", "sensitivity", "divergence", "self-excitation"}
_CERTAIN = _PROBABLE | {"irreversibility", "predictability", "dimension"}


@dataclass(frozen=True)
class Assessment:
    """The outcome of `assess`.

    Attributes:
        verdict: `linear noise`, `nonstationary`, `nonlinear`, `periodic`, `chaotic` or `undecided`.
        summary: The verdict and its reason, in one sentence.
        evidence: The findings, each a dict of `name`, `passed`, `figures` and `sentence`.
        start: The index of the first sample that was examined closely. All of a short signal is.
        stop: The index after the last such sample.
        chaos: `yes`, `probable`, `no` or `unknown`. The first two have the verdict `chaotic`. It is `no`
            only if the tests had the power to find low-dimensional chaos.
        envelope_normalized: Whether the amplitude changed, so that the signal was divided by its envelope.

    Examples:
        >>> found = myochaos.assess(np.sin(0.3 * np.arange(500)), seed=0)
        >>> found.verdict, found.start, found.stop
        ('periodic', 0, 500)
    """

    verdict: Verdict
    summary: str
    evidence: list[Evidence]
    start: int
    stop: int
    chaos: Chaos = "unknown"
    envelope_normalized: bool = False

    def as_dict(self) -> dict[str, Any]:
        """Convert the assessment for `json.dumps`.

        Returns:
            Every field by name, as plain Python values.
        """
        return asdict(self)


def assess(x: ArrayLike, rate: float = 1.0, seed: Seed = None) -> Assessment:
    """Classify a signal as linear noise, nonstationary, nonlinear, periodic or chaotic.

    Filtered noise has a finite D2 and a positive Lyapunov slope too, so no single figure decides. Chaos is
    `probable` if the signal is stationary and unlike its surrogates, a nonlinear predictor forecasts it and
    has a positive Lyapunov exponent, neighbours diverge, each cycle follows from the last, and no random
    blows keep it going. For `yes` the predictor must also be accurate, work forwards in time only and explain
    the forecast errors, and D2 must saturate. A signal whose amplitude changes, as in a contraction, is
    divided by its envelope first.

    Args:
        x: One channel, shape (n_samples,), in any unit: at least 200 samples, and better 1000 or more. Of a
            long signal the middle is examined, decimated to at most 5000 points.
        rate: The sampling rate in Hz. It sets only the units of the evidence.
        seed: An integer or a NumPy generator. The same seed gives the same result on any number of cores.

    Returns:
        The verdict, and the evidence for it.

    References:
        Nychka, Ellner, Gallant and McCaffrey, "Finding chaos in noisy systems", Journal of the Royal
        Statistical Society B, 1992.

        Schreiber and Schmitz, "Surrogate time series", Physica D, 2000.

    Examples:
        >>> myochaos.assess(myochaos.systems.henon(1000), seed=0).verdict
        'chaotic'
    """
    signal, rate = as_signal(x, MIN_LENGTH), as_positive(rate, "rate")
    rngs = generators(seed, _SURROGATES)
    excerpt = choose_excerpt(signal)
    if excerpt is None:
        if is_constant(signal):
            found = evidence("data", False, "The signal is constant.")
            summary = "The signal is constant, so there is nothing to assess."
            return Assessment("undecided", summary, [found], 0, len(signal))
        found = evidence("stationarity", False, "The signal is constant in its middle, but not throughout.")
        return Assessment("nonstationary", found["sentence"], [found], 0, len(signal))

    with task("Weighing the evidence for chaos"), serial_blas():
        ensemble, screen, findings = make_ensemble(excerpt.points, rngs), chaos.screen(excerpt), []
        if linear.amplitude_changes(spread := linear.amplitude_spread(ensemble)):
            normalized = envelope_normalized(excerpt)
            other = chaos.screen(normalized)
            if not screen.best_gain > max(_SOME_GAIN, other.best_gain):
                findings.append(linear.envelope(spread, excerpt, rate))
                excerpt, screen, ensemble = normalized, other, make_ensemble(normalized.points, rngs)
        divided, data = bool(findings), _enough_data(excerpt, rate)
        fits = chaos.fit_predictors(excerpt) if data["passed"] and screen.best_gain > _SCREEN_GAIN else []
        best, aperiodicity = fits[0] if fits else screen, cycles.aperiodicity(excerpt, rate)
        deterministic = bool(fits) and chaos.is_deterministic(best)
        findings = [
            data,
            *findings,
            linear.stationarity(None if divided else signal, excerpt, ensemble, deterministic),
            spectrum := linear.broad_spectrum(excerpt, rate),
        ]
        loose = cycles.loose_repeat(aperiodicity, best.predictor)
        repeats = not (aperiodicity["passed"] or loose)
        has_lines = not spectrum["passed"]
        marks = _marks_of_chaos(fits, repeats, has_lines, excerpt, ensemble, rate) if deterministic else []
        if loose and {"sensitivity", "return map", "divergence"} <= {m["name"] for m in marks if m["passed"]}:
            aperiodicity = loose
        if data["passed"]:
            findings += [aperiodicity, linear.surrogate_tests(excerpt, ensemble)]
            findings += [chaos.determinism(best, excerpt, rate), *marks]
    by_name = {finding["name"]: finding for finding in findings}
    verdict, answer, summary = _decide(by_name, chaos.is_strongly_deterministic(best), excerpt)
    if divided:
        summary += " The amplitude changes, so the signal was divided by its envelope first."
    return Assessment(verdict, summary, findings, excerpt.start, excerpt.stop, answer, divided)


def _marks_of_chaos(
    fits: list[chaos.Fit], repeats: bool, has_lines: bool, excerpt: Excerpt, ensemble: Ensemble, rate: float
) -> list[Evidence]:
    predictors = [fit.predictor for fit in fits]
    exponent, error = chaos.median_exponent(predictors)
    excitation = blows.self_excitation(excerpt, predictors[0], has_lines)
    return [
        chaos.irreversibility(fits[0]),
        chaos.sensitivity(predictors, exponent, error, repeats, excerpt, rate),
        excitation,
        cycles.return_map(excerpt, predictors[0], blows.is_smooth(excitation)),
        chaos.predictability(predictors, exponent, excerpt, rate),
        chaos.divergence(excerpt, ensemble),
        chaos.dimension(excerpt),
    ]


def _enough_data(excerpt: Excerpt, rate: float) -> Evidence:
    memories = len(excerpt.points) / excerpt.correlation_time
    passed = memories >= _LEAST_MEMORIES
    sentence = f"The {excerpt.stop - excerpt.start} samples examined span {memories:.0f} correlation times"
    return evidence(
        "data",
        passed,
        sentence + ("." if passed else f", and the tests need {_LEAST_MEMORIES}."),
        samples=excerpt.stop - excerpt.start,
        correlation_time=excerpt.correlation_time * excerpt.step / rate,
        correlation_times=memories,
    )


def _decide(found: dict[str, Evidence], strong: bool, excerpt: Excerpt) -> tuple[Verdict, Chaos, str]:
    """`strong` says that the predictor is accurate, and far better than a linear one."""
    passed = {name for name, finding in found.items() if finding["passed"]}
    # A map can forget its state within one cycle, so that its peaks have no return map.
    if strong and passed >= _CERTAIN and ("return map" in passed or excerpt.correlation_time == 1):
        model = "A low-dimensional nonlinear model predicts the signal"
        return "chaotic", "yes", f"{model}, and its Lyapunov exponent is positive."
    clean = strong and "self-excitation" in passed and blows.is_smooth(found["self-excitation"])
    # A symmetric oscillation can escape both statistics of the surrogate tests.
    needed = (_PROBABLE - {"surrogate tests"} if clean else _PROBABLE) | {"return map"}
    rule = ""
    if passed >= needed and chaos.beats_backward_filter(found["irreversibility"]):
        rule = "Each cycle follows from the last by a nonlinear rule"
    elif (
        clean
        and passed >= _CERTAIN - {"predictability"}
        and cycles.has_few_peaks(found["return map"])
        and chaos.beats_backward_filter(found["irreversibility"], clearly=True)
    ):
        rule = "A low-dimensional nonlinear model predicts the signal's few cycles"
    if rule:
        lacking = ", ".join(["strong determinism"] * (not strong) + sorted((_CERTAIN | needed) - passed))
        summary = f"{rule}, and the Lyapunov exponent is positive. Certainty would also need: {lacking}."
        return "chaotic", "probable", summary
    if "stationarity" not in passed:
        changing = "The signal changes over time, which by itself can imitate nonlinearity and chaos."
        return "nonstationary", "unknown", changing
    repeats = "aperiodicity" in found and "aperiodicity" not in passed
    # Weak chaos can nearly repeat itself, but then its neighbours diverge by a rule.
    weak_chaos = "broad spectrum" not in passed and passed >= {"return map", "divergence"}
    if weak_chaos:
        figures = found["aperiodicity"]["figures"]
        weak_chaos = figures["signed_error"] == figures["repeat_error"]
    ruled_out: Chaos = "no" if repeats and not weak_chaos else "unknown"
    if "broad spectrum" not in passed and not passed >= {"divergence", "surrogate tests"}:
        lines = "The signal oscillates at one or more steady frequencies"
        return (
            "periodic",
            ruled_out,
            lines + (", and repeats itself." if repeats else ", but does not repeat itself closely."),
        )
    if "data" not in passed:
        return "undecided", "unknown", "The signal is too short for how slowly it varies."
    if passed & {"surrogate tests", "determinism"}:
        nonlinear = "Linear noise does not explain the signal"
        if ruled_out == "no" or (strong and _is_damped(found)):
            return "nonlinear", "no", f"{nonlinear}, but small differences do not grow."
        return "nonlinear", "unknown", f"{nonlinear}, but the evidence falls short of chaos."
    like_noise = "Filtered random noise explains the signal as well as any nonlinear model that was tried"
    if len(excerpt.points) < _POWERFUL_MEMORIES * excerpt.correlation_time:
        return "linear noise", "unknown", f"{like_noise}, but it is too short to rule out chaos."
    if (found["determinism"]["figures"]["best_gain"] or 0) > _SCREEN_GAIN:
        return (
            "linear noise",
            "unknown",
            "Filtered random noise nearly explains the signal, but a nonlinear model does a little better.",
        )
    coloured = abs(float(excerpt.points[1:] @ excerpt.points[:-1])) > _WHITE_CORRELATION * len(excerpt.points)
    if coloured and linear.white_share(excerpt) > _POWERFUL_WHITE_SHARE:
        return "linear noise", "unknown", f"{like_noise}, but its white noise could hide chaos."
    return "linear noise", "no", f"{like_noise}."


def _is_damped(found: dict[str, Evidence]) -> bool:
    figures = found["sensitivity"]["figures"] if "sensitivity" in found else {}
    return (figures.get("exponent") or 0) < -3 * (figures.get("standard_error") or 0)
