"""The windows that a model learns from: those of the trials, and copies at the efforts that they lack."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from myochaos._core.checks import Floats
from myochaos._core.warn import warn
from myochaos.errors import InputError
from myochaos.io.recording import Recording
from myochaos.learn.model.inputs import feature_count, mains_hum, model_features
from myochaos.learn.trials import Trial, Windows, as_played, check_alike, cut_windows, fold_numbers
from myowire.decisions import HUM_SHARE
from myowire.settings import FEATURE_RATE_HZ

_LONGEST_S = 0.5  # The features are means, so a longer window can learn from more and shorter ones.
_MAX_STEADY_RANGE = 1.7  # Trials at one effort span less than this, from the 10th to the 90th percentile.
_GAINS = (0.25, 0.5, 1.6)
_DROPOUT = 1e-4  # of the channel's largest span in the trial
_HUM_MARGIN = 2.0


@dataclass(frozen=True, eq=False)
class Examples:
    """The rows of `table` are features of windows.

    Attributes:
        rest: The label of rest, or None.
        recording: The first trial's, for its channels, rate and units.
        codes: Each row's label, as an index into `labels`.
        folds: The fold in which each row's trial is held out.
        is_real: False for a copy at another effort.
        hum_limits: For each channel, an RMS of hum that the trials stay well under.
    """

    labels: tuple[str, ...]
    rest: str | None
    recording: Recording
    window_s: float
    hop_s: float
    notch: int
    table: Floats
    codes: NDArray[np.intp]
    folds: NDArray[np.intp]
    is_real: NDArray[np.bool_]
    hum_limits: Floats

    def where(self, rows: NDArray[np.bool_]) -> "Examples":
        return replace(
            self, **{name: getattr(self, name)[rows] for name in ("table", "codes", "folds", "is_real")}
        )

    def without(self, label: str) -> "Examples":
        """The same with one gesture left out."""
        code = self.labels.index(label)
        kept, labels = self.where(self.codes != code), self.labels[:code] + self.labels[code + 1 :]
        return replace(kept, labels=labels, codes=kept.codes - (kept.codes > code))


def collect_examples(
    trials: Sequence[Trial], window_s: float, hop_s: float, notch: int, rest: str | None
) -> Examples:
    """`rest` is the label of rest, if there is one."""
    check_alike(trials)
    length_s, labels = min(window_s, _LONGEST_S), tuple(sorted({trial.label for trial in trials}))
    if len(labels) < 2:
        raise InputError(f"a model needs trials of at least 2 labels; got only {trials[0].label!r}")

    recording, trials = trials[0].recording, [as_played(trial) for trial in trials]

    def windows(trial: Trial) -> Windows:
        return _without_dropouts(cut_windows(trial, length_s, hop_s, notch))

    parts = {trial: _features(windows(trial)) for trial in trials}
    if short := [trial.name for trial in trials if not len(parts[trial])]:
        warn(f"{len(short)} of the trials, such as {short[0]}, hold no whole window of {length_s:g} s")
    used = [trial for trial in trials if len(parts[trial])]
    if lacking := set(labels) - {trial.label for trial in used}:
        raise InputError(
            f"no trial of {min(lacking)!r} holds a whole window of {length_s:g} s; shorten the window"
        )

    tables = [(number, parts[trial], True) for number, trial in enumerate(used)]
    levels = [
        np.concatenate([parts[t][:, 0] for t in used if t.label == each]) for each in labels if each != rest
    ]
    effort_range = np.exp(np.median([np.ptp(np.quantile(level, (0.1, 0.9))) for level in levels]))
    # Copies blur the labels, which a model with more features than independent windows cannot afford.
    independent = sum(map(len, parts.values())) * min(1, hop_s / length_s)
    if effort_range < _MAX_STEADY_RANGE and independent >= feature_count(len(recording.channels)):
        noise = None if rest is None else _joined([windows(trial) for trial in used if trial.label == rest])
        rng = np.random.default_rng(0)
        for number, trial in enumerate(used):
            if trial.label != rest:
                tables += [(number, table, False) for table in _at_other_efforts(windows(trial), noise, rng)]
    numbers, features, real = zip(*tables, strict=True)
    sizes = [len(table) for table in features]
    return Examples(
        labels=labels,
        rest=rest,
        recording=recording,
        window_s=window_s,
        hop_s=hop_s,
        notch=notch,
        table=np.vstack(features),
        codes=np.repeat([labels.index(used[number].label) for number in numbers], sizes),
        folds=np.repeat(np.array(fold_numbers(used))[list(numbers)], sizes),
        is_real=np.repeat(real, sizes),
        hum_limits=_hum_limits(used, length_s, notch),
    )


def _features(windows: Windows) -> Floats:
    return np.vstack([model_features(windows.take(batch)) for batch in windows.batches()])


def _without_dropouts(windows: Windows) -> Windows:
    """A board decides nothing where a channel has gone flat, and such a window would distort the model."""
    spans = np.vstack([np.ptp(windows.take(batch), axis=2) for batch in windows.batches()])
    is_alive = (spans >= _DROPOUT * spans.max(axis=0, initial=0)).all(axis=1)
    return replace(windows, starts=windows.starts[is_alive])


def _joined(parts: Sequence[Windows]) -> Windows:
    offsets = np.cumsum([0, *(len(part.signal) for part in parts[:-1])])
    starts = np.concatenate([offset + part.starts for offset, part in zip(offsets, parts, strict=True)])
    return replace(parts[0], signal=np.vstack([part.signal for part in parts]), starts=starts)


def _at_other_efforts(windows: Windows, noise: Windows | None, rng: np.random.Generator) -> Iterator[Floats]:
    """The features of weaker and stronger copies. `noise`, the windows of rest, does not shrink with effort.

    With no trial of rest, nothing is known of the noise, and the weakest copy is left out.
    """
    for gain in _GAINS[1:] if noise is None else _GAINS:
        for batch in windows.batches():
            copy = gain * windows.take(batch)
            if noise is not None and gain < 1:
                copy += np.sqrt(1 - gain**2) * noise.take(rng.integers(len(noise), size=len(copy)))
            yield model_features(copy)


def _hum_limits(trials: Sequence[Trial], length_s: float, notch: int) -> Floats:
    """A multiple of the hum in the trials' windows that hum dominates, or of the RMS of the quietest."""
    rate = min(trials[0].recording.rate, FEATURE_RATE_HZ)
    hums, sizes = [], []
    for trial in trials:
        windows = trial.windows(length_s, length_s, notch)
        rms, share = mains_hum(windows[..., 2:], rate)
        hums.append(np.where(share > HUM_SHARE, rms, 0))
        sizes.append(np.sqrt(np.mean(windows**2, axis=2)))
    usual = np.maximum(
        np.quantile(np.vstack(hums), 0.98, axis=0), np.quantile(np.vstack(sizes), 0.03, axis=0)
    )
    return np.maximum(_HUM_MARGIN * usual, 1e-30)
