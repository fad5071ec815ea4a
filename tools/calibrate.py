"""How often the verdict, tests and estimates are wrong. Prints Markdown; exits 1 if a target is missed."""

import argparse
import importlib
import sys
from pathlib import Path

PARTS = (
    *("noise", "blows", "scant", "flows", "coarse", "circuits", "chaos"),
    *("intervals", "nulls", "recordings", "lengths", "trust"),
)


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", metavar="PART", help=f"{', '.join(PARTS)} (default: all)")
    parser.add_argument("--scale", type=float, default=1, help="a factor on the number of signals")
    parser.add_argument(
        "--develop",
        action="store_true",
        help="use the seeds, parameters and families on which thresholds may be tuned",
    )
    arguments = parser.parse_args()
    if unknown := [part for part in arguments.parts if part not in PARTS]:
        parser.error(f"no part {unknown[0]!r}; choose from {', '.join(PARTS)}")
    if not arguments.scale > 0:
        parser.error(f"--scale must be above 0; got {arguments.scale}")

    sys.path[0] = str(Path(__file__).resolve().parents[1])
    tables = importlib.import_module("tools.calibration.tables")
    plan, passed = tables.Plan(arguments.develop, arguments.scale), True
    for part in arguments.parts or PARTS:
        print(f"\n## {part}\n")
        passed &= getattr(tables, part)(plan)
    return 0 if passed else 1


if __name__ == "__main__":
    sys.exit(main())
