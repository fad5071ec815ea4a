"""Replaces the stream by one with new settings, and stores them. This is setup code: see `heap`."""

import gc
import sys
import time

import machine

from myonode import heap, store
from myonode.outbox import error_payload
from myonode.stream import Stream
from myowire import messages
from myowire.settings import Refusal, changed

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

    from myonode.links.link import Link
    from myonode.node import Node
    from myowire.settings import Settings


def configure(node: "Node", link: "Link | None", request: "dict[str, Any]", tag: int) -> None:
    """Carry out CONFIGURE. `link` is None when the board starts its stored model by itself.

    Changes apply to the stored settings, so one that was not saved does not outlast its run.
    """
    changes, choice = request.get("settings", {}), request.get("model", "stored")
    if not isinstance(changes, dict) or choice not in ("stored", "uploaded", "none"):
        raise Refusal("settings must be a JSON object, and model stored, uploaded or none")
    changed(node.stored, changes)  # Invalid settings are refused here, before they can end a run.
    node.claim(link)
    node.owner.host_id = request.get("host")
    node.close_stream()
    heap.collect_eagerly(True)
    gc.collect()
    settings = changed(node.stored, changes)  # Allocate again after collecting, to avoid fragmentation.
    # A slow board gets a request twice. If it has tried nothing else since it started, a reset frees nothing.
    asked = hash(str(settings))
    is_fresh = node.refused_settings_hash in (None, asked)
    node.refused_settings_hash = asked if is_fresh else -1
    models = node.load_models() if choice == "uploaded" or store.exists(store.MODEL) else node.models
    try:
        model = models.choose(choice, settings, node.stored, link is node.usb) if models else None
        if model and (model.get("hook") or request.get("save")):
            node.load_standalone()
        if sys.platform == "esp32" and link is node.usb:
            from myonode.links import uart_limit

            uart_limit.check(settings, model)
        node.stream = Stream(settings, model, "" if not link else "usb" if link is node.usb else "radio")
    except (MemoryError, heap.TooLittleMemory) as error:
        if not is_fresh and hasattr(machine, "unique_id"):
            _reset_to_defragment(node, link, tag)
        if isinstance(error, Refusal):
            raise error
        raise Refusal("the board ran out of memory; ask for fewer channels or a shorter window")
    node.settings = settings
    node.refused_settings_hash = -1
    try:
        if request.get("save"):
            _save(node, settings, choice)
    finally:
        if models:
            models.drop_upload()
    if node.standalone and link:
        node.standalone.configured(choice == "stored" or bool(request.get("save")))


def _reset_to_defragment(node: "Node", link: "Link | None", tag: int) -> None:
    """MicroPython never moves an object or frees machine code, so only a reset undoes earlier settings."""
    if link:
        link.send(messages.ERROR, error_payload("restarting", "it restarts to free its memory"), tag)
        time.sleep_ms(200)  # The answer must leave first.
        if node.standalone:
            node.standalone.wait_after_restart()
    machine.soft_reset()


def _save(node: "Node", settings: "Settings", choice: str) -> None:
    try:
        if settings != node.stored or node.notice:
            store.save(settings)
            node.stored, node.notice = settings, ""
        if node.models:
            node.models.save(choice)
    except OSError as error:
        if choice != "stored":
            raise Refusal(f"the board could not store the model ({error})")
        node.notice = f"the board could not store its settings ({error})"
