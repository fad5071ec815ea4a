"""Opens a board for `record` or `live`, with its model, Lab Streaming Layer and a watched hook."""

from collections.abc import Callable, Iterator
from contextlib import ExitStack, closing, contextmanager
from dataclasses import KW_ONLY, dataclass, replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

from myochaos._core.arguments import argument
from myochaos.acquisition.lsl import lsl_streams
from myochaos.acquisition.lsl_markers import MarkerInlet
from myochaos.device.address import Device, parse_device
from myochaos.device.connect import RECONNECT_S, open_connection
from myochaos.device.connection import BoardConnection
from myochaos.device.hooks.source import load_hook
from myochaos.device.hooks.watch import RelayingBoard, as_line, watched_hook
from myochaos.device.lsl.inlet import require_pylsl
from myochaos.errors import InputError

if TYPE_CHECKING:
    from myochaos.learn.model import Model


@dataclass(frozen=True)
class Session:
    """`lsl` publishes each run, and `markers` names an LSL stream whose markers go into it."""

    device: Device
    settings: dict[str, Any]
    model: "Model | None" = None
    _: KW_ONLY
    fast: bool = False
    reconnect: float = RECONNECT_S
    lsl: bool = False
    markers: str | None = None
    hook: Path | None = None

    @contextmanager
    def open(self, show_call: Callable[[str], None] = print) -> Iterator[BoardConnection]:
        """All that can be is checked before the board is opened, which would interrupt a standalone run."""
        address, model = parse_device(self.device), self.model
        if self.hook and not (model and address.is_virtual):
            raise InputError(
                f"{argument('hook')} needs {argument('model')}, and virtual, virtual:FILE or lsl:NAME; "
                "`deploy` gives a board its hook"
            )
        if self.markers is not None and self.fast:
            raise InputError(
                f"{argument('markers')} places markers by their time, which {argument('fast')} does not keep"
            )
        hook = load_hook(self.hook, bool(model.axes)) if self.hook and model else None
        if self.lsl:
            require_pylsl()
        with ExitStack() as stack:
            inlet = None
            if self.markers is not None:
                inlet = stack.enter_context(closing(MarkerInlet(self.markers.removeprefix("lsl:"))))
            virtual = stack.enter_context(RelayingBoard(address.firmware)) if hook else None
            address = replace(address, board=virtual or address.board)
            board = open_connection(
                address, self.settings, model=model, fast=self.fast, reconnect=self.reconnect
            )
            stack.enter_context(board).warn_of_drops_at_close()
            if virtual and hook and model:
                stack.enter_context(
                    watched_hook(virtual, board, model, hook, lambda *done: show_call(as_line(*done)))
                )
            stack.enter_context(lsl_streams(board, self.lsl, inlet))
            yield board
