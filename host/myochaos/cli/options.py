"""The arguments that every command which reads a file takes."""

from collections.abc import Callable
from inspect import Parameter, Signature, signature
from pathlib import Path
from typing import Annotated, Any, TypeVar

import typer

# The catalogue's names, for help texts, which must not wait for numpy and numba to load.
FEATURE_NAMES = "rms, mf, fuzzyen, det, mnf, mav, wl, zc, ssc, sampen, apen, dq, lam, entr, width"

File = Annotated[Path, typer.Argument(metavar="FILE", help="A recording, in any format that myochaos reads.")]
Axes = Annotated[
    list[str] | None,
    typer.Option(
        "--axis",
        metavar="NAME=NEG:POS",
        help="An axis from -1 to 1 between two labels. Give it once for each.",
    ),
]
Rest = Annotated[
    str | None,
    typer.Option(
        metavar="LABEL", help="The label of rest, or none. By default, one named rest, neutral or so."
    ),
]
Rate = Annotated[float | None, typer.Option(metavar="HZ", help="Sampling rate in Hz; overrides the file's.")]
Channels = Annotated[
    list[str] | None,
    typer.Option(
        metavar="LIST", help="Names, or numbers from 1, such as biceps,3-5. By default, the EMG channels."
    ),
]
Variable = Annotated[
    str | None,
    typer.Option(
        metavar="NAME", help="The array, sheet, stream, group or block to read, where the file has several."
    ),
]
Start = Annotated[float | None, typer.Option(metavar="S", help="Begin at this time, in seconds.")]
End = Annotated[float | None, typer.Option(metavar="S", help="Stop at this time, in seconds.")]
Decimal = Annotated[
    str | None, typer.Option(metavar=".|,", help="The decimal mark of a text file, where it is ambiguous.")
]
EvenlySpaced = Annotated[
    bool,
    typer.Option("--evenly-spaced", help="Take the rows as consecutive samples, whatever their time stamps."),
]
Notch = Annotated[
    int | None,
    typer.Option(metavar="HZ", help="Remove mains hum: 50, 60, or 0 for none. By default, as the board did."),
]
FeatureBand = Annotated[
    tuple[float, float],
    typer.Option(metavar="LOW HIGH", help="Band-pass before the features, in Hz. 0 omits an edge."),
]
Mvc = Annotated[
    Path | None,
    typer.Option(
        metavar="FILE",
        help="A trial with a maximum voluntary contraction of the same channels, for amplitudes in % MVC.",
    ),
]


Window = Annotated[
    float | None, typer.Option(metavar="S", help="Length of a window: 1 s, or as the board had it.")
]
Hop = Annotated[
    float | None,
    typer.Option(metavar="S", help="Step between windows: their length, or as the board had it."),
]
Remove = Annotated[
    list[str] | None,
    typer.Option(metavar="LIST", help="Subtract heartbeats, or hum with its harmonics: ecg, hum or ecg,hum."),
]
MinDuration = Annotated[
    float | None, typer.Option(metavar="S", help="The shortest burst that is a contraction: 0.1 s.")
]
MinRest = Annotated[
    float | None,
    typer.Option(metavar="S", help="The shortest pause that ends a contraction: 0.2 s, or 0.08 in a rhythm."),
]

Command = TypeVar("Command", bound=Callable[..., None])


def with_options(**kinds: Any) -> Callable[[Command], Command]:
    """A decorator that adds options to a command, by keyword. They arrive among its `**` arguments."""

    def add(command: Command) -> Command:
        own = [each for each in signature(command).parameters.values() if each.kind != Parameter.VAR_KEYWORD]
        for name, kind in kinds.items():
            default = False if kind is EvenlySpaced else None
            own.append(Parameter(name, Parameter.KEYWORD_ONLY, default=default, annotation=kind))
        command.__signature__ = Signature(own)  # pyright: ignore[reportFunctionMemberAccess]
        return command

    return add


with_window_options = with_options(
    window=Window, hop=Hop, notch=Notch, remove=Remove, mvc=Mvc, min_duration=MinDuration, min_rest=MinRest
)
with_read_options = with_options(
    rate=Rate,
    channels=Channels,
    variable=Variable,
    start=Start,
    end=End,
    decimal=Decimal,
    evenly_spaced=EvenlySpaced,
)
