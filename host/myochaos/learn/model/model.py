"""A trained model, as users hold it."""

import os
from dataclasses import dataclass, field, fields
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from myochaos._core import strict_json
from myochaos._core.checks import Floats, as_floats
from myochaos._core.warn import warn, without_warnings
from myochaos.errors import InputError
from myochaos.features.board_rate import at_board_rate
from myochaos.io.atomic import atomic_path
from myochaos.io.suffixes import check_suffix
from myochaos.learn.model.axes import Axis, Regressor
from myochaos.learn.model.gate import GateRules, Rejection
from myochaos.learn.model.pipeline import WindowScores
from myochaos.learn.model.versions import feature_rate, pipeline_of

FORMAT = "myochaos model"
CONVERTER_SETTINGS = ("source", "gain", "oversample", "pins")
_OPTIONAL = ("converter", "rejection", "gate", "regressor")  # A file leaves these out where they are empty.


@dataclass(frozen=True, eq=False, repr=False)
class Model:
    """A trained gesture classifier, as `train` and `load_model` give it and a board runs it.

    The scores are `bias + weights @ (features - centre)`, and their softmax is each label's confidence.
    An amplitude is a geometric mean over the channels, relative to that of `centre`.

    Attributes:
        labels: The gestures that it knows.
        channels: The names of the training recordings' channels.
        rate: Their sampling rate in Hz. Under 1 kHz, windows are resampled to 1 kHz, as a board plays them.
        units: The unit of each channel.
        rails: The lowest and highest value of their converter, if known.
        window_ms: Length of a window, in ms.
        hop_ms: Time between decisions, in ms.
        notch: Frequency of the mains notch in Hz, or 0 for none.
        threshold: A window whose best confidence is lower is rejected as uncertain.
        centre: The mean of the training features, shape (n_features,).
        weights: Shape (n_labels, n_features).
        bias: Shape (n_labels,).
        rest: The amplitude that has strength 0.
        full: Each label's amplitude of strength 1, shape (n_labels,), or 0 if the label has no strength.
        converter: The `source`, `gain`, `oversample` and `pins` of the board that recorded the trials, which
            a board gets with the model. It is empty if the trials do not say.
        rejection: What rejects unknown gestures and hum. A model of version 1 has None, and other features.
        gate: The rules by which a movement starts and is held. A model of version 1 or 2 has None.
        regressor: What gives the values of its `axes`, or None if it was trained without any.

    Examples:
        >>> noise = np.random.default_rng(0).normal(size=(5, 2, 1000))
        >>> trials = [(x.T, "rest") for x in noise[:2]] + [(9 * x.T, "grip") for x in noise[2:4]]
        >>> model = myochaos.train(trials, rate=1000)
        >>> model.predict([noise[4, :, :250], 9 * noise[4, :, :250]])
        ['rest', 'grip']
    """

    labels: tuple[str, ...]
    channels: tuple[str, ...]
    rate: float
    units: tuple[str, ...]
    rails: tuple[float, float] | None
    window_ms: int
    hop_ms: int
    notch: int
    threshold: float
    centre: Floats
    weights: Floats
    bias: Floats
    rest: float
    full: Floats
    converter: dict[str, Any] = field(default_factory=dict)
    rejection: Rejection | None = None
    gate: GateRules | None = None
    regressor: Regressor | None = None

    @property
    def axes(self) -> tuple[Axis, ...]:
        """The `name` and the `negative` and `positive` label of each axis, in the order of their values."""
        return self.regressor.axes if self.regressor else ()

    @property
    def version(self) -> int:
        """The version of the file format that it needs. A board runs only the versions that it knows."""
        return 1 if not self.rejection else 3 if self.gate else 2

    def __repr__(self) -> str:
        shape = f"{len(self.channels)} x {self.rate:g} Hz, {self.window_ms} ms every {self.hop_ms} ms"
        return f"<Model of {', '.join(self.labels)}: {shape}>"

    def confidences(self, windows: ArrayLike) -> Floats:
        """The posterior probability of each label in each window.

        A window with a constant channel gets a warning, as a board would make no decision on it.

        Args:
            windows: Conditioned windows, shape (n_windows, n_channels, n_samples), in the model's `units`.

        Returns:
            Shape (n_windows, n_labels). Each row sums to 1.
        """
        return self._scores(windows).confidences

    def predict(self, windows: ArrayLike) -> list[str]:
        """The most likely label of each window, however low its confidence.

        Args:
            windows: Conditioned windows, shape (n_windows, n_channels, n_samples), in the model's `units`.

        Returns:
            One label for each window.
        """
        return [self.labels[best] for best in self._scores(windows).best.tolist()]

    def strengths(self, windows: ArrayLike) -> Floats:
        """The proportional control signal: how strongly each label would be performed in each window.

        Args:
            windows: Conditioned windows, shape (n_windows, n_channels, n_samples), in the model's `units`.

        Returns:
            Shape (n_windows, n_labels), from 0 at rest to 1 at the label's strongest training effort.
        """
        return self._scores(windows).strengths

    def decide(self, windows: ArrayLike) -> list[str | None]:
        """The label that a board would act on after each of these successive windows, `hop_ms` apart.

        Only the raw samples show clipping and a lead that is off, so those are not tested here.

        Args:
            windows: Conditioned windows, shape (n_windows, n_channels, n_samples), in the model's `units`.

        Returns:
            For each window the accepted label, or None.
        """
        with without_warnings():
            return pipeline_of(self).accepted(self._scores(windows))

    def axis_values(self, windows: ArrayLike) -> Floats:
        """The value that a board would give each of `axes` after each of these successive windows.

        As in `decide`, clipping and a lead that is off are not tested.

        Args:
            windows: Conditioned windows, shape (n_windows, n_channels, n_samples), in the model's `units`.

        Returns:
            Shape (n_windows, n_axes), from -1 to 1. It is 0 at rest, and at a fault of the signal.
        """
        with without_warnings():
            pipeline, scores = pipeline_of(self), self._scores(windows)
        if not self.regressor:
            return np.zeros((len(scores.best), 0))
        return self.regressor.values(scores.centred, pipeline.states(scores), scores.best)

    def _checked(self, windows: ArrayLike) -> Floats:
        given = as_floats(windows, "windows")
        if given.ndim != 3 or given.shape[1] != len(self.channels) or given.shape[2] < 3:
            raise InputError(f"windows must have shape (n, {len(self.channels)}, samples); got {given.shape}")
        if len(bad := np.argwhere(~np.isfinite(given))):
            raise InputError(f"windows is not finite at index {tuple(bad[0].tolist())}")
        if not np.ptp(given, axis=2).all():
            warn("a channel is flat in some windows, so their label, confidence and strength mean nothing")
        return given

    def _scores(self, windows: ArrayLike) -> WindowScores:
        given = self._checked(windows)
        if self.rate < feature_rate(self) and len(given):
            columns = (given - given[..., :1]).reshape(-1, given.shape[2]).T  # A flat channel stays flat.
            faster, _ = at_board_rate(columns, np.zeros(len(columns), bool), self.rate)
            given = given[..., :1] + faster.T.reshape(*given.shape[:2], -1)
        return pipeline_of(self).score_windows(given)

    def to_fields(self) -> dict[str, Any]:
        """The model as the contents of its JSON file.

        Returns:
            The `format`, the `version` and the attributes, as plain lists, numbers and text.
        """
        own = {field.name: np.asarray(getattr(self, field.name)).tolist() for field in fields(self)}
        own |= {name: strict_json.plain(getattr(self, name)) for name in _OPTIONAL}
        own = {name: value for name, value in own.items() if value or name not in _OPTIONAL}
        return {"format": FORMAT, "version": self.version, **own}

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write the model as JSON, which `load_model` reads. A file that exists is replaced.

        Args:
            path: The file, such as "grip.json".

        Raises:
            InputError: The name promises another format, as "grip.pkl" does.
        """
        check_suffix(path, "json")
        with atomic_path(path) as temporary:
            temporary.write_text(strict_json.dumps(self.to_fields()) + "\n", "utf-8")
