"""One muscle under several names: the user's map, and the names that seem to need one."""

import re
from collections.abc import Mapping, Sequence
from difflib import SequenceMatcher

from myochaos._core.arguments import argument
from myochaos._core.wording import listed, quoted
from myochaos.errors import InputError

_MIN_LIKENESS = 0.8
_SIDES = {"l": "l", "left": "l", "lt": "l", "r": "r", "right": "r", "rt": "r"}


def renamed(names: Sequence[str], mapping: Mapping[str, str]) -> list[str]:
    """The names after the map, which ignores case."""
    new = {" ".join(old.split()).casefold(): name.strip() for old, name in mapping.items()}
    return [new.get(name.casefold(), name) for name in names]


def check_map(mapping: Mapping[str, str], names: Sequence[str]) -> None:
    if not isinstance(mapping, Mapping) or not all(
        isinstance(name, str) and name.strip() for pair in mapping.items() for name in pair
    ):
        raise InputError(f"{argument('channel_map')} must map names to names; got {mapping!r}")
    known = {name.casefold() for name in names}
    if absent := [old for old in mapping if " ".join(old.split()).casefold() not in known]:
        raise InputError(
            f"{argument('channel_map')} names {quoted(absent[0])}, but the channels are {listed(names, 40)}"
        )


def mismatch(owners: Mapping[str, set[object]]) -> str:
    """Advice if some names never occur together. `owners` holds the recordings that have each name."""
    apart = {name: [other for other in owners if not own & owners[other]] for name, own in owners.items()}
    if not (lonely := [name for name, others in apart.items() if others]):
        return ""
    guesses = {}
    for name in lonely:
        alike = [other for other in apart[name] if (len(other), other) < (len(name), name)]
        alike = [other for other in alike if _is_same_muscle(other, name)]
        if alike and all(_is_same_muscle(min(alike, key=len), other) for other in alike):
            guesses[name] = min(alike, key=len)
    example = guesses or {apart[lonely[0]][0]: lonely[0]}
    option = argument("channel_map", example)
    if option.startswith("--"):  # A shell needs quotes round a name with spaces.
        option = " ".join(f'{argument("channel_map")} "{old}={new}"' for old, new in example.items())
    return (
        f"the channel names seem not to match, as some never occur with others: {listed(lonely, 16)}. "
        f"If they name the same muscles, map them{', perhaps with' if guesses else ', as in'} {option}"
    )


def _is_same_muscle(short: str, long: str) -> bool:
    """Whether the names are spelt alike, or one abbreviates the other, as ST does Semitendinosus."""
    (mine, own_marks), (theirs, other_marks) = _words(short), _words(long)
    letters, text = "".join(mine), " ".join(theirs)
    if own_marks != other_marks or not letters:
        return False
    if len(letters) <= 4 and len(theirs) == len(letters) > 1:
        return letters == "".join(word[0] for word in theirs)
    if len(letters) <= 4 or text.startswith(letters):
        return bool(re.match(".*".join(letters), text))
    return SequenceMatcher(None, letters, "".join(theirs)).ratio() >= _MIN_LIKENESS


def _words(name: str) -> tuple[list[str], set[str]]:
    """The words that name the muscle, and the numbers and sides that tell two alike ones apart."""
    words = [word for word in re.findall(r"[^\W\d_]+|\d+", name.casefold()) if word not in ("emg", "semg")]
    marks = {_SIDES.get(word) or word.lstrip("0") for word in words if word in _SIDES or word.isdigit()}
    return [word for word in words if word not in _SIDES and not word.isdigit()], marks
