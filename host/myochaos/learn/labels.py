"""Which spellings are one label, and which label means rest."""

import re
import unicodedata
from collections import Counter
from collections.abc import Iterable, Sequence

from myochaos._core.arguments import argument
from myochaos._core.warn import warn
from myochaos._core.wording import joined
from myochaos.errors import InputError

NO_REST = "none"
_REST_NAMES = re.compile(
    r"(at|hand)?(rest(ing)?|relax(ed)?)|neutral|idle|baseline|no(ne|motion|movement|gesture)|nm"
)


def folded(name: str) -> str:
    """What the spellings of a name share: they may differ in case, and in their spaces or underscores."""
    return re.sub(r"[\s_]+", " ", unicodedata.normalize("NFC", name)).strip().casefold()


def one_spelling(names: Iterable[str], what: str) -> dict[str, str]:
    """The spelling to use for each `folded` name: the most frequent one, and in a tie that in lower case."""
    groups: dict[str, Counter[str]] = {}
    for name in names:
        groups.setdefault(folded(name), Counter())[name] += 1
    chosen = {key: max(counts, key=lambda name: (counts[name], name)) for key, counts in groups.items()}
    for key, counts in groups.items():
        if len(counts) > 1:
            spellings = joined([repr(name) for name in counts])
            warn(f"{spellings} count as one {what}, {chosen[key]!r}; if they differ, rename one")
    return chosen


def means_rest(label: str) -> bool:
    """Whether the label is a usual name for rest."""
    return bool(_REST_NAMES.fullmatch(re.sub(r"[\W_]", "", label.lower())))


def rest_label(labels: Sequence[str], asked: str | None) -> str | None:
    """The label that means rest: the one `asked` for, or else the first with a usual name for it."""
    if asked is None:
        usual = [label for label in labels if means_rest(label)]
        if len(usual) > 1:
            warn(f"{usual[0]!r} is taken for rest, so {usual[1]!r} moves the hand; give rest one label")
        return usual[0] if usual else None
    known: dict[str, str | None] = {NO_REST: None, **{folded(label): label for label in labels}}
    if folded(str(asked)) not in known:
        raise InputError(f"{argument('rest')} must be one of {', '.join(labels)}, or none; got {asked!r}")
    return known[folded(str(asked))]
