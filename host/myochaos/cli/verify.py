"""`myochaos verify`."""

import json
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

if TYPE_CHECKING:
    from myochaos.device.verification import Verification

_UNITS = {"rms": (100, " %"), "mf": (1, " Hz"), "fuzzyen": (1, ""), "det": (1, "")}


def command(
    file: Annotated[Path, typer.Argument(help="A recording made by `myochaos record`.", show_default=False)],
    as_json: Annotated[bool, typer.Option("--json", help="Print one JSON object.")] = False,
) -> None:
    """Recompute every window from the raw samples, and compare with the board.

    Exits 1 if any disagrees, or if none could be checked.
    """
    from myochaos.device.verification import verify

    verification = verify(file)
    print(json.dumps(verification.summary(), indent=2) if as_json else in_words(verification))
    raise typer.Exit(0 if verification.passed else 1)


def in_words(verification: "Verification") -> str:
    summary = verification.summary()
    lines = [f"{name:<14}{summary[name]}" for name in ("checked", "failed", "unchecked", "lost_samples")]
    for name, (factor, unit) in _UNITS.items():
        worst = summary["worst_error"][name]
        if worst is not None:
            allowed = summary["tolerance"][name] * factor
            lines.append(f"{name:<14}worst error {worst * factor:.2g}{unit}, allowed {allowed:g}{unit}")
    for failure in summary["failures"][:5]:
        board, host = (
            "no value" if failure[side] is None else f"{failure[side]:.6g}" for side in ("board", "host")
        )
        lines.append(
            f"{failure['channel']} at {failure['start_s']:g} s: "
            f"{failure['feature']} is {board} on the board, {host} on the host"
        )
    if verification.on_rounded:
        lines.append(
            f"{verification.on_rounded} depend on rounding, and agree on the window as the board rounded it."
        )
    if decided := verification.decisions:
        lines.append(
            f"{'FAILED: ' * (not decided.passed)}{decided.agreed} of {decided.checked} decisions agree; "
            f"{decided.failed} failed, {decided.unchecked} unchecked."
        )
    if verification.failed:
        lines.append(f"FAILED: {verification.failed} of {verification.checked} channel-windows disagree.")
    elif verification.checked:
        lines.append(f"Board and host agree on all {verification.checked} channel-windows checked.")
    elif not (decided and decided.checked):
        lines.append(
            f"FAILED: nothing could be checked; that takes the board's "
            f"features for a whole window of {verification.window_s:g} s with no gap."
        )
    return "\n".join(lines)
