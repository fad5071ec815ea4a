"""The firmware's estimate of its load against the measured one, on seeded random settings of each board."""

from collections.abc import Iterator

from hil.random_settings import outcomes
from hil.targets import MIN_FREE_BYTES

from .harness import Row, data_folder
from .pico import require_rigs

_SEED = 200  # The costs in the firmware were fitted to runs with other seeds.
_BOARDS = (
    ("pico", 40, {}),
    ("pico-w", 40, {}),
    ("pico2", 40, {}),
    ("pico", 8, {"clock_hz": 200_000_000}),
    ("pico", 8, {"flash_cache": False}),
)


def run() -> Iterator[Row]:
    require_rigs()
    for board, count, options in _BOARDS:
        case = ", ".join(
            [board, *(f"{name} {value}" for name, value in options.items()), f"{count} settings"]
        )
        found = list(outcomes(board, data_folder(), count, _SEED, **options))
        errors, lossy = [each.error for each in found], sum(each.lost > 0 for each in found)
        free = min(each.free_heap for each in found)
        spread = f"{min(errors):+.1%} to {max(errors):+.1%}"
        yield Row(
            "Error of the estimate", case, spread, target="within 15 %", met=max(map(abs, errors)) <= 0.15
        )
        yield Row("Runs that lost a sample, window or decision", case, str(lossy), target="0", met=not lossy)
        yield Row("Highest mean load", case, f"{max(each.measured for each in found):.2f}")
        yield Row(
            "Least free heap",
            case,
            f"{free / 1024:.1f} KB",
            target="at least 30 KB",
            met=free >= MIN_FREE_BYTES,
        )
