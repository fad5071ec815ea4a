"""`myochaos radio`."""

from enum import StrEnum
from typing import Annotated

import typer


class State(StrEnum):
    on = "on"
    off = "off"


def command(
    state: Annotated[State, typer.Argument(metavar="on|off", show_default=False)],
    port: Annotated[str, typer.Argument(help="The board's serial port, or auto.")] = "auto",
    name: Annotated[str | None, typer.Option(help="What the board advertises.")] = None,
) -> None:
    """Switch a board's Bluetooth, over USB. Switching on makes a new key, which encrypts the link."""
    from myochaos.device.links.keys import keys_path
    from myochaos.device.setup.radio import switch_radio

    name = switch_radio(port, state is State.on, name)
    print(
        f"The board is now ble:{name}. Its key is in {keys_path()}."
        if state is State.on
        else "The radio is off."
    )
