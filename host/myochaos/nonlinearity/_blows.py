"""The finding that tells chaos from a damped oscillator that is struck at random.

Such an oscillator follows a rule between the blows, and its state may even decide when the next one comes.
So it has a good predictor, a return map, and a positive exponent where the predictor bridges the blows.
"""

import math

import numpy as np

from myochaos.nonlinearity._evidence import Evidence, evidence
from myochaos.nonlinearity._excerpt import Excerpt
from myochaos.nonlinearity._forecast import Predictor, fit_predictor, robust_linear_fit, tail_weight

_CYCLE = 6  # correlation times, roughly
_MIN_RINGING = 0.1  # the share of a swing that outlasts a cycle
_SMOOTH_TAIL, _SPIKY_TAIL = 1.3, 5.0
_LINEAR_MEMORIES = (2, 3, 5)
_MIN_GAIN, _MIN_RHYTHM_GAIN, _CLEAR_GAIN = 1.3, 2.0, 3.5
_MIN_HINDSIGHT_ERROR, _MIN_RHYTHM_HINDSIGHT_ERROR = 1.15, 1.08


def self_excitation(excerpt: Excerpt, predictor: Predictor, has_lines: bool) -> Evidence:
    """A signal that fades between sudden steps must show that a nonlinear rule, and not chance, makes them.

    In a typical step the predictor must beat a linear filter that ignores the blows. It must also do better
    than one that runs backwards: chaos forgets its past faster than it hides its future, and a struck
    oscillator does the opposite. Of a far better predictor less is asked, as chaos may lose little energy.
    Of a fading rhythm with spectral lines more is asked, because a rectifier hides its blows among kinks.
    """
    x, m, delay = predictor.x, predictor.m, min(predictor.delay, excerpt.correlation_time)
    (older, newer, _), steps = robust_linear_fit(x, 2, delay)
    tail = tail_weight(steps)
    left = float(np.abs(np.roots([1, -newer, -older])).max()) ** (_CYCLE * excerpt.correlation_time / delay)
    linear = min(np.median(robust_linear_fit(x, each, predictor.delay)[1]) for each in _LINEAR_MEMORIES)
    gain, hindsight = float(linear / np.median(predictor.misses())), math.nan
    filtered = left > _MIN_RINGING or gain <= _MIN_GAIN
    struck = left < 1 and tail > (_SMOOTH_TAIL if filtered else _SPIKY_TAIL)
    if struck:
        forward, backward = (np.median(fit_predictor(y, m, predictor.delay).misses()) for y in (x, x[::-1]))
        hindsight = float(backward / forward)
    least = _MIN_HINDSIGHT_ERROR if gain <= _CLEAR_GAIN else _MIN_RHYTHM_HINDSIGHT_ERROR if has_lines else 1
    passed = not struck or (gain > _MIN_GAIN and hindsight > least)
    sentence = "The signal does not fade between sudden steps, as an oscillator that is struck would."
    if has_lines and left < 1 and gain < _MIN_RHYTHM_GAIN:
        passed, sentence = (
            False,
            "A linear filter nearly explains this rhythm, and it would fade without blows.",
        )
    elif struck:
        cause = "but a nonlinear rule explains those" if passed else "like an oscillator struck at random"
        sentence = f"The signal fades between sudden steps, {cause}."
    figures = {"tail_weight": tail, "left_after_cycle": left, "gain": gain, "backward_error_ratio": hindsight}
    return evidence("self-excitation", passed, sentence, **figures)


def is_smooth(found: Evidence) -> bool:
    """Whether `self_excitation` saw no sudden steps at all."""
    return (found["figures"]["tail_weight"] or math.inf) < _SMOOTH_TAIL
