"""The deployed model on the board's filesystem, and one that is being uploaded."""

import json
import struct

from myonode import store
from myowire import messages
from myowire.settings import Refusal

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

    from myowire.settings import Settings


def _fitting(data: "Any", settings: "Settings") -> "dict[str, Any]":
    try:
        model = json.loads(data)
        if model["version"] not in messages.MODEL_VERSIONS:
            raise Refusal("the model is of a later version")
        for name, value in model["needs"].items():
            if settings[name] != value:
                raise Refusal(f"the model needs {name} {value}, and it is {settings[name]}")
        return model
    except (ValueError, KeyError, TypeError, AttributeError):
        raise Refusal("the model is damaged; deploy it again")


class Models:
    def __init__(self) -> None:
        self._upload = bytearray()
        self.notice = ""  # why the stored model is idle

    def receive(self, payload: bytes) -> None:
        offset = struct.unpack_from("<I", payload)[0]
        if not offset:
            self._upload = bytearray()
        if offset != len(self._upload) or offset + len(payload) - 4 > messages.MAX_MODEL_BYTES:
            raise Refusal("a part of the model is out of turn, or it is too large")
        self._upload.extend(payload[4:])

    def fetch(self, payload: bytes) -> bytes:
        with open(store.MODEL, "rb") as file:
            file.seek(struct.unpack_from("<I", payload)[0])
            return file.read(messages.MODEL_PART_BYTES)

    def choose(
        self, choice: str, settings: "Settings", stored: "Settings", over_usb: bool
    ) -> "dict[str, Any] | None":
        """The model to run with `settings`, if any. `stored` are the settings that the board keeps."""
        self.notice = ""
        if choice == "uploaded":
            model = _fitting(self._upload, settings)
            model["upload_bytes"] = len(self._upload)
            if model.get("hook") and not over_usb:
                raise Refusal("a hook is code, and is taken only over USB")
            return model
        try:
            return self.stored(settings) if choice == "stored" and store.exists(store.MODEL) else None
        except Refusal as refusal:
            if settings["source"] == stored["source"]:
                self.notice = f"the board does not classify: {refusal}"

    def stored(self, settings: "Settings") -> "dict[str, Any]":
        with open(store.MODEL, "rb") as file:
            size = file.seek(0, 2)  # `read` allocates all that it is asked for.
            file.seek(0)
            return _fitting(file.read(min(size, messages.MAX_MODEL_BYTES)), settings)

    def save(self, choice: str) -> None:
        if choice == "uploaded":
            store.write_bytes(store.MODEL, self._upload)
        elif choice == "none":
            store.remove(store.MODEL)

    def drop_upload(self) -> None:
        self._upload = bytearray()
