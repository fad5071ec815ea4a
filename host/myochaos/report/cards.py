"""The deep analysis of one stretch as cards: a figure, the value read from it, and what that rests on."""

from dataclasses import dataclass
from typing import Any

from myochaos._checks import Floats
from myochaos.report import curve_figures
from myochaos.report.canvas import Picture
from myochaos.report.wording import counted, number, sentence

Window = dict[str, Any]

_ALPHA = "\N{GREEK SMALL LETTER ALPHA}"

_STATISTICS = {"time_asymmetry": "Time asymmetry", "volterra": "Volterra cost", "kurtosis": "Kurtosis"}
_NULLS = {
    "iaaft": ("IAAFT", "filtered noise with the same spectrum and amplitudes"),
    "fourier": ("Fourier", "Gaussian noise with the same spectrum"),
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


def stretch_cards(window: Window, x: Floats, unit: str) -> dict[str, list[Card]]:
    """The cards, under the question that they answer."""
    return {
        "What does it look like?": _views(window, x, unit),
        "Which delay and embedding?": _embedding(window),
        "Which dimension?": _dimensions(window),
        "Is it nonlinear, and do neighbours part?": _nonlinearity(window),
        "How regular is it?": _regularity(window),
    }


def _estimate(window: Window, name: str, title: str, form: str = "{}", value: str | None = None) -> Card:
    estimate = window["estimates"][name]
    if value is None:
        value = "no value" if estimate["value"] is None else form.format(number(estimate["value"]))
    curve = estimate["curve"] and curve_figures.estimate_curve(estimate["curve"], estimate["reliable"])
    return Card(title, value, estimate["reliable"], curve, sentence(estimate["reason"]))


def _views(window: Window, x: Floats, unit: str) -> list[Card]:
    m, delay = window["embedding"]["m"], window["embedding"]["delay"]
    return [
        Card(
            "Band-passed signal",
            picture=curve_figures.waveform(x, window, unit),
            caption=f"All that follows rests on these {number(len(x))} samples.",
        ),
        Card(
            "Attractor",
            picture=curve_figures.attractor(x, delay),
            caption="Two delay coordinates, and a third as colour. Noise fills a ball; chaos has sheets.",
        ),
        Card(
            "Recurrence plot",
            picture=curve_figures.recurrences(x, window),
            caption=f"The closest 5 % of all pairs of states in {m} dimensions. Diagonals are repeats.",
        ),
    ]


def _embedding(window: Window) -> list[Card]:
    def delay(name: str, title: str) -> Card:
        samples = window["estimates"][name]["value"]
        text = samples and f"{counted(samples, 'sample')}, {number(1000 * samples / window['rate'], 2)} ms"
        return _estimate(window, name, title, value=text)

    return [
        delay("mutual_information_delay", "Delay by mutual information"),
        delay("autocorrelation_delay", "Delay by autocorrelation"),
        _estimate(window, "cao_dimension", "Embedding by Cao's method", "m = {}"),
        _estimate(window, "false_neighbors", "Embedding by false neighbours", "m = {}"),
    ]


def _dimensions(window: Window) -> list[Card]:
    return [
        _estimate(window, "correlation_dimension", "Correlation dimension", "D2 = {}"),
        *_spectrum(window, "generalized_dimensions", "Correlation sums of each order", "Dq", "D{}"),
    ]


def _spectrum(window: Window, name: str, title: str, symbol: str, form: str) -> list[Card]:
    """A multifractal estimate: the curves, their slopes against q, and the Legendre transform of those."""
    estimate = window["estimates"][name]
    if not estimate["curve"]:
        return [_estimate(window, name, title)]
    q, values, reliable = estimate["q"], estimate["value"], estimate["reliable"]

    def at(*orders: float) -> str:
        return ", ".join(
            f"{form.format(f'{order:g}')} = {number(values[q.index(order)])}"
            for order in orders
            if order in q
        )

    alpha = [value for value in estimate["alpha"] if value is not None]
    return [
        _estimate(window, name, title, value=f"q from {number(int(q[0]))} to {number(int(q[-1]))}"),
        Card(
            f"{symbol} spectrum",
            at(0, 2),
            reliable,
            curve_figures.lines(q, {symbol: values}, "Order q", symbol, reliable),
            "The slopes of those curves. A multifractal falls with q, but so does a short stretch of noise.",
        ),
        Card(
            f"Singularity spectrum from {symbol}",
            f"width {number(max(alpha) - min(alpha))}" if alpha else "no value",
            reliable,
            curve_figures.lines(estimate["alpha"], {"f": estimate["f"]}, _ALPHA, f"f({_ALPHA})", reliable),
            f"The Legendre transform of {symbol}.",
        ),
    ]


def _nonlinearity(window: Window) -> list[Card]:
    volterra = window["volterra"]
    costs = {"Linear": volterra["linear_costs"][1:], "Polynomial": volterra["nonlinear_costs"][1:]}
    terms = range(2, 2 + max(len(line) for line in costs.values()))
    better = "predicts better than any" if volterra["nonlinear"] else "does not clearly beat the best"
    return [
        *(_surrogate_test(test) for test in window["surrogate_tests"]),
        Card(
            "Volterra test",
            f"{'nonlinear' if volterra['nonlinear'] else 'linear'}, p = {number(volterra['p_value'], 2)}",
            picture=curve_figures.lines(terms, costs, "Terms in the model", "Cost"),
            caption=sentence(volterra["reason"])
            or f"The best polynomial (memory {volterra['memory']}, degree {volterra['degree']}) {better} linear "
            f"model. The noise limit by titration is {number(100 * window['noise_limit'], 2)} % of the SD.",
        ),
        _estimate(window, "largest_lyapunov", "Largest Lyapunov exponent", "{} per second"),
    ]


def _surrogate_test(test: dict[str, Any]) -> Card:
    statistic, (kind, null) = _STATISTICS[test["statistic"]], _NULLS[test["kind"]]
    caption = f"By this measure the stretch is like {null}."
    if test["rejected"]:
        caption = f"The stretch is unlike {null}. One test in 20 rejects by chance alone."
    return Card(
        f"Surrogate test: {statistic if statistic.startswith('V') else statistic.lower()}",
        f"{'rejects' if test['rejected'] else 'does not reject'}, p = {number(test['p_value'], 2)}",
        picture=curve_figures.surrogate_histogram(test, statistic),
        caption=sentence(test["reason"]) or f"{len(test['values'])} {kind} surrogates. {caption}",
    )


def _regularity(window: Window) -> list[Card]:
    entropy = window["entropy"]
    named = {"SampEn": entropy["sample"], "ApEn": entropy["approximate"], "FuzzyEn": entropy["fuzzy"]}
    recurrence = window["recurrence"] | {"longest_line": int(window["recurrence"]["longest_line"] or 0)}
    return [
        Card(
            "Multiscale entropy",
            picture=curve_figures.lines(entropy["scales"], named, "Scale (samples)", "Entropy (nats)"),
            caption="The entropies of the means of ever longer runs of samples.",
        ),
        Card(
            "Entropies",
            rows=tuple((name, number(line[0])) for name, line in named.items()),
            caption="In nats, at scale 1. They fall as the rate rises, so compare them only at equal rates.",
        ),
        Card(
            "Recurrence measures",
            rows=tuple((title, number(recurrence[name])) for name, title in _RECURRENCE.items()),
            caption="Of the plot above, with lengths in samples. Its embedding is the stretch's own, "
            "so this determinism differs from the window feature.",
        ),
    ]
