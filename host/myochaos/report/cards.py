"""The deep analysis of one segment as cards: a figure, the value read from it, and what that rests on."""

from dataclasses import dataclass
from typing import Any

from myochaos._core.checks import Floats
from myochaos._core.wording import counted, number, probability, sentence
from myochaos.report import curve_figures
from myochaos.report.canvas import Picture

SegmentResults = dict[str, Any]

_ALPHA = "\N{GREEK SMALL LETTER ALPHA}"

_DRAWN_TESTS = 4
_STATISTICS = {
    "time_asymmetry": "Time asymmetry",
    "volterra": "Volterra cost",
    "kurtosis": "Kurtosis",
    "d2": "D2",
    "det": "DET",
    "fuzzyen": "FuzzyEn",
    "lag_product": "Lag product",
}
_NULLS = {
    "iaaft": ("IAAFT", "filtered noise with the same spectrum and amplitudes"),
    "fourier": ("Fourier", "Gaussian noise with the same spectrum"),
    "aaft": ("AAFT", "filtered noise with the same amplitudes"),
    "ar1": ("AR(1)", "first-order autoregressive noise"),
    "shuffle": ("shuffled", "independent samples"),
}
_RECURRENCE = {
    "recurrence_rate": "Recurrence rate",
    "determinism": "Determinism",
    "mean_line": "Mean line",
    "longest_line": "Longest line",
    "line_entropy": "Line entropy (nats)",
    "laminarity": "Laminarity",
    "trapping_time": "Trapping time",
}


@dataclass(frozen=True)
class Card:
    """`reliable` is None for what is no estimate. `rows` make a small table."""

    title: str
    value: str = ""
    reliable: bool | None = None
    picture: Picture | None = None
    caption: str = ""
    rows: tuple[tuple[str, str], ...] = ()


def segment_cards(window: SegmentResults, x: Floats, unit: str) -> dict[str, list[Card]]:
    """The cards, under the question that they answer."""
    return {
        "What does it look like?": _views(window, x, unit),
        "Which delay and embedding?": _embedding(window),
        "Which dimension, and do trajectories diverge?": _dimensions(window),
        "Is it nonlinear?": _nonlinearity(window),
        "Is it multifractal?": _multifractality(window),
        "How regular is it?": _regularity(window),
        "What do linear methods see?": _linear_views(window, x),
    }


def _estimate(
    window: SegmentResults, name: str, title: str, form: str = "{}", value: str | None = None
) -> Card:
    estimate = window["estimates"][name]
    if value is None:
        value = "no value" if estimate["value"] is None else form.format(number(estimate["value"]))
    if interval := estimate["reliable"] and estimate.get("interval"):
        value += f" ({number(interval[0])} to {number(interval[1])})"
    curve = estimate["curve"] and curve_figures.estimate_curve(estimate["curve"], estimate["reliable"])
    return Card(title, value, estimate["reliable"], curve, sentence(estimate["reason"]))


def _views(window: SegmentResults, x: Floats, unit: str) -> list[Card]:
    m, delay = window["embedding"]["m"], window["embedding"]["delay"]
    return [
        Card(
            "The segment, as analysed",
            picture=curve_figures.waveform(x, window, unit),
            caption=f"All that follows rests on these {number(len(x))} samples.",
        ),
        Card(
            "Attractor",
            picture=curve_figures.attractor(x, delay),
            caption="Two delay coordinates, and a third as colour. Noise fills a cloud; chaos is folded.",
        ),
        Card(
            "Recurrence plot",
            picture=curve_figures.recurrences(x, window),
            caption=f"The closest 5 % of all pairs of states in {m} dimensions. Diagonals are repeats.",
        ),
    ]


