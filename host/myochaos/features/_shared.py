"""Helpers that the features share: warnings, a limit on the size of a job, and progress."""

import math
import warnings
from collections.abc import Iterator

from myochaos._core.progress import task
from myochaos.errors import InputError, MyochaosWarning

CONSTANT = "the signal is constant"
LONGEST_JOB_S = 300.0
_PROGRESS_FROM_S = 1.0


def undefined(feature: str, reason: str) -> float:
    """Return NaN, with a warning that points at the caller of the public function."""
    warnings.warn(f"{feature} is undefined (NaN): {reason}", MyochaosWarning, stacklevel=3)
    return math.nan


def warn_if(text: str) -> None:
    """If `text` is not empty, warn the public function's caller that a correct value means little."""
    if text:
        warnings.warn(text, MyochaosWarning, stacklevel=3)


def refuse_if_too_long(feature: str, samples: int, seconds: float) -> None:
    """Raise an InputError if a job would take more than `LONGEST_JOB_S`.

    `seconds` is estimated from the amount of work and not timed, so every machine refuses the same jobs.
    """
    if seconds > LONGEST_JOB_S:
        raise InputError(
            f"{feature} of {samples} samples is too large a job with these settings (roughly "
            f"{seconds / 60:.0f} minutes); pass a shorter segment, or cut it up with window_features"
        )


def in_slices(label: str, count: int, step: int, seconds: float) -> Iterator[tuple[int, int]]:
    """Cut `range(count)` into (start, stop) slices of `step`, showing progress if the job takes long.

    A compiled kernel cannot be interrupted, so it is called once a slice and Ctrl-C works in between.
    """
    step = max(1, step)
    with task(label, count, shown=seconds > _PROGRESS_FROM_S) as advance:
        for start in range(0, count, step):
            stop = min(start + step, count)
            yield start, stop
            advance(stop - start)
