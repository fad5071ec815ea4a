"""Limits on what a file may hold or claim. Readers check them before they allocate memory."""

import os
import sys
from contextlib import suppress
from pathlib import Path

from myochaos._core.arguments import argument
from myochaos._core.warn import warn
from myochaos.errors import InputError

MAX_FILE_BYTES = 8 << 30
MAX_VALUES = 1 << 30  # samples times channels, 8 GiB as float64
MAX_CHANNELS = 4096
MIN_RATE_HZ = 1e-3
MAX_RATE_HZ = 1e7
MAX_LINE_CHARS = 1 << 20
MAX_OVERCLAIM = 1000
_SMALL = 1_000_000  # this many values fit in memory, however few the file really holds
_BYTES_PER_VALUE = 16  # a float64, and as much again for reading and analysing it
PROGRAM_BYTES = 200_000_000  # Python with NumPy, SciPy and numba loaded
_CGROUP_LIMIT = Path("/sys/fs/cgroup/memory.max")

TOO_LITTLE_MEMORY = "there is too little memory to hold it; export a shorter segment or fewer channels"


def check_channels(count: int) -> None:
    if count > MAX_CHANNELS:
        raise InputError(
            f"it has {count:,} channels, and the limit is {MAX_CHANNELS:,}; "
            "if each row is a channel, save it with one column a channel"
        )


def check_size(samples: int, channels: int) -> None:
    check_channels(channels)
    if samples * channels > MAX_VALUES:
        raise InputError(
            f"it has {samples:,} samples of {channels:,} channels, and the limit is {MAX_VALUES:,} values; "
            "export a shorter segment or fewer channels"
        )


def check_memory(values: int) -> None:
    """Refuse what cannot fit. The system might end the program, or swap for minutes, rather than say so."""
    needed, available = PROGRAM_BYTES + _BYTES_PER_VALUE * values, memory_limit()
    if values > _SMALL and needed > available:
        raise InputError(
            f"its {values:,} values need about {needed / 1e6:,.0f} MB, and the program may use "
            f"{available / 1e6:,.0f} MB: {TOO_LITTLE_MEMORY}"
        )


def memory_limit() -> float:
    """The least of the machine's memory and the caps on this process and its container, in bytes."""
    if sys.platform == "win32":  # Windows does not overcommit, so an allocation that is too large fails
        return float("inf")
    import resource

    caps = [
        os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE"),
        resource.getrlimit(resource.RLIMIT_AS)[0],
    ]
    with suppress(OSError, ValueError):
        caps.append(int(_CGROUP_LIMIT.read_text()))
    return min((cap for cap in caps if cap > 0), default=float("inf"))


def check_rate(rate: float) -> float:
    if not MIN_RATE_HZ <= rate <= MAX_RATE_HZ:
        raise InputError(
            f"a rate of {rate:g} Hz is outside the limits of {MIN_RATE_HZ:g} to {MAX_RATE_HZ:,.0f} Hz; "
            f"give the true one with {argument('rate')}"
        )
    return float(rate)


def is_implausible(claimed: float, held: float) -> bool:
    """Whether a header claims so much more than the file holds that the file must be damaged."""
    return claimed > max(_SMALL, MAX_OVERCLAIM * held)


def check_claim(claimed: int, held: int, what: str = "samples") -> None:
    """Refuse a header that is wrong by orders of magnitude, and warn of a file that was cut off."""
    if is_implausible(claimed, held):
        raise InputError(f"the header claims {claimed:,} {what}, but the file holds {held:,}: it is damaged")
    if claimed > held > 0:
        warn(f"the file is cut off: it holds {held:,} of the {claimed:,} {what} that its header claims")
