"""CSV: a time column, one column a channel with its unit, and a column of markers if there are any."""

import csv
from collections import defaultdict
from pathlib import Path

import numpy as np

from myochaos._core.warn import warn
from myochaos.io.recording import Recording
from myochaos.io.text.cells import escape_formula
from myochaos.io.writers.losses import warn_of_lost_metadata

_CHUNK_VALUES = 1 << 16


def write(recording: Recording, path: Path, format: str) -> None:
    warn_of_lost_metadata(recording, "CSV")
    samples, markers = recording.samples, _markers_by_row(recording)
    labels = [
        escape_formula(f"{name} ({unit})" if unit else name)
        for name, unit in zip(recording.channels, recording.units, strict=True)
    ]
    step = max(1, _CHUNK_VALUES // len(labels))
    with path.open("w", encoding="utf-8", newline="") as file:
        out = csv.writer(file, lineterminator="\n")
        out.writerow(["time (s)", *labels, *(["marker"] if markers else [])])
        for first in range(0, len(samples), step):
            rows = range(first, min(first + step, len(samples)))
            columns = [(np.array(rows) / recording.rate).round(9).tolist()]
            for column in samples[first : first + step].T.tolist():
                columns.append([repr(value).removesuffix(".0").replace("nan", "NaN") for value in column])
            if markers:
                columns.append([markers.get(row, "") for row in rows])
            out.writerows(zip(*columns, strict=True))


def _markers_by_row(recording: Recording) -> dict[int, str]:
    """Each at its nearest sample. Markers that meet there are joined."""
    texts, last, outside = defaultdict(list), len(recording.samples) - 1, 0
    for time, text in recording.markers:
        row = round(time * recording.rate)
        outside += not 0 <= row <= last + 1
        texts[min(max(row, 0), last)].append(" ".join(text.split()) or "marker")
    if outside:
        warn(f"{outside} markers lie outside the signal, and are moved to its first or last row")
    return {row: escape_formula(" | ".join(joined)) for row, joined in texts.items()}
