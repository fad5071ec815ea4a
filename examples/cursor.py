"""Move a cursor in two dimensions with a model's axes, and measure the control by Fitts' law.

python examples/cursor.py

The first axis moves the cursor to the right and the second up, as fast as their values are large. With one
axis it stays on a line. Keep it within the block of # to select the target. The values come from
`myochaos live DEVICE --model MODEL --lsl`, or from `record` with the same options, if the model was trained
with `--axis`.
"""

import argparse
import itertools
import math
import statistics
import sys
from collections.abc import Iterator

import pylsl

SPEED = 0.6  # sides of the field a second, at a value of 1
DWELL_S = 0.5
STALE_S = 0.5  # An older value must not move anything.
# A point is the complex number x + yj, in a field from 0 to 1 + 1j. A target is a square: centre and width.
TARGETS = (
    (0.8 + 0.8j, 0.2),
    (0.3 + 0.6j, 0.16),
    (0.6 + 0.2j, 0.12),
    (0.15 + 0.3j, 0.12),
    (0.85 + 0.4j, 0.16),
    (0.5 + 0.85j, 0.2),
)
COLUMNS, ROWS = 41, 21

Move = tuple[float, complex, str]  # the time that a value stands for in s, the velocity, and a text to show


def connect() -> pylsl.StreamInlet:
    found = pylsl.resolve_byprop("name", "myochaos Axes", timeout=30)
    if not found:
        sys.exit(
            "No axes are published. Train a model with `--axis`, and start "
            "`myochaos live DEVICE --model MODEL --lsl` first."
        )
    return pylsl.StreamInlet(found[0], recover=False, processing_flags=pylsl.proc_clocksync)


def movements(inlet: pylsl.StreamInlet) -> Iterator[Move]:
    names, hop_s = inlet.info().get_channel_labels() or [], 1 / inlet.info().nominal_srate()
    while True:
        values, stamp = inlet.pull_sample(timeout=STALE_S + hop_s)  # With none, Ctrl-C would have to wait.
        if values is None or stamp is None:
            yield 0, 0, "no values"
        elif pylsl.local_clock() - stamp > STALE_S:
            yield hop_s, 0, "late"
        else:
            text = "  ".join(f"{name} {value:+.2f}" for name, value in zip(names[:2], values, strict=False))
            yield hop_s, SPEED * complex(*values[:2]), text


def is_within(point: complex, centre: complex, width: float) -> bool:
    return max(abs(point.real - centre.real), abs(point.imag - centre.imag)) <= width / 2


def draw(position: complex, centre: complex, width: float, text: str) -> None:
    """Draw the field, and go back to its first line, so that the next picture replaces it."""
    points = [[complex(x / (COLUMNS - 1), y / (ROWS - 1)) for x in range(COLUMNS)] for y in range(ROWS)]
    cells = [["#" if is_within(point, centre, width) else "." for point in row] for row in points]
    cells[round((ROWS - 1) * position.imag)][round((COLUMNS - 1) * position.real)] = "O"
    lines = [*map("".join, reversed(cells)), text[:COLUMNS].ljust(COLUMNS)]
    print(*lines, sep="\n", end=f"\n\x1b[{len(lines)}A", file=sys.stderr, flush=True)


def reach(
    moves: Iterator[Move], position: complex, centre: complex, width: float, limit_s: float
) -> tuple[complex, float | None]:
    """Where the cursor ends, and the time until it entered the target for good, or None after `limit_s`."""
    time_s = entered_s = 0.0
    try:
        while time_s < limit_s:
            step_s, velocity, text = next(moves)
            was_within, moved = is_within(position, centre, width), position + velocity * step_s
            position = complex(min(1, max(0, moved.real)), min(1, max(0, moved.imag)))
            time_s += step_s
            if not (was_within and is_within(position, centre, width)):
                entered_s = time_s
            draw(position, centre, width, text)
            if time_s - entered_s >= DWELL_S - 1e-6:
                return position, entered_s
        return position, None
    finally:
        print(end="\x1b[J", file=sys.stderr, flush=True)  # This erases the field.


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("--targets", type=int, default=12, help="how many targets to show")
    parser.add_argument("--limit", type=float, default=15, help="the seconds allowed for each")
    options, inlet = parser.parse_args(), connect()
    moves, position, shown, throughputs = movements(inlet), 0.5 + 0.5j, 0, []
    places = TARGETS if inlet.channel_count > 1 else [(at.real + 0.5j, width) for at, width in TARGETS]
    # A target that the cursor is on already, after a miss, is left out.
    targets = (each for each in itertools.cycle(places) if abs(each[0] - position) > each[1])
    try:
        for centre, width in itertools.islice(targets, max(0, options.targets)):
            distance = abs(centre - position)
            position, time_s = reach(moves, position, centre, width, options.limit)
            shown += 1
            bits = math.log2(distance / width + 1)  # Shannon's form of the index of difficulty
            print(f"distance {distance:.3f}, width {width:.2f}, {bits:.2f} bit: ", end="")
            print(f"{time_s:.2f} s" if time_s else "missed", flush=True)
            throughputs += [bits / time_s] if time_s else []
    except (KeyboardInterrupt, pylsl.util.LostError):
        print("The test has ended early.", file=sys.stderr)
    print(f"{len(throughputs)} of {shown} targets reached", end="")
    print(f"; throughput {statistics.mean(throughputs):.2f} bit/s" if throughputs else "")


if __name__ == "__main__":
    main()
