"""The time of an onset, by maximum likelihood. An offset is the onset of the signal reversed in time.

The signal is modelled as Gaussian noise whose variance is that of rest until the onset, and then either steps
up or grows along a ramp (Staude and others, 2001). The step times an abrupt onset to about a millisecond. On
a slow onset it would be late, and the ramp extrapolates back to where the activity began.
"""

from functools import cache

import numpy as np

from myochaos._core.checks import Floats
from myochaos.features.conditioning import GapFiller
from myochaos.features.contraction.levels import SETTLING_S, Levels, comb_memory, unsettled, without_hum
from myochaos.features.filters import Band, band_sections

_RESOLUTION_HZ = 1000
_RAMP_STEP = 5  # The start of a ramp is tried at every fifth point, as it cannot be told more finely.
_RAMP_POINTS = np.geomspace(20, 10_000, 20)  # The rise times that are tried.
# Successive samples are correlated, so their log-likelihood overstates the evidence for a ramp.
_RAMP_MARGIN = 10.0
_MIN_ACTIVE_POINTS = 20


def lead_in(rate: float) -> int:
    """How many samples `find_onset` needs before the first one that may be the onset."""
    return round(SETTLING_S * rate) + comb_memory(rate)


def find_onset(raw: Floats, levels: Levels, rest_db: float, active_db: float) -> int | None:
    """The index of the first active sample of `raw`, which runs from rest into a contraction.

    The filters are causal, so that no activity leaks to before the onset. Gaps are no evidence either way,
    and an onset inside one is put at its end. None means that gaps leave too few samples.
    """
    from scipy import signal

    rate, mains_hz = levels.rate, levels.mains_hz
    missing, first = ~np.isfinite(raw), lead_in(rate)
    x = np.asarray(signal.sosfilt(_sections(rate, levels.band), GapFiller(1).push(raw[:, None])[:, 0]))
    at = np.arange(first, len(raw), max(1, int(rate / _RESOLUTION_HZ)))
    at = at[~(unsettled(missing, round(SETTLING_S * rate)) if mains_hz else missing)[at]]
    if len(at) <= _MIN_ACTIVE_POINTS:
        return None
    power = np.square(without_hum(x, at, rate, mains_hz) / 10 ** (rest_db / 20))
    step, step_likelihood = _best_step(power)
    ramp, ramp_likelihood = _best_ramp(power, 10 ** ((active_db - rest_db) / 10))
    return int(at[ramp if ramp_likelihood > step_likelihood + _RAMP_MARGIN else step])


@cache
def _sections(rate: float, band: Band) -> Floats:
    return band_sections(rate, band)


def _best_step(power: Floats) -> tuple[int, float]:
    """The likeliest start of a higher, constant variance, and its log-likelihood ratio against rest.

    `power` holds the squared samples in units of the variance at rest.
    """
    count = np.arange(len(power), _MIN_ACTIVE_POINTS - 1, -1)
    variance = np.maximum(np.cumsum(power[::-1])[::-1][: len(count)] / count, 1)
    likelihood = count / 2 * (variance - 1 - np.log(variance))
    return int(np.argmax(likelihood)), float(likelihood.max())


def _best_ramp(power: Floats, active: float) -> tuple[int, float]:
    """The same for an amplitude that rises linearly until the variance is `active`.

    The ratio is a sum of terms that depend only on the time since the onset, so one correlation gives it
    for every onset at once.
    """
    skipped = len(power) % _RAMP_STEP
    means = power[skipped:].reshape(-1, _RAMP_STEP).mean(axis=1)
    since_onset = (np.arange(len(means)) + 0.5) * _RAMP_STEP
    variances = 1 + (active - 1) * np.minimum(since_onset / _RAMP_POINTS[:, None], 1) ** 2
    gains = np.array([np.correlate(means, 1 - 1 / row, "full")[len(means) - 1 :] for row in variances])
    likelihood = (_RAMP_STEP / 2 * (gains - np.cumsum(np.log(variances), axis=1)[:, ::-1])).max(axis=0)
    return skipped + _RAMP_STEP * int(np.argmax(likelihood)), float(likelihood.max())
