"""Labelled recordings, and their conditioned windows."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from itertools import cycle
from typing import Any

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from myochaos._core.checks import Floats, as_positive, to_samples
from myochaos.errors import InputError
from myochaos.features.board_rate import at_board_rate, board_rate
from myochaos.features.conditioning import FEATURE_RATE, Conditioner, GapFiller, pieces
from myochaos.io.recording import Recording
from myochaos.learn.model import Model
from myochaos.learn.model.versions import feature_rate

_MAX_FOLDS = 5
_BATCH_VALUES = 1 << 18


@dataclass(frozen=True, eq=False, repr=False)
class Trial:
    """One recording of one gesture, as `read_trials` gives it and `train` and `evaluate` take it.

    Attributes:
        name: What messages and tables call it.
        label: The gesture.
        recording: Its signal.
        subject: The wearer, or "" if there is only one.
        split: "train", "test" or "".
        settings: The settings of the board that recorded it, as far as the file holds them.
        session: The day, or the placing of the electrodes, or "". Whole sessions are held out together.

    Examples:
        >>> recording = myochaos.Recording(np.zeros((1000, 1)), 1000, ("flexor",), ("uV",))
        >>> myochaos.Trial("first", "rest", recording, split="test").windows(0.25, 0.05).shape
        (16, 1, 250)
    """

    name: str
    label: str
    recording: Recording
    subject: str = ""
    split: str = ""
    settings: dict[str, Any] = field(default_factory=dict)
    session: str = ""

    def __repr__(self) -> str:
        data, subject = self.recording, f"subject {self.subject}" if self.subject else ""
        shape = f"{len(data.samples) / data.rate:g} s of {len(data.channels)} x {data.rate:g} Hz"
        return (
            f"<Trial {self.name}: {', '.join(filter(None, [str(self.label), subject, self.split, shape]))}>"
        )

    def windows(self, window: float, hop: float, notch: int = 0) -> Floats:
        """The conditioned windows that touch no gap, as the methods of `Model` take them.

        Args:
            window: Length of a window, in seconds.
            hop: Time from one window to the next, in seconds.
            notch: The mains frequency to remove, in Hz, or 0.

        Returns:
            Shape (n_windows, n_channels, n_samples).
        """
        return timed_windows(self, as_positive(window, "window"), as_positive(hop, "hop"), notch)[1]


@dataclass(frozen=True, eq=False)
class Windows:
    """Windows of `length` samples of a conditioned signal, which are copied out only a batch at a time."""

    signal: Floats
    rate: float
    starts: NDArray[np.intp]
    length: int

    def __len__(self) -> int:
        return len(self.starts)

    def take(self, which: slice | NDArray[np.intp] = slice(None)) -> Floats:
        """Shape (n_windows, n_channels, length)."""
        if not len(self):
            return np.empty((0, self.signal.shape[1], self.length))
        return sliding_window_view(self.signal, self.length, axis=0)[self.starts[which]]

    def batches(self) -> Iterator[slice]:
        """What to `take` in turn. With no windows, there is one empty batch."""
        size = max(1, _BATCH_VALUES // (self.length * self.signal.shape[1]))
        return (slice(first, first + size) for first in range(0, max(len(self), 1), size))


def cut_windows(trial: Trial, window_s: float, hop_s: float, notch: int = 0) -> Windows:
    """The windows of `Trial.windows`."""
    samples = trial.recording.samples
    conditioner = Conditioner(trial.recording.rate, samples.shape[1], notch)
    signal, rate = np.concatenate([conditioner.push(piece) for piece in pieces(samples)]), conditioner.rate
    length = to_samples(window_s, rate)
    if length < 8:
        raise InputError(f"a window of {window_s:g} s holds {length} samples, and needs at least 8")
    starts = np.arange(0, len(signal) - length + 1, max(1, to_samples(hop_s, rate)))
    holes = np.flatnonzero(~np.isfinite(samples).all(axis=1))
    first, end = (at * trial.recording.rate / rate for at in (starts, starts + length))
    whole = np.searchsorted(holes, np.ceil(end)) == np.searchsorted(holes, np.floor(first))
    return Windows(signal, rate, starts[whole], length)


def timed_windows(trial: Trial, window_s: float, hop_s: float, notch: int = 0) -> tuple[Floats, Floats]:
    """When each of `Trial.windows` starts, in seconds, and the windows."""
    windows = cut_windows(trial, window_s, hop_s, notch)
    return windows.starts / windows.rate, windows.take()


def as_played(trial: Trial, model: Model | None = None) -> Trial:
    """A trial of under 1 kHz as a board gets it, at 1 kHz, unless `model` is too old to expect that."""
    given = trial.recording
    if given.rate >= (feature_rate(model) if model else FEATURE_RATE):
        return trial
    is_valid = np.isfinite(given.samples)
    first = given.samples[is_valid.argmax(axis=0), np.arange(is_valid.shape[1])]
    filled = GapFiller(len(first)).push(given.samples)
    samples, missing = at_board_rate(filled, np.asarray(~is_valid.all(axis=1)), given.rate)
    samples = np.where(missing[:, None], np.nan, samples + first)
    return replace(trial, recording=replace(given, samples=samples, rate=FEATURE_RATE))


def check_alike(trials: Sequence[Trial], model: Model | None = None) -> None:
    """The trials, and the model, must have the same number of channels, rate and units."""

    def facts(of: Recording | Model) -> dict[str, object]:
        units = tuple(unit or "counts" for unit in of.units)
        return {"channels": len(of.channels), "rate": float(f"{of.rate:.4g}"), "units": units}

    name, first = ("the model", facts(model)) if model else (trials[0].name, facts(trials[0].recording))
    for trial in trials:
        own = facts(trial.recording)
        was_played = trial.settings.get("source") == "injected"  # A board records the resampled signal.
        if (
            model
            and was_played
            and feature_rate(model) == FEATURE_RATE
            and own["rate"] == board_rate(model.rate)
        ):
            del own["rate"]
        for what, value in own.items():
            if value != first[what]:
                raise InputError(
                    f"the {what} must be the same: {name} has {first[what]}, and {trial.name} has {value}"
                )


def fold_numbers(trials: Sequence[Trial]) -> list[int]:
    """The first session is in the first fold, and so on.

    Where that would put all of a label in one fold, its first trial is in the first fold, and so on.
    """
    by_session = dict(zip(dict.fromkeys(trial.session for trial in trials), cycle(range(_MAX_FOLDS))))
    reached, turns = defaultdict(set), defaultdict(lambda: cycle(range(_MAX_FOLDS)))
    for trial in trials:
        reached[trial.label].add(by_session[trial.session])
    return [by_session[t.session] if len(reached[t.label]) > 1 else next(turns[t.label]) for t in trials]