def _embedding(window: SegmentResults) -> list[Card]:
    def delay(name: str, title: str) -> Card:
        samples = window["estimates"][name]["value"]
        text = samples and f"{counted(samples, 'sample')}, {number(1000 * samples / window['rate'], 2)} ms"
        return _estimate(window, name, title, value=text)

    return [
        delay("mutual_information_delay", "Delay by mutual information"),
        delay("autocorrelation_delay", "Delay by autocorrelation"),
        _estimate(window, "cao_dimension", "Embedding by Cao's method", "m = {}"),
        _estimate(window, "false_neighbors", "Embedding by false neighbours", "m = {}"),
        _estimate(window, "saturation_dimension", "Embedding by saturation of D2", "m = {}"),
        _estimate(window, "symplectic_dimension", "Embedding by symplectic spectrum", "m = {}"),
    ]


def _dimensions(window: SegmentResults) -> list[Card]:
    boxes = window["estimates"]["box_dimensions"]
    return [
        _estimate(window, "correlation_dimension", "Correlation dimension", "D2 = {}"),
        _estimate(window, "box_dimensions", "Box-counting dimension", value=_orders(boxes, "D{}", 0)),
        _estimate(window, "largest_lyapunov", "Largest Lyapunov exponent", "{} per second"),
    ]


def _orders(estimate: dict[str, Any], form: str, *orders: int) -> str:
    if not estimate["curve"]:
        return "no value"
    return ", ".join(
        f"{form.format(q)} = {number(estimate['value'][estimate['q'].index(q)])}" for q in orders
    )


def _multifractality(window: SegmentResults) -> list[Card]:
    sums = (
        "The slopes of those curves. All orders share one region, so this D2 can differ from the one above. "
        "A multifractal falls with q, but so does a short segment of noise."
    )
    fluctuations = "The slopes of those curves. White noise has 0.5 at every order, and pink noise 1."
    return [
        *_spectrum(window, "generalized_dimensions", "Correlation sums of each order", "Dq", "D{}", sums),
        *_spectrum(window, "mfdfa", "Detrended fluctuations (MFDFA)", "h(q)", "h({})", fluctuations),
    ]


def _spectrum(
    window: SegmentResults, name: str, title: str, symbol: str, form: str, caption: str
) -> list[Card]:
    """A multifractal estimate: the curves, their slopes against q, and the Legendre transform of those."""
    estimate = window["estimates"][name]
    if not estimate["curve"]:
        return [_estimate(window, name, title)]
    q, values, reliable = estimate["q"], estimate["value"], estimate["reliable"]
    alpha = [value for value in estimate["alpha"] if value is not None]
    return [
        _estimate(window, name, title, value=f"q from {number(int(q[0]))} to {number(int(q[-1]))}"),
        Card(
            f"{symbol} spectrum",
            _orders(estimate, form, 2),
            reliable,
            curve_figures.lines(q, {symbol: values}, "Order q", symbol, reliable),
            caption,
        ),
        Card(
            f"Singularity spectrum from {symbol}",
            f"width {number(max(alpha) - min(alpha))}" if alpha else "no value",
            reliable,
            curve_figures.lines(estimate["alpha"], {"f": estimate["f"]}, _ALPHA, f"f({_ALPHA})", reliable),
            f"The Legendre transform of {symbol}. A multifractal gives one wide arch.",
        ),
    ]


def _nonlinearity(window: SegmentResults) -> list[Card]:
    tests, volterra = window["surrogate_tests"], window["volterra"]
    costs = {"Linear": volterra["linear_costs"][1:], "Polynomial": volterra["nonlinear_costs"][1:]}
    terms = range(2, 2 + max(len(line) for line in costs.values()))
    better = "predicts better than any" if volterra["nonlinear"] else "does not clearly beat the best"
    return [
        *(_surrogate_test(test) for test in tests[:_DRAWN_TESTS]),
        Card(
            "Further surrogate tests",
            rows=tuple(_surrogate_row(test) for test in tests[_DRAWN_TESTS:]),
            caption="A star marks a rejection. A linear filter is enough to reject shuffled or AR(1) "
            "surrogates, and of so many tests one often rejects by chance.",
        ),
        Card(
            "Volterra test",
            f"{'nonlinear' if volterra['nonlinear'] else 'linear'}, {probability(volterra['p_value'])}",
            picture=curve_figures.lines(terms, costs, "Terms in the model", "Cost"),
            caption=sentence(volterra["reason"])
            or f"The best polynomial (memory {volterra['memory']}, degree {volterra['degree']}) {better} "
            f"linear model. Noise limit by titration: {number(100 * window['noise_limit'], 2)} % of the SD.",
        ),
    ]


