"""`myochaos verify`."""

import json
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

if TYPE_CHECKING:
    from myochaos.verification.recording import Verification


def command(
    file: Annotated[Path, typer.Argument(help="A recording made by `myochaos record`.", show_default=False)],
    as_json: Annotated[bool, typer.Option("--json", help="Print one JSON object.")] = False,
) -> None:
    """Recompute every window from the raw samples, and compare with the board.

    Exits 1 if any disagrees or is missing, or if none could be checked.
    """
    from myochaos.verification.recording import verify

    verification = verify(file)
    print(json.dumps(verification.summary(), indent=2) if as_json else in_words(verification))
    raise typer.Exit(0 if verification.passed else 1)


def in_words(verification: "Verification") -> str:
    from myochaos.features.catalog import FEATURES

    summary = verification.summary()
    counts = ["checked", "agreed", "imprecise", "failed", "unchecked", "lost_samples"]
    lines = [f"{name:<14}{summary[name]}" for name in counts if name != "imprecise" or summary[name]]
    for name, worst in summary["worst_error"].items():
        factor, unit = FEATURES[name].error_unit
        if worst is not None:
            allowed = summary["tolerance"][name] * factor
            lines.append(f"{name:<14}worst error {worst * factor:.2g}{unit}, allowed {allowed:g}{unit}")
    lines += map(_failure, summary["failures"][:5])
    return "\n".join([*lines, *summary["findings"], *([] if verification.passed else ["FAILED"])])


def _failure(failure: dict[str, Any]) -> str:
    place = f"{failure['channel']} at {failure['start_s']:g} s"
    if failure["cause"] == "missing":
        return f"{place}: the board sent no result"
    board, host = (
        "no value" if failure[side] is None else f"{failure[side]:.6g}" for side in ("board", "host")
    )
    unflagged = ", and the board did not flag its rounding" if failure["cause"] == "not flagged" else ""
    return f"{place}: {failure['feature']} is {board} on the board, {host} on the host{unflagged}"
