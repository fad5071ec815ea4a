"""`myochaos compare`."""

from pathlib import Path
from typing import Annotated, Any

import typer

from myochaos.cli.console import say
from myochaos.cli.streams import use_utf8_stdout
from myochaos.errors import InputError


def _list(metavar: str, text: str) -> Any:
    return typer.Option(metavar=metavar, help=text)


def command(
    study: Annotated[
        Path,
        typer.Argument(
            metavar="STUDY",
            help="The folder that analyze wrote, or a table with the columns subject, channel, the factors "
            "and features.",
        ),
    ],
    between: Annotated[
        list[str] | None, _list("COLUMN", "A factor that divides the subjects into groups.")
    ] = None,
    within: Annotated[
        list[str] | None, _list("COLUMN", "A factor whose conditions every subject was measured in.")
    ] = None,
    features: Annotated[
        list[str] | None,
        _list(
            "LIST",
            "The columns to test, or all. mf_slope is the trend of mf, and so on. By default a study's rms, "
            "mf, fuzzyen and det, and every numeric column of another table.",
        ),
    ] = None,
    channels: Annotated[list[str] | None, _list("LIST", "The channels to test. By default, all.")] = None,
    channel_map: Annotated[
        list[str] | None, _list("OLD=NEW", "Rename a channel. Repeat it, or give several with commas.")
    ] = None,
    exclude: Annotated[
        list[str] | None, _list("COLUMN=LIST", "Leave out rows, such as subject=N2 or task=sit,stand.")
    ] = None,
    per: Annotated[
        str | None,
        typer.Option(
            metavar="contraction|window", help="What a study's values come from; by default the first."
        ),
    ] = None,
    out: Annotated[
        Path | None,
        typer.Option("--out", "-o", metavar="DIR", help="Where to write. By default, NAME-comparison, here."),
    ] = None,
    as_json: Annotated[bool, typer.Option("--json", help="Print JSON in place of the sentences.")] = False,
) -> None:
    """Test whether features differ between groups or conditions, with the subject as the unit."""
    from myochaos._core.strict_json import dumps
    from myochaos.study.comparison.compare import compare

    renames = [
        part for each in channel_map or () for part in (each.split(",") if each.count("=") > 1 else [each])
    ]
    excluded: dict[str, str] = {}
    for column, values in _pairs(exclude or [], "--exclude", "subject=N2"):
        excluded[column] = f"{excluded.get(column, '')},{values}"
    found = compare(
        study,
        ",".join(between or ()),
        ",".join(within or ()),
        features=",".join(features or ()),
        channels=",".join(channels or ()),
        channel_map=dict(_pairs(renames, "--channel-map", '"Recto Femoral=RF"')),
        exclude=excluded,
        per=per,  # pyright: ignore[reportArgumentType]
        out=out or f"{study.resolve().stem}-comparison",
    )
    say(f"Wrote {found.report}, with the figure as SVG, the JSON and each subject's means beside it.")
    use_utf8_stdout()
    print(dumps(found.results) if as_json else found)


def _pairs(texts: list[str], option: str, example: str) -> list[tuple[str, str]]:
    pairs = [(key.strip(), value.strip()) for key, _, value in (text.partition("=") for text in texts)]
    for text, pair in zip(texts, pairs, strict=True):
        if not all(pair):
            raise InputError(f"{option} takes two names with = between them, as in {example}; got {text!r}")
    return pairs
