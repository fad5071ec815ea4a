"""The main loop, and the state that outlasts a request: the links, the settings and the current stream."""

import time

from micropython import const

from myonode import heap, sources
from myonode.dispatcher import Dispatcher, traceback_payload
from myonode.links.usb import UsbLink
from myonode.outbox import error_payload
from myonode.owner import Owner
from myonode.stream import Stream
from myowire import messages
from myowire.settings import DEFAULTS

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

    from myonode.links.ble import BleLink
    from myonode.links.link import Link
    from myonode.models import Models
    from myonode.send_buffer import SendBuffer
    from myonode.standalone import Standalone

_IDLE_WAIT_MS = const(200)
_SUPERVISE_EVERY_MS = const(250)
_MAX_RESTARTS = const(5)  # of sampling, with less than a second of samples between one and the next


class Node:
    def __init__(self) -> None:
        from myonode import radio, store  # These three are setup code: see `heap`.
        from myonode.features import backends

        self.backends = backends.available()
        self.usb = UsbLink()
        self.radio: BleLink | None = None
        self.radio_notice = ""
        self.owner = Owner()
        self.models: Models | None = None  # This and the next are loaded when they are first needed.
        self.standalone: Standalone | None = None
        self.stored, self.notice = store.load(dict(DEFAULTS, source=sources.available()[0]))
        self.settings = self.stored
        self.stream: Stream | None = None
        self.buffer: SendBuffer | None = None  # It outlasts a halted stream, whose last frames are still due.
        self.run_id = 0
        self.refused_settings_hash: int | None = None  # -1 once the board has tried any other settings
        self._restarts = self._restart_index = 0
        self._supervised_ms = time.ticks_ms()
        self._dispatcher = Dispatcher(self)
        radio.open_stored(self)
        heap.unload_setup_code()

    def run(self) -> None:
        """Serve requests, send samples and compute features, until Ctrl-C."""
        wait_ms, usb, serve = 0, self.usb, self._dispatcher.serve
        ticks_ms, ticks_us, ticks_diff = time.ticks_ms, time.ticks_us, time.ticks_diff
        self.release()
        while True:
            radio = self.radio
            began_us = ticks_us()
            has_input = usb.wait(wait_ms if radio is None else min(wait_ms, radio.wait_ms))
            if wait_ms and self.stream is not None and self.stream.running:
                self.stream.status.idle_us += ticks_diff(ticks_us(), began_us)
            if radio is not None and radio.is_due:
                for request in radio.requests():
                    serve(radio, request)
            if has_input:
                for request in usb.requests():
                    serve(usb, request)
            if ticks_diff(ticks_ms(), self._supervised_ms) > _SUPERVISE_EVERY_MS:
                if not has_input:  # More input may be waiting, and among it the host's keep-alive.
                    self._drop_silent_hosts()
                if self.standalone:
                    self.standalone.supervise()
            wait_ms = self._advance()

    def _drop_silent_hosts(self) -> None:
        self._supervised_ms = time.ticks_ms()
        self.owner.drop_if_silent(self.is_running())
        if self.radio and self.radio is not self.owner.link:
            self.radio.drop_if_silent()

    def _advance(self) -> int:
        """Send and compute what is due. Returns how many milliseconds the board may then sleep."""
        stream, buffer = self.stream, self.buffer
        if buffer is not None:
            buffer.flush()
        if stream is None or not stream.running:
            return _IDLE_WAIT_MS
        try:
            may_work = stream.send()
        except Exception as error:
            stream.outbox.raw(messages.ERROR, traceback_payload(error))
            self._restart_sampling(stream)
            return 0
        try:
            return stream.work() if may_work else 0
        except Exception as error:  # Only that window is lost.
            stream.outbox.raw(messages.ERROR, traceback_payload(error))
            return 0

    def _restart_sampling(self, stream: Stream) -> None:
        in_a_row = stream.index - self._restart_index < self.settings["rate"]
        self._restarts = self._restarts + 1 if in_a_row else 1
        try:
            if self._restarts <= _MAX_RESTARTS:
                stream.restart()
                self._restart_index = stream.index
                return
        except Exception as error:
            stream.outbox.raw(messages.ERROR, traceback_payload(error))
        self.stream = None
        stream.outbox.raw(
            messages.ERROR, error_payload("halted", "sampling keeps failing, so it has stopped")
        )
        try:
            stream.close()
        except Exception as error:  # The user's hook may raise.
            stream.outbox.raw(messages.ERROR, traceback_payload(error))

    def is_running(self) -> bool:
        return bool(self.stream and self.stream.running)

    def load_models(self) -> "Models":
        if not self.models:
            from myonode.models import Models

            self.models = Models()
        return self.models

    def load_standalone(self) -> "Standalone":
        if not self.standalone:
            from myonode.standalone import Standalone

            self.standalone = Standalone(self)
        return self.standalone

    def claim(self, link: "Link | None") -> None:
        """Give the board to the host on this link."""
        if self.standalone and link and not self.owner.link:
            self.standalone.hand_over()
        self.owner.link = link

    def release(self) -> None:
        """Free the board. One with a stored model classifies by itself until a host configures it."""
        from myonode import store

        self.owner.link = None
        if self.standalone or store.exists(store.MODEL):
            self.load_standalone().begin()

    def configure(self, link: "Link | None", request: "dict[str, Any]", tag: int) -> None:
        from myonode import configuration

        configuration.configure(self, link, request, tag)

    def start(self, link: "Link", run_id: int, index: int, samples: "int | None", packs: bool) -> None:
        """Start a run of the configured stream, whose frames go to `link`."""
        stream: Any = self.stream
        stream.abort()
        heap.collect_eagerly(False)
        stream.outbox.begin(link, run_id, link.credit_window(0), packs)
        self.buffer, self.run_id = stream.outbox.buffer, run_id
        stream.start(index, samples)
        self._restarts, self._restart_index = 0, index

    def close_stream(self) -> None:
        stream, self.stream, self.buffer, self.run_id = self.stream, None, None, 0
        if stream:
            try:
                stream.close()
            finally:
                if self.standalone:
                    self.standalone.stop_hook_watchdog()

    def close_radio(self) -> None:
        if self.radio:
            self.radio.close()
        self.radio = None

    def close(self) -> None:
        """Leave the hardware idle for the REPL. May be called again if Ctrl-C has cut it short."""
        if self.standalone:
            self.standalone.stop_watchdog()
        if self.stream:
            self.stream.close()
        self.close_radio()
        heap.collect_eagerly(False)


def main() -> None:
    """The entry point that the main.py of version 0.1.0 calls."""
    from myonode import boot

    boot.main()
