"""Time myochaos beside its peers, on one thread, and print Markdown.

The exit status is 1 if a target is missed, and 2 if a group cannot run or gives no rows.
"""

import argparse
import importlib
import os
import pkgutil
import sys
from pathlib import Path

THREAD_SETTINGS = ["MYOCHAOS_THREADS"] + [
    f"{library}_NUM_THREADS" for library in ("NUMBA", "OMP", "OPENBLAS", "MKL", "NUMEXPR")
]


def main() -> int:
    folder = Path(__file__).resolve().parent / "benchmarks"
    known = sorted(module.name for module in pkgutil.iter_modules([str(folder)]) if module.name != "harness")
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("groups", nargs="*", metavar="GROUP", help=f"{', '.join(known)} (default: all)")
    groups = parser.parse_args().groups or known
    if unknown := [group for group in groups if group not in known]:
        parser.error(f"no group {unknown[0]!r}; choose from {', '.join(known)}")

    os.environ.update(dict.fromkeys(THREAD_SETTINGS, "1"))  # before numpy is imported
    sys.path[0] = str(folder.parents[1])
    harness = importlib.import_module("tools.benchmarks.harness")
    status = 0
    for group in groups:
        print(f"\n## {group}\n")
        try:
            if not harness.print_table(importlib.import_module(f"tools.benchmarks.{group}").run()):
                status = max(status, 1)
        except (harness.CannotRunError, ModuleNotFoundError) as error:
            print(f"error: the group {group} did not run: {error}", file=sys.stderr)
            status = 2
    return status


if __name__ == "__main__":
    sys.exit(main())
