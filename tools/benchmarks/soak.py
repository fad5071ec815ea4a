"""At least 10,000 seeded faults on each link. It takes about half an hour."""

from collections.abc import Iterator

from hil.ble.rig import missing
from hil.soak import soak

from .harness import Row


def run() -> Iterator[Row]:
    for link in ("usb",) if missing() else ("usb", "ble"):
        found = soak(link, faults=10_000, outages=15, seed=2026)
        yield Row("Faults", link, ", ".join(f"{count} {kind}" for kind, count in found.faults.most_common()))
        yield Row("Rows, rows lost, windows passed", link, f"{found.rows}, {found.lost}, {found.passed}")
        for what, count in (
            ("Samples that differ from the injected", found.wrong_samples),
            ("Rows lost but not marked, or the reverse", found.unmarked_rows),
            ("Windows failed", found.failed_windows),
            ("Windows passed near a gap", found.passed_near_a_gap),
        ):
            yield Row(what, link, str(count), target="0", met=count == 0)
