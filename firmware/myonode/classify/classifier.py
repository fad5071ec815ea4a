"""Makes a decision at every hop, ahead of the other features, and keeps the user's hook safe."""

from myonode.classify.clipping import Clipping
from myonode.classify.gate import Gate
from myowire import decisions, messages

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable, Iterator
    from typing import Any

    from myonode.features.conditioning import Conditioner
    from myonode.outbox import Outbox
    from myonode.sources.base import Source


class Classifier:
    """Positions are samples at 1 kHz. Injected samples never reach the hook.

    `scorer` is the class for the model's version, and `loops` the back end's module.
    """

    def __init__(
        self,
        model: "dict[str, Any]",
        conditioner: "Conditioner",
        source: "Source",
        scorer: "Any",
        loops: "Any",
    ) -> None:
        self._conditioner, self._source = conditioner, source
        self._length, self.hop = model["window_ms"], model["hop_ms"]
        self.labels = model["labels"]
        self._scorer = scorer(model, len(conditioner.rings), conditioner.gain, loops)
        self._gate = Gate(model)
        self.clipping = Clipping(model, source, conditioner, loops)
        self._hook: dict[str, Any] = {}
        self._reason = self._fit = None
        self.note_hook: Callable[[bool], None] | None = None  # is told when the hook is entered and left
        self.dropped = 0  # decisions that were due and not made
        if model.get("hook") and not source.is_injected:
            exec(model["hook"], self._hook)
            self.be_safe("stopped")
            if "model_fits" in self._hook:
                from myowire.fit import FitMonitor

                self._fit = FitMonitor(model, lambda fits: self._call("model_fits", fits))

    def be_safe(self, reason: str) -> None:
        if self._hook and reason != self._reason:
            self._reason = reason
            self._call("safe", reason)

    def _call(self, name: str, *arguments: "Any") -> None:
        if self.note_hook:
            self.note_hook(True)
        try:
            self._hook[name](*arguments)
        finally:
            if self.note_hook:
                self.note_hook(False)

    def start(self, index: int, outbox: "Outbox") -> None:
        """Decide from row `index` on."""
        self._outbox, self._job = outbox, None
        first = -(-index // self._conditioner.factor)
        self._start = -(-first // self.hop) * self.hop
        self._lead_off_until = first
        self.clipping.start(index)
        self._gate.release()

    def resume(self, index: int) -> None:
        """The rows before `index` are lost, and with them every decision that was still to come."""
        before = self._start
        self.start(index, self._outbox)
        self.dropped += max(0, self._start - before) // self.hop
        self._start = max(before, self._start)
        self.be_safe("overrun")

    def due_ms(self) -> int:
        """Until the next window is complete."""
        return self._start + self._length - self._conditioner.produced

    def is_busy(self) -> bool:
        return self._job is not None

    def room_rows(self) -> int:
        conditioner = self._conditioner
        return max(0, self._start + len(conditioner.rings[0]) - conditioner.produced - 1) * conditioner.factor

    def lead_off(self) -> None:
        """The rows just taken had an electrode off."""
        self._lead_off_until = self._conditioner.produced + 1
        self.be_safe("lead off")

    def step(self) -> bool:
        """Work for one slice; False if there is nothing to do."""
        if self._job is None:
            if self.due_ms() > 0:
                return False
            if not self._source.can_wait:  # an old decision is worse than none
                skipped = -self.due_ms() // self.hop
                self._start += skipped * self.hop
                self.dropped += skipped
            self._job = self._decide()
        job, self._job = self._job, None  # so that a window that raises is not tried again
        for _ in job:
            self._job = job
            break
        return True

    def _decide(self) -> "Iterator[None]":
        scorer, start, conditioner = self._scorer, self._start, self._conditioner
        try:
            if start < self._lead_off_until:
                return self._unsafe(decisions.LEAD_OFF)
            yield from scorer.score(conditioner.rings, start)
            if conditioner.produced - start > len(conditioner.rings[0]):
                self.dropped += 1
                return self.be_safe("overrun")
            if scorer.flat:
                return self._unsafe(decisions.FLAT)
            rails = self.clipping.verdict(start + self._length)
            if rails == decisions.STUCK:
                return self._unsafe(decisions.CLIPPING)
            if scorer.hum:
                return self._unsafe(decisions.HUM)
            state = self._gate.state(start // self.hop, scorer, rails == decisions.TOUCHING)
            if self._hook and start >= self._lead_off_until:
                self._reason = None
                if state == decisions.ACCEPTED:
                    self._call("decide", self.labels[scorer.best], scorer.strength)
                else:
                    self._call("decide", None, 0.0)
            self._send(state, scorer.best, scorer.confidence, scorer.strength)
        except Exception:
            self.dropped += 1
            self.be_safe("error")
            raise
        finally:
            self._start = max(self._start, start + self.hop)

    def _unsafe(self, state: int) -> None:
        self._gate.release()
        self.be_safe(decisions.STATES[state])
        self._send(state, 0, 0, 0)

    def _send(self, state: int, best: int, confidence: float, strength: float) -> None:
        if self._fit:
            self._fit.note(state, best)
        layout = messages.DECISION_LAYOUT
        index = self._start * self._conditioner.factor
        if state <= decisions.FLAT:
            self._outbox.packed(messages.DECISION, layout, index, state, best, confidence, strength)
        else:
            older = decisions.FLAT if state in decisions.UNSAFE else decisions.UNCERTAIN
            self._outbox.packed(
                messages.DECISION, layout + "B", index, older, best, confidence, strength, state
            )
