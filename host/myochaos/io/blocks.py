"""Files that hold several blocks, one for each time that recording was started."""

import re
from collections.abc import Sequence

from myochaos._core.arguments import argument
from myochaos._core.warn import warn
from myochaos._core.wording import listed
from myochaos.errors import InputError
from myochaos.events import JoinText


def chosen_blocks(setups: Sequence[str], variable: str | None, contiguous: bool = False) -> list[int]:
    """The indices of the blocks to read: the one that the user names, or all if they are set up alike.

    Args:
        setups: The channels, units and rate of each block, in words.
        contiguous: Whether the format's blocks follow one another without a pause.
    """
    if variable is not None:
        found = re.fullmatch(r"(?:block)?[ _]?([0-9]{1,9})", variable.strip(), re.I)
        if not found or not 1 <= int(found[1]) <= len(setups):
            raise InputError(
                f"there is no block {variable!r}; "
                f"{argument('variable')} takes a number from 1 to {len(setups)}"
            )
        return [int(found[1]) - 1]
    if len(set(setups)) > 1:
        blocks = listed([f"{number} ({setup})" for number, setup in enumerate(setups, 1)], 12)
        raise InputError(
            f"its blocks were recorded with different settings; pick one with {argument('variable')}: "
            f"{blocks}"
        )
    if not contiguous:
        warn_of_joins(len(setups), f"; {argument('variable')} reads one block")
    return list(range(len(setups)))


def warn_of_joins(blocks: int, advice: str = "") -> None:
    if blocks > 1:
        warn(f"its {blocks} blocks follow one another without their pauses; a marker shows each join{advice}")


def setup_in_words(names: Sequence[str], units: Sequence[str], rates: Sequence[float | None]) -> str:
    channels = ", ".join(
        f"{name} in {unit}" if unit else name for name, unit in zip(names, units, strict=False)
    )
    return channels + "".join(f", {rate:g} Hz" for rate in dict.fromkeys(rates) if rate)


def join_markers(first_rows: Sequence[int]) -> list[tuple[int, str]]:
    """A marker at the first row of each block but the first."""
    return [(row, JoinText(f"block {number}")) for number, row in enumerate(first_rows[1:], 2)]
