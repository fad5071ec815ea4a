"""Checks a model that has learned from one repetition, which leaves no trial to hold out."""

from collections.abc import Iterator, Sequence
from itertools import combinations

import numpy as np

from myochaos.learn.examples import collect_examples
from myochaos.learn.fitting import fit_lda
from myochaos.learn.model import Model
from myochaos.learn.trials import Trial

# These were chosen on 3DC's training trials, the first days of the long-term data and the shift data.
_MIN_DISTANCE, _CLEAR_DISTANCE, _MIN_SHARE_OF_EARLIER = 2.0, 5.0, 0.5
_MIN_ACCEPTED = 0.5


def faults_of(model: Model, trials: Sequence[Trial], earlier: Model) -> list[str]:
    """Why `model`, which has learned from `trials` to replace `earlier`, should not be used."""
    window_s, hop_s = model.window_ms / 1000, model.hop_ms / 1000
    pairs = list(confused_pairs(model, trials, earlier))
    faults = [f"{first} and {second} cannot be told apart" for first, second in pairs]
    for trial in (trial for trial in trials if not any(trial.label in pair for pair in pairs)):
        given = model.decide(trial.windows(window_s, hop_s, model.notch))
        if (share := given.count(trial.label) / max(1, len(given))) < _MIN_ACCEPTED:
            faults.append(f"{trial.label} is accepted in only {share:.0%} of its own trial")
    return faults


def confused_pairs(model: Model, trials: Sequence[Trial], earlier: Model) -> Iterator[tuple[str, str]]:
    """The labels that lie about as close as two repetitions of one gesture do.

    Testing on a part of each trial would not find them, as a classifier tells even such repetitions apart.
    The distance is that of the mean features in SDs, over the fourth root of their number. Where it leaves a
    doubt, two labels are confused if they have come much closer than they were in the earlier model.
    """
    examples = collect_examples(trials, model.window_ms / 1000, model.hop_ms / 1000, model.notch, None)
    real = examples.where(examples.is_real)
    now, before = fit_lda(real.table - real.table.mean(axis=0), real.codes), earlier.rejection
    for first, second in combinations(range(len(real.labels)), 2):
        labels, difference = (real.labels[first], real.labels[second]), now.means[first] - now.means[second]
        distance, is_closer = np.linalg.norm(difference) / len(difference) ** 0.25, False
        if before:
            was = np.subtract(*(before.means[earlier.labels.index(label)] for label in labels))
            size = np.linalg.norm(difference * now.scale / before.scale)
            is_closer = size < _MIN_SHARE_OF_EARLIER * np.linalg.norm(was)
        if distance < (_CLEAR_DISTANCE if is_closer else _MIN_DISTANCE):
            yield labels
