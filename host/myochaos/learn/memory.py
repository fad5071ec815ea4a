"""Refuses trials whose features cannot fit in memory, before any is computed."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager

from myochaos.errors import InputError
from myochaos.io.limits import PROGRAM_BYTES, memory_limit
from myochaos.learn.model.inputs import feature_count
from myochaos.learn.trials import Trial

_ROWS_A_WINDOW = 4  # the window itself, and its copies at other efforts
_TABLES, _COVARIANCES = 4, 4  # So many arrays of each size exist at once while a model is fitted.
_REMEDY = "name fewer channels in the trial list's column channels"


def check_training_memory(trials: Sequence[Trial], hop_s: float) -> None:
    channels, limit = len(trials[0].recording.channels), memory_limit()
    features = feature_count(channels)
    windows = sum(len(trial.recording.samples) / trial.recording.rate for trial in trials) / hop_s
    fixed = PROGRAM_BYTES + 8 * _COVARIANCES * features**2
    samples = sum(trial.recording.samples.nbytes for trial in trials)
    if (needed := fixed + 2 * samples + 8 * _TABLES * _ROWS_A_WINDOW * windows * features) > limit:
        raise InputError(
            f"a model of {channels} channels has {features:,} features, so training it on these trials needs "
            f"about {needed / 1e9:,.1f} GB, and the program may use {limit / 1e9:,.1f} GB; {_REMEDY}"
            + (", or list fewer trials" if fixed < limit else "")
        )


@contextmanager
def advising_on_memory() -> Iterator[None]:
    """For where the estimate was too low, or the system states no limit."""
    try:
        yield
    except MemoryError:
        raise InputError(f"there is too little memory; {_REMEDY}, or list fewer trials") from None
