"""Bluetooth Low Energy as a link, through bleak."""

import asyncio
import hmac
import queue
import secrets
import threading
import warnings
from collections.abc import Coroutine
from concurrent.futures import CancelledError
from contextlib import suppress
from typing import Any

from bleak import BleakClient, BleakScanner
from bleak.backends.device import BLEDevice
from bleak.backends.scanner import AdvertisementData
from bleak.exc import BleakError

from myochaos.device.links.cipher import Session
from myochaos.device.links.keys import key_of
from myochaos.device.links.link import Link, LinkLost
from myochaos.device.links.sequencer import Frame
from myochaos.errors import BoardError, MyochaosWarning
from myowire import frames, messages, radio

_FIND_S = 10
_SCAN_S = 3
_CALL_S = 5
_MAX_VALUE_BYTES = 512
# On Windows, bleak asserts that it is connected when it is asked how much a write can hold.
_FAILURES = (BleakError, AssertionError, OSError, EOFError, TimeoutError, CancelledError)


def _is_ours(advertised: AdvertisementData) -> bool:
    return radio.SERVICE in advertised.service_uuids and bool(advertised.local_name)


def _unusable(error: BaseException) -> BoardError:
    return BoardError(
        f"Bluetooth cannot be used on this computer ({error or type(error).__name__}); is it on?"
    )


def _without_plain_notice(info: dict[str, Any]) -> dict[str, Any]:
    """The board gives it for the sake of myochaos 0.1.0. We warn by ourselves, whatever the firmware."""
    return info | {"notice": info["notice"].replace(radio.NOT_ENCRYPTED, "")}


def scan() -> dict[str, int]:
    """The signal strength, in dBm, of each board that advertises, by name."""
    try:
        found = asyncio.run(BleakScanner.discover(_SCAN_S, return_adv=True))
    except _FAILURES as error:
        raise _unusable(error) from None
    return {str(seen.local_name): seen.rssi for _, seen in found.values() if _is_ours(seen)}


class _BlePipe:
    """bleak runs in an event loop of its own thread."""

    def __init__(self, name: str) -> None:
        self._received: queue.SimpleQueue[bytes | None] = queue.SimpleQueue()
        self._client: BleakClient | None = None
        self._interrupted = False
        self._loop = asyncio.new_event_loop()
        self._thread = threading.Thread(target=self._loop.run_forever, name="myochaos bleak", daemon=True)
        self._thread.start()
        try:
            self._call(self._connect(name))
        except BaseException:
            self.close()
            raise

    def _call(self, work: Coroutine[Any, Any, Any]) -> Any:
        return asyncio.run_coroutine_threadsafe(work, self._loop).result()

    async def _connect(self, name: str) -> None:
        def is_it(_: BLEDevice, advertised: AdvertisementData) -> bool:
            return _is_ours(advertised) and advertised.local_name == name

        try:
            device = await BleakScanner.find_device_by_filter(is_it, _FIND_S)
        except _FAILURES as error:
            raise _unusable(error) from None
        if device is None:
            raise LinkLost(f"no board named {name} advertises; it may be off, out of range, or in use")
        try:
            self._client = client = BleakClient(device, lambda _: self._received.put(None), timeout=_FIND_S)
            await client.connect()
            inlet = client.services.get_characteristic(radio.TO_BOARD)
            if inlet is None:
                raise BleakError("it lacks our service")
            self._inlet = inlet
            await client.start_notify(radio.FROM_BOARD, lambda _, data: self._received.put(bytes(data)))
        except _FAILURES as error:
            raise LinkLost(f"cannot connect to {name} ({error or type(error).__name__})") from None

    def read(self) -> bytes:
        with suppress(queue.Empty):
            if (data := self._received.get(timeout=0.05)) is None:
                raise OSError("disconnected")
            return data
        return b""

    async def _write(self, data: bytes) -> None:
        assert self._client
        # On BlueZ, `mtu_size` says 23 whatever the link.
        size = min(self._inlet.max_write_without_response_size, _MAX_VALUE_BYTES)
        for at in range(0, len(data), size):
            if not self._interrupted:
                await asyncio.wait_for(
                    self._client.write_gatt_char(self._inlet, data[at : at + size], False), _CALL_S
                )

    def write(self, data: bytes) -> None:
        try:
            self._call(self._write(data))
        except _FAILURES as error:
            self._received.put(None)
            raise OSError(error) from None

    def interrupt(self) -> None:
        self._interrupted = True

    async def _disconnect(self) -> None:
        if self._client:
            with suppress(*_FAILURES):
                await asyncio.wait_for(self._client.disconnect(), _CALL_S)
        others = asyncio.all_tasks() - {asyncio.current_task()}
        for task in others:
            task.cancel()
        await asyncio.gather(*others, return_exceptions=True)

    def close(self) -> None:
        self._call(self._disconnect())
        self._loop.call_soon_threadsafe(self._loop.stop)
        self._thread.join()
        self._loop.close()


