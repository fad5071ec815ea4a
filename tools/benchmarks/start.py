"""The time to start, beside that of `import numpy`. Each figure is the CPU time of a whole new process."""

import resource
import subprocess
import sys
from collections.abc import Iterator

from .harness import Row, duration

_ROUNDS = 7
_MOST_RATIO = 3


def _seconds(arguments: list[str]) -> float:
    before = resource.getrusage(resource.RUSAGE_CHILDREN)
    subprocess.run([sys.executable, *arguments], stdout=subprocess.DEVNULL, check=True)
    after = resource.getrusage(resource.RUSAGE_CHILDREN)
    return after.ru_utime + after.ru_stime - before.ru_utime - before.ru_stime


def run() -> Iterator[Row]:
    first_call = "import myochaos; myochaos.sample_entropy(range(100))"
    for what, arguments, has_target in [
        ("`import myochaos`", ["-c", "import myochaos"], True),
        ("`myochaos --help`", ["-m", "myochaos", "--help"], True),
        ("Import and a first SampEn, already compiled", ["-c", first_call], False),
    ]:
        rounds = [(_seconds(arguments), _seconds(["-c", "import numpy"])) for _ in range(_ROUNDS)]
        own, other = map(min, zip(*rounds, strict=True))
        target = (f"at most {_MOST_RATIO}x", own <= _MOST_RATIO * other) if has_target else ("", None)
        yield Row(
            what, "", duration(own), f"`import numpy` {duration(other)}", f"{own / other:.1f}x", *target
        )
