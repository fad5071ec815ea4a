"""`myochaos devices`."""

from typing import Annotated

import typer


def command(
    ports: Annotated[
        list[str] | None, typer.Argument(metavar="[PORT]...", help="Ask these, and not the USB ports.")
    ] = None,
) -> None:
    """List the serial ports and what runs on them."""
    from myochaos.cli.console import say
    from myochaos.device.ports import probe, survey

    found = [probe(port) for port in ports] if ports else survey()
    if not found:
        say("No USB serial port was found.")
    rows = [
        (port.name, f"{port.description}: {port.state}" if port.description else port.state) for port in found
    ]
    if not ports:
        rows.append(("virtual", "the firmware in MicroPython on this computer"))
    width = max(len(name) for name, _ in rows)
    for name, state in rows:
        print(f"{name:<{width}}  {state}")
