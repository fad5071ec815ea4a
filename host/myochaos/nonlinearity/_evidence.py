"""One finding of `assess`, in a form that `json.dumps` takes as it is."""

import math
from typing import TypedDict


class Evidence(TypedDict):
    """A finding.

    Attributes:
        name: What was examined.
        passed: Whether the finding is what chaos would give.
        figures: The numbers behind it, to four digits. One that is undefined is None.
        sentence: The finding in plain words.
    """

    name: str
    passed: bool
    figures: dict[str, float | None]
    sentence: str


def evidence(name: str, passed: object, sentence: str, **figures: float) -> Evidence:
    plain = {key: _plain(value) for key, value in figures.items()}
    return Evidence(name=name, passed=bool(passed), figures=plain, sentence=sentence)


def _plain(value: float) -> float | None:
    if isinstance(value, int):
        return value
    return float(f"{value:.4g}") if math.isfinite(value) else None
