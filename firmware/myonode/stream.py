"""Moves samples from the source to the host and into the features. Sending them has priority."""

import time

from micropython import const

from myonode import heap
from myonode.status import Status
from myowire import frames, messages
from myowire.settings import Refusal, settling_ms

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

    from myowire.settings import Settings

_SEND_EVERY_MS = const(30)  # With one time slice and the sending itself, no sample waits for 50 ms.
_BLOCKS_PER_TURN = const(16)  # Then requests get their turn.
_STATUS_EVERY_MS = const(1000)
# The garbage that one frame of samples and one channel's window leave, as measured.
_FRAME_GARBAGE_BYTES = const(190)
_WINDOW_GARBAGE_BYTES = const(2900)
_DEFERRED_GARBAGE_BYTES = const(4096)  # A decision that is due goes before a collection, up to this excess.


class Stream:
    """Holds all that one set of settings needs. It can run any number of times."""

    def __init__(self, settings: "Settings", model: "dict[str, Any] | None", link: str = "") -> None:
        """`link` is "usb" or "radio", or empty if no host takes the frames."""
        self.settings = settings = dict(settings, link=link)
        self._channels = settings["channels"]
        self._samples_per_ms = settings["rate"] // 1000
        self._computes = bool(settings["features"] or model)
        self._raw_period_ms = settings["raw_every"] * settings["hop_ms"] if settings["raw_every"] > 1 else 0
        self._raw_before_ms, self._raw_after_ms = settling_ms(settings), settings["window_ms"]
        self.is_unpaced = settings["source"] == "injected" and not settings["paced"]
        self.status, self.collector = Status(), heap.Collector()
        from myonode import allocation

        self.source, self.engine, self.classifier, self._core = allocation.parts(settings, model)
        try:
            self._block_samples = allocation.block_samples(settings, self.source)
            self._block_ms = allocation.BLOCK_MS
            most = allocation.frame_samples(self.source, self._channels)
            self._send_garbage = _FRAME_GARBAGE_BYTES * (1 + _SEND_EVERY_MS * self._samples_per_ms // most)
            self._decision_garbage = allocation.decision_garbage(settings["model"])
            self._backend = allocation.backends.chosen(settings)
            self.outbox = allocation.largest_outbox(self.source, self._channels)
            heap.unload_setup_code()
        except BaseException:
            self.close()
            raise
        self._emit = self._send_features  # Binding a method allocates, so it is done once.
        self.running = False
        self.index = 0

    def describe(self) -> "dict[str, Any]":
        """The field `stream` of INFO."""
        source = self.source
        return {
            "low": source.low,
            "high": source.high,
            "scale": source.scale,
            "unit": source.unit,
            "backend": self._backend,
            "detects_clipping": True,
            "fault_rules": messages.FAULT_RULES,
            "backlog_bytes": self.outbox.buffer.backlog_bytes,
            "cores": 2 if self._core else 1,
            "estimated_load": round(self.settings["load"], 3),
            "arithmetic": self.engine.arithmetic(),
        }

    def start(self, index: int, samples: "int | None") -> None:
        """Run until `stop`, or for so many `samples`. The first sample gets `index`."""
        if index % self._samples_per_ms:
            raise Refusal("the first index must be a whole number of milliseconds")
        self.index = self._first = index
        self._end = None if samples is None else index + samples
        self.engine.start(index)
        self._period_ms = _SEND_EVERY_MS
        if self.classifier:
            self.classifier.start(index, self.outbox)
            self.classifier.dropped = 0
        self.collector.collect(True)
        self.source.start()
        self.status.reset()
        self._sent_ms = self._read_ms = time.ticks_ms()
        self.running = True

    def stop(self) -> None:
        """End the run once the samples taken so far, and their windows, are sent."""
        self.send_now()
        self._end = self.index

    def abort(self) -> None:
        self.source.stop()
        self.running = False
        if self.classifier:
            self.classifier.be_safe("stopped")
        if self._core:
            self._core.halt()

    def close(self) -> None:
        try:
            self.source.close()
            if self.classifier:
                self.classifier.be_safe("stopped")
        finally:
            if self._core:
                self._core.close()

    def restart(self) -> None:
        """Restart sampling after an exception. Only here is the size of a gap taken from the clock."""
        if self.source.can_wait:
            self._resume()
            return
        if self.classifier:
            self.classifier.be_safe("error")
        self.source.stop()
        self.source.start()
        self._skip(max(1, time.ticks_diff(time.ticks_ms(), self._read_ms) * self._samples_per_ms))
        self._read_ms = time.ticks_ms()

    def send(self) -> bool:
        """Send the samples and the status if they are due. False if a time slice would make the next late."""
        if self._ms_until_due() > 0 and not self.is_unpaced:
            return True
        self._sent_ms = now_ms = time.ticks_ms()
        sent_all = self.send_now()
        classifier, collector, status = self.classifier, self.collector, self.status
        limit, period_ms = collector.limit, _SEND_EVERY_MS
        if classifier is not None:  # Read the source again as soon as its next window is complete.
            due_ms = classifier.due_ms()
            if due_ms <= 0:
                due_ms %= classifier.hop
                limit += _DEFERRED_GARBAGE_BYTES
            period_ms = min(period_ms, 1 + due_ms)
        self._period_ms = period_ms if sent_all else 0
        collector.garbage += self._send_garbage
        if collector.garbage > limit:
            collector.collect(False)
            return False
        if time.ticks_diff(now_ms, status.sent_ms) >= _STATUS_EVERY_MS:
            if sent_all and not self.source.can_wait and self.index not in (self._first, self._end):
                status.time_source(self.index, self._read_ms)
            self.outbox.raw(messages.STATUS, frames.to_json(status.report(self)))
        return True

    def work(self) -> int:
        """Compute until samples are due, a decision before any feature. Returns the milliseconds to spare."""
        classifier, engine = self.classifier, self.engine
        # Injected samples, and frames that wait for the link, cannot wait for more than one time slice.
        takes_turns = self.source.can_wait or self.outbox.buffer.unsent
        while True:
            if classifier is not None and classifier.step():
                self.collector.garbage += 0 if classifier.is_busy() else self._decision_garbage
            elif not engine.step(self._emit):
                break
            if takes_turns or self._ms_until_due() <= 0:
                return 0
        if self.index == self._end:
            self._finish()
        return max(0, self._ms_until_due())

    def _finish(self) -> None:
        self.abort()
        self.collector.collect(True)
        fields = self.status.report(self)
        # A gap drops windows too, but then it is not the settings that are at fault.
        has_dropped = fields["dropped_windows"] or fields["dropped_decisions"]
        if has_dropped and self.settings["load"] and not fields["overruns"]:
            fields["advice"] = self._advice()
        self.outbox.raw(messages.END, frames.to_json(fields))

    def _advice(self) -> str:
        try:
            from myonode import allocation

            return allocation.advice_after_drops(self, self.index - self._first)
        except MemoryError:  # The run must end all the same.
            return ""
        finally:
            heap.unload_setup_code()

    def _ms_until_due(self) -> int:
        return self._period_ms - time.ticks_diff(time.ticks_ms(), self._sent_ms)

    def _samples_left(self, samples: int) -> int:
        return samples if self._end is None else min(samples, self._end - self.index)

    def send_now(self) -> bool:
        """Send and filter the samples that wait in the source. True if that was all of them."""
        source, conditioner, classifier = self.source, self.engine.conditioner, self.classifier
        outbox, values, block = self.outbox, conditioner.input, self._block_samples
        for _ in range(_BLOCKS_PER_TURN):
            lost = source.lost()
            if lost:
                self._skip(lost)
            limit = self._samples_left(block)
            if source.can_wait:  # Apply back pressure, so that nothing is dropped further on.
                limit = min(limit, self.engine.free_samples()) if outbox.buffer.has_room() else 0
                limit = limit if classifier is None else min(limit, classifier.room_rows())
            samples = source.read(values, limit) if limit else 0
            if samples:
                self._read_ms, index, lead_off = time.ticks_ms(), self.index, source.lead_off
                if not self._raw_period_ms or self._is_raw_wanted():
                    self.status.unsent_samples += outbox.samples(index, values, samples, lead_off)
                if classifier is not None:
                    classifier.clipping.note(values, samples)
                self.index = index + samples
                if self._computes:
                    conditioner.push(samples)
                if lead_off and classifier is not None:
                    classifier.lead_off()
                if source.can_wait:
                    source.send_room(outbox.buffer.link, False, block)
            if samples < block:
                return True
        return False

    def _is_raw_wanted(self) -> bool:
        """With `raw_every`: whether the next block may touch a window that is sent, or its settling time."""
        at_ms = (self.index // self._samples_per_ms + self._raw_before_ms) % self._raw_period_ms
        return not self._raw_before_ms + self._raw_after_ms <= at_ms < self._raw_period_ms - self._block_ms

    def _skip(self, samples: int) -> None:
        samples = self._samples_left(samples)
        if samples:
            self.outbox.packed(messages.GAP, messages.GAP_LAYOUT, self.index, samples)
            self.index += samples
            self.status.lost_samples += samples
            self.status.overruns += 1
            self._resume()

    def _resume(self) -> None:
        self.engine.skip_to(self.index)
        if self.classifier:
            self.classifier.resume(self.index)

    def _send_features(self, index: int, channel: int, values: list[float]) -> None:
        """`values` holds the usual four features, the flags, and then any optional features."""
        if len(values) == 5 and not values[4]:
            layout, values = messages.FEATURES_LAYOUT, values[:4]
        else:  # Making a string is slow, as MicroPython searches all names for it.
            layout = messages.FLAGGED_FEATURES_LAYOUT + "f" * (len(values) - 5)
        self.outbox.packed(messages.FEATURES, layout, index, channel, *values)
        self.collector.garbage += _WINDOW_GARBAGE_BYTES