class BleLink(Link):
    """The stored key says whether the link is encrypted. Nothing that comes over the air can change that."""

    window_bytes = 2048
    packs = True
    max_payload_bytes = frames.MAX_PAYLOAD_BYTES + radio.ENCRYPTION_BYTES
    quiet_s = 1.2

    def __init__(self, name: str) -> None:
        self._name, self._key, self._token = name, key_of(name), b""
        if not self._key.encrypts:
            warnings.warn(radio.NOT_ENCRYPTED, MyochaosWarning, stacklevel=2)
        super().__init__(f"ble:{name}")

    def _open(self) -> _BlePipe:
        self._session: Session | None = None
        return _BlePipe(self._name)

    def _no_answer(self) -> str:
        return f"{self.port} is connected but silent; move it closer, or reset it"

    def _outgoing_bytes(self, frame: bytes) -> bytes:
        if not self._key.encrypts or frame[2] in (messages.AUTH_REQUEST, messages.AUTH_RESPONSE):
            return frame
        return self._session.encrypt(frame) if self._session else b""

    def _admitted(self, frame: Frame) -> Frame | None:
        kind, tag, payload = frame
        if self._session:
            return self._session.decrypt(payload) if kind == messages.ENCRYPTED else None
        return frame if not self._key.encrypts or (kind == messages.DONE and tag) else None

    def greet(self, tries: int = 8) -> dict[str, Any]:
        if not self._session:
            self._authenticate()
        return _without_plain_notice(super().greet(tries))

    def configure(self, changes: dict[str, Any], save: bool, model: bytes | None = None) -> dict[str, Any]:
        return _without_plain_notice(super().configure(changes, save, model))

    def _authenticate(self) -> None:
        """Each side proves that it holds the key."""
        key, own = self._key.secret, secrets.token_bytes(radio.CHALLENGE_BYTES)
        challenges = self.ask(messages.AUTH_REQUEST, self._token, _CALL_S)[2][: radio.CHALLENGE_BYTES] + own
        try:
            given = self.ask(messages.AUTH_RESPONSE, own + radio.proof(key, b"host", challenges), _CALL_S)[2]
        except LinkLost:
            raise LinkLost(
                f"{self.port} dropped the link when given our key; if another computer has enabled its radio "
                "since, copy that key or run `myochaos radio on` here"
            ) from None
        if not hmac.compare_digest(given, radio.proof(key, b"board", challenges)):
            raise BoardError(f"the device that calls itself {self._name} does not hold that board's key")
        self._token = radio.proof(key, b"again", challenges)[: radio.TOKEN_BYTES]
        if self._key.encrypts:
            with self._ordering:
                self._session = Session(key, challenges)
                # A plain DONE that waits there must not pass for the answer to a later request.
                self._answers = queue.SimpleQueue()
