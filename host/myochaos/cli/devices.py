"""`myochaos devices`."""

from typing import Annotated

import typer

from myochaos.cli.console import say
from myochaos.errors import BoardError


def command(
    ports: Annotated[
        list[str] | None, typer.Argument(metavar="[PORT]...", help="Probe these instead of the USB ports.")
    ] = None,
    bridges: Annotated[
        bool, typer.Option("--bridges", help="Also probe the devices behind CP210x and CH340 bridges.")
    ] = False,
) -> None:
    """List the serial ports and what runs on them, and the boards that Bluetooth finds."""
    from myochaos.device.links.ports import probe, survey

    found = [probe(port) for port in ports] if ports else survey(bridges)
    if not found:
        say("No USB serial port was found.")
    rows = [
        (port.name, f"{port.description}: {port.state}" if port.description else port.state) for port in found
    ]
    if not ports:
        rows += _bluetooth_boards()
        rows.append(("virtual", "the firmware in MicroPython on this computer"))
    width = max(len(name) for name, _ in rows)
    for name, state in rows:
        print(f"{name:<{width}}  {state}")


def _bluetooth_boards() -> list[tuple[str, str]]:
    from myochaos.device.links.ble import scan
    from myochaos.device.links.keys import load_keys

    try:
        found, keys = scan(), load_keys()
    except BoardError as error:
        say(str(error))
        return []
    remarks = {name: "" if key.encrypts else "; not encrypted" for name, key in keys.items()}
    unknown = "; this computer has no key for it"
    return sorted(
        (f"ble:{ascii(name)[1:-1]}", f"myochaos, {strength} dBm{remarks.get(name, unknown)}")
        for name, strength in found.items()
    )
