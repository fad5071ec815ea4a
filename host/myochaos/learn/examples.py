"""The windows that a model learns from: those of the trials, and copies at the efforts that they lack."""

import re
import warnings
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from myochaos._core.checks import Floats
from myochaos.errors import InputError, MyochaosWarning
from myochaos.io.recording import Recording
from myochaos.learn.model.inputs import feature_count, mains_hum, model_features
from myochaos.learn.trials import Trial, check_alike
from myowire.decisions import HUM_SHARE
from myowire.settings import FEATURE_RATE_HZ

AUTO = ""  # Find the label of rest by its name.

_REST_NAMES = re.compile(
    r"(at|hand)?(rest(ing)?|relax(ed)?)|neutral|idle|baseline|no(ne|motion|movement|gesture)|nm"
)
_LONGEST_S = 0.5  # The features are means, so a longer window can learn from more and shorter ones.
_MAX_STEADY_RANGE = 1.7  # Trials at one effort span less than this, from the 10th to the 90th percentile.
_GAINS = (0.25, 0.5, 1.6)
_DROPOUT = 1e-4  # of the channel's largest span in the trial
_HUM_MARGIN = 3.0


@dataclass(frozen=True, eq=False)
class Examples:
    """The rows of `table` are features of windows.

    Attributes:
        rest: The number of the label of rest, or None.
        recording: The first trial's, for its channels, rate and units.
        trials: Each row's trial, as an index into `trial_codes`.
        trial_codes: Each trial's label, as an index into `labels`.
        is_real: False for a copy at another effort.
        hum_limits: For each channel, an RMS of hum that the trials stay well under.
    """

    labels: tuple[str, ...]
    rest: int | None
    recording: Recording
    window_s: float
    hop_s: float
    notch: int
    table: Floats
    trials: NDArray[np.intp]
    trial_codes: NDArray[np.intp]
    is_real: NDArray[np.bool_]
    hum_limits: Floats

    @property
    def codes(self) -> NDArray[np.intp]:
        return self.trial_codes[self.trials]

    def only_real(self) -> "Examples":
        real = self.is_real
        return replace(self, table=self.table[real], trials=self.trials[real], is_real=real[real])

    def without(self, label: str) -> "Examples":
        """The same with one gesture left out."""
        code = self.labels.index(label)
        rows, kept = self.codes != code, self.trial_codes != code
        return replace(
            self,
            labels=self.labels[:code] + self.labels[code + 1 :],
            rest=None if self.rest is None else self.rest - (self.rest > code),
            table=self.table[rows],
            trials=(np.cumsum(kept) - 1)[self.trials[rows]],
            trial_codes=(self.trial_codes - (self.trial_codes > code))[kept],
            is_real=self.is_real[rows],
        )


def means_rest(label: str) -> bool:
    """Whether the label is a usual name for rest."""
    return bool(_REST_NAMES.fullmatch(re.sub(r"[\W_]", "", label.lower())))


def rest_label(labels: Sequence[str], asked: str | None = AUTO) -> str | None:
    """The label that means rest: the one `asked` for, or else the first with a usual name for it."""
    if asked == AUTO:
        return next(filter(means_rest, labels), None)
    if asked is not None and asked not in labels:
        raise InputError(f"--rest must be one of the labels {', '.join(labels)}, or none; got {asked!r}")
    return asked


def collect_examples(
    trials: Sequence[Trial], window_s: float, hop_s: float, notch: int, rest: str | None = AUTO
) -> Examples:
    check_alike(trials)
    length_s, labels = min(window_s, _LONGEST_S), tuple(sorted({trial.label for trial in trials}))
    if len(labels) < 2:
        raise InputError(f"a model needs trials of at least 2 labels; got only {trials[0].label!r}")
    rest = rest_label(labels, rest)

    def windows(trial: Trial) -> Floats:
        return _without_dropouts(trial.windows(length_s, hop_s, notch))

    parts = {trial: model_features(windows(trial)) for trial in trials}
    if short := [trial.name for trial in trials if not len(parts[trial])]:
        text = f"{len(short)} of the trials, such as {short[0]}, hold no whole window of {length_s:g} s"
        warnings.warn(text, MyochaosWarning, stacklevel=3)
    used = [trial for trial in trials if len(parts[trial])]
    if lacking := set(labels) - {trial.label for trial in used}:
        raise InputError(
            f"no trial of {min(lacking)!r} holds a whole window of {length_s:g} s; shorten the window"
        )

    tables = [(number, parts[trial], True) for number, trial in enumerate(used)]
    levels = [
        np.concatenate([parts[t][:, 0] for t in used if t.label == each]) for each in labels if each != rest
    ]
    spread = np.exp(np.median([np.ptp(np.quantile(level, (0.1, 0.9))) for level in levels]))
    # Copies blur the labels, which a model with more features than independent windows cannot afford.
    independent = sum(map(len, parts.values())) * min(1, hop_s / length_s)
    if spread < _MAX_STEADY_RANGE and independent >= feature_count(len(trials[0].recording.channels)):
        quiet = [windows(trial) for trial in used if trial.label == rest]
        floor, rng = np.concatenate(quiet) if quiet else None, np.random.default_rng(0)
        for number, trial in enumerate(used):
            if trial.label != rest:
                copies = _at_other_efforts(windows(trial), floor, rng)
                tables += [(number, table, False) for table in copies]
    numbers, features, real = zip(*tables, strict=True)
    sizes = [len(table) for table in features]
    return Examples(
        labels, None if rest is None else labels.index(rest), trials[0].recording, window_s, hop_s, notch,
        np.vstack(features), np.repeat(numbers, sizes), np.array([labels.index(t.label) for t in used]),
        np.repeat(real, sizes), _hum_limits(used, length_s, notch),
    )  # fmt: skip


def _without_dropouts(windows: Floats) -> Floats:
    """A board decides nothing where a channel has gone flat, and such a window would distort the model."""
    spans = np.ptp(windows, axis=2)
    return windows[(spans >= _DROPOUT * spans.max(axis=0, initial=0)).all(axis=1)]


def _at_other_efforts(windows: Floats, floor: Floats | None, rng: np.random.Generator) -> list[Floats]:
    """The features of weaker and stronger copies. The noise of rest does not shrink, so it is put back.

    With no trial of rest, nothing is known of the noise, and the weakest copy is left out.
    """
    copies = []
    for gain in _GAINS[floor is None :]:
        noise = 0 if floor is None or gain > 1 else floor[rng.integers(len(floor), size=len(windows))]
        copies.append(model_features(gain * windows + np.sqrt(max(0, 1 - gain**2)) * noise))
    return copies


def _hum_limits(trials: Sequence[Trial], length_s: float, notch: int) -> Floats:
    """A multiple of the hum in the trials' windows that hum dominates, or of the RMS of the quietest."""
    rate = min(trials[0].recording.rate, FEATURE_RATE_HZ)
    hums, sizes = [], []
    for trial in trials:
        windows = trial.windows(length_s, length_s, notch)
        rms, share = mains_hum(windows, rate)
        hums.append(np.where(share > HUM_SHARE, rms, 0))
        sizes.append(np.sqrt(np.mean(windows**2, axis=2)))
    usual = np.maximum(
        np.quantile(np.vstack(hums), 0.98, axis=0), np.quantile(np.vstack(sizes), 0.03, axis=0)
    )
    return np.maximum(_HUM_MARGIN * usual, 1e-30)
