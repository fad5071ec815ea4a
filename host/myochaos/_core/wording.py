"""Numbers and sentences as pages and messages print them."""

import math
from collections import Counter
from collections.abc import Mapping, Sequence


def number(value: float | None, digits: int = 3) -> str:
    """Round to `digits` significant figures, but keep all before the point. A dash stands for no value."""
    if value is None or not math.isfinite(value):
        return "\N{EN DASH}"
    if isinstance(value, int) or 10 ** (digits - 1) - 0.5 <= abs(value) < 1e7:
        text = f"{value:,.0f}"
    else:
        text = f"{value:#.{digits}g}".replace("e-0", "e-").replace("e+0", "e").replace(".e", "e").rstrip(".")
    return text.replace("-", "\N{MINUS SIGN}") if value else "0"


def probability(p: float | None) -> str:
    return "p < 0.001" if p is not None and p < 0.001 else f"p = {number(p, 2)}"


def seconds(value: float) -> str:
    """A point in time, without trailing zeros."""
    return f"{round(value, 2):.10g} s"


def duration(value: float) -> str:
    if value < 180:
        return f"{value:.3g} s" if value < 100 else f"{value:.0f} s"
    minutes, rest = divmod(round(value), 60)
    parts = (minutes // 60, "h"), (minutes % 60, "min"), (rest, "s")
    return " ".join(f"{count} {unit}" for count, unit in parts if count)


def hertz(rate: float) -> str:
    return f"{rate / 1000:.5g} kHz" if rate >= 1000 else f"{rate:.5g} Hz"


def plural(noun: str, count: int) -> str:
    return noun if count == 1 else noun + "s"


def counted(count: int, one: str, many: str = "") -> str:
    return f"{count:,} {one if count == 1 else many or one + 's'}"


def sentence(text: str) -> str:
    """A reason, which starts in lower case and has no full stop, as a sentence. Symbols keep their case."""
    first = text.split(" ", 1)[0]
    text = text[:1].upper() + text[1:] if (len(first) > 1 and first.isalpha()) or first == "a" else text
    return text if text.endswith(".") or not text else text + "."


def joined(parts: list[str]) -> str:
    """The parts as a list in a sentence: "a, b and c"."""
    return " and ".join(filter(None, [", ".join(parts[:-1]), *parts[-1:]]))


def listed(items: Sequence[object], most: int = 8) -> str:
    """The first few items, and how many more there are."""
    shown = ", ".join(str(item) for item in items[:most])
    return shown if len(items) <= most else f"{shown} and {len(items) - most} more"


def quoted(text: str, most: int = 40) -> str:
    """A piece of a file, short and safe to print."""
    return repr(text if len(text) <= most else text[:most] + "...")


def describe_tally(counts: Mapping[str, int]) -> str:
    """Each text with its count and share, the most frequent first."""
    total = sum(counts.values())
    return ", ".join(f"{text} {count} ({count / total:.0%})" for text, count in Counter(counts).most_common())