def _surrogate_row(test: dict[str, Any]) -> tuple[str, str]:
    name = f"{_STATISTICS[test['statistic']]}, {_NULLS[test['kind']][0]}"
    return name, f"{'* ' if test['rejected'] else ''}{probability(test['p_value'])}"


def _surrogate_test(test: dict[str, Any]) -> Card:
    statistic, (kind, null) = _STATISTICS[test["statistic"]], _NULLS[test["kind"]]
    outcome, caption = "does not reject", f"By this measure the segment is like {null}."
    if test["rejected"]:
        outcome, caption = "rejects", f"The segment is unlike {null}. One test in 20 rejects by chance alone."
        if test["statistic"] in ("volterra", "d2") and test["observed"] > max(test["values"]):
            outcome = "above them"
            caption = "Nonlinear dynamics would lie below them. A band-pass alone can put a segment above."
    if test["added_noise"]:
        caption += (
            f" White noise of {test['added_noise']:.0%} of the SD was added first, as the segment is smooth."
        )
    return Card(
        f"Surrogates: {statistic}",
        f"{outcome}, {probability(test['p_value'])}",
        picture=curve_figures.surrogate_histogram(test, statistic),
        caption=sentence(test["reason"]) or f"{len(test['values'])} {kind} surrogates. {caption}",
    )


def _regularity(window: SegmentResults) -> list[Card]:
    entropy = window["entropy"]
    named = {"SampEn": entropy["sample"], "ApEn": entropy["approximate"], "FuzzyEn": entropy["fuzzy"]}
    recurrence = window["recurrence"] | {"longest_line": int(window["recurrence"]["longest_line"] or 0)}
    return [
        Card(
            "Multiscale entropy",
            picture=curve_figures.lines(entropy["scales"], named, "Scale (samples)", "Entropy (nats)"),
            caption="The entropies of the signal after coarse-graining to each scale.",
        ),
        Card(
            "Entropies",
            rows=tuple((name, number(line[0])) for name, line in named.items()),
            caption="In nats, at scale 1. They fall as the rate rises, so compare them only at equal rates.",
        ),
        Card(
            "Recurrence measures",
            rows=tuple((title, number(recurrence[name])) for name, title in _RECURRENCE.items()),
            caption="Of the recurrence plot, with lengths in samples. Its embedding is the segment's own, "
            "so this determinism differs from the window feature.",
        ),
    ]


def _linear_views(window: SegmentResults, x: Floats) -> list[Card]:
    components, denoising = window["components"], window["denoising"]
    errors = {"Symplectic": components["symplectic"], "Principal": components["principal"]}
    return [
        _estimate(window, "spectral_dimension", "Spectral dimension, unfiltered", "D = {}"),
        Card(
            "Reconstruction from k components",
            f"{number(100 * components['symplectic'][2], 2)} % error at k = 3",
            picture=curve_figures.lines(components["k"], errors, "Components k", "Error, in SD"),
            caption=f"What the first k of {components['k'][-1]} components leave out, in either basis.",
        ),
        Card(
            "Symplectic denoising",
            f"removes {number(100 * denoising['removed'], 2)} % of the SD",
            picture=curve_figures.denoising(x, window["rate"]),
            caption=f"From {denoising['k']} of {denoising['m']} components, in {denoising['passes']} passes. "
            "No other measure uses the denoised signal.",
        ),
    ]
