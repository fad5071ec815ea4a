"""An open file from which heartbeats or mains hum are subtracted as it is read."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from typing import Any

from myochaos._core.arguments import argument
from myochaos._core.checks import Floats
from myochaos._core.warn import inform
from myochaos.features.cleaning.removal import Remover, possible_kinds
from myochaos.io.source import Source
from myochaos.quality import QualityMeter

_NAMES = {"ecg": "heartbeats", "hum": "mains hum"}


@dataclass(frozen=True, eq=False)
class CleanedSource(Source):
    """Each pass cleans the samples anew, so that they are never held whole.

    Attributes:
        treated_s: For each kind that is removed, the seconds of each channel in which it was found. It is
            known once `blocks` has run to its end.
    """

    remove: tuple[str, ...] = ()
    treated_s: dict[str, Floats] = field(default_factory=dict)

    def blocks(self) -> Iterator[Floats]:
        remover = Remover(self.remove, self.rate, len(self.channels))
        yield from remover.cleaned(super().blocks())
        self.treated_s.update(remover.treated_s)


def cleaned(source: Source, remove: Sequence[str]) -> Source:
    """`source` without the kinds of contamination in `remove`."""
    if not (remove := possible_kinds(remove, source.n_samples, source.rate)):
        return source
    shared: dict[str, Any] = vars(source) | {"_loaded": None}
    return CleanedSource(**shared, remove=tuple(remove))


def removed(source: Source) -> dict[str, Floats]:
    """`treated_s` of a cleaned source, and nothing for another."""
    return source.treated_s if isinstance(source, CleanedSource) else {}


def quality_meter(source: Source) -> QualityMeter:
    """A meter to be fed with `source.blocks()`."""
    recorded = Source.blocks(source) if isinstance(source, CleanedSource) else None
    return QualityMeter(source.rate, source.channels, source.rails, source.doubts, recorded)


def warn_of_nothing_removed(source: Source) -> None:
    for kind, seconds in removed(source).items():
        if not seconds.any():
            inform(f"{argument('remove', kind)} changed nothing: it found no {_NAMES[kind]} in any channel")
