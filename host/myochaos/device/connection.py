"""A board as the package itself uses it, with the link and the header that the public `Board` hides."""

from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from typing import TYPE_CHECKING, Any

import numpy as np

from myochaos._core.warn import warn
from myochaos.device.board import Board, Stage
from myochaos.device.links.link import Link, Refused
from myochaos.device.playback import Playback
from myochaos.errors import BoardError
from myochaos.io.own import Header

if TYPE_CHECKING:
    from myochaos.learn.model import Model

_EMULATED_TIMEOUT_S = 10  # an emulated second can take several real ones


class BoardConnection(Board):
    """Its members are not part of the public API, and may change in any release."""

    @property
    def link(self) -> Link:
        return self._link

    @property
    def header(self) -> Header:
        """What a recording from this board says about its samples."""
        return self._header

    def close_with(self, resources: ExitStack) -> None:
        """Close these when the board is closed."""
        self._stack.push(resources)

    @contextmanager
    def stage(self, stage: Stage) -> Iterator[None]:
        """Within the block, the events of each run go through `stage` before they are written or yielded."""
        self._stages.append(stage)
        try:
            yield
        finally:
            self._stages.remove(stage)

    def warn_of_drops_at_close(self) -> None:
        """Give one warning for all runs, in place of one after each."""
        self._warns_after_each_run = False

    def mark_emulated(self) -> None:
        """Say in recordings that the board is emulated, and wait longer for its frames."""
        self._header.board["board"] = self.identity["board"] = f"emulated {self.identity['board']}"
        self._link.quiet_s = _EMULATED_TIMEOUT_S

    def package(self, model: "Model", hook: str | None = None) -> bytes:
        """The model and the hook in the form that this board takes."""
        from myochaos.learn.board_model import packaged
        from myochaos.learn.clipping import saturation

        if model.version not in self._model_versions:
            raise BoardError("the board's firmware is too old for this model; run `myochaos install`")
        if not self._played or self._header.settings["source"] != "injected":
            return packaged(model, self._header, hook)
        # The samples of an LSL stream are still to come, so no level is known at which they pile up.
        seen = (
            self._played.counts if isinstance(self._played, Playback) else np.empty((0, len(self.channels)))
        )
        return packaged(model, self._header, hook, saturation(seen))

    def try_model(self, model: "Model", hook: str | None = None, keep_features: bool = True) -> None:
        """Run this model in place of the stored one, until the board is closed."""
        self._model = self.package(model, hook)
        info = configure_model(self._link, self._header.settings, False, self._model, keep_features)
        self._header.settings["features"] = self.settings["features"] = info["settings"]["features"]
        self._note_model(self._model)


def configure_model(
    link: Link, changes: dict[str, Any], save: bool, package: bytes, keep_features: bool
) -> dict[str, Any]:
    """Give the board a model. Where its features leave no room for that, try only RMS, and then none."""
    tries = [{}] if keep_features else [{}, {"features": ["rms"]}, {"features": []}]
    while True:
        fewer = tries.pop(0)
        try:
            info = link.configure(changes | fewer, save, package)
            break
        except Refused:
            if not tries:
                raise
    if fewer:
        kept = "only RMS" if fewer["features"] else "none"
        warn(f"the board has no room for its other features beside the model, so it keeps {kept}")
    return info
