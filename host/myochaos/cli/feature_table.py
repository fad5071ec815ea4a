"""Computes and prints the table of `myochaos features`."""

import csv
import sys
from collections import defaultdict
from collections.abc import Iterable, Iterator
from contextlib import nullcontext
from operator import itemgetter

import numpy as np

from myochaos._core import progress
from myochaos._core.checks import Floats
from myochaos._core.warn import warn
from myochaos._core.wording import listed
from myochaos.analysis.contractions import by_channel
from myochaos.analysis.settings import Settings
from myochaos.cli.streams import print_table
from myochaos.errors import InputError
from myochaos.features.catalog import columns_of, min_length
from myochaos.features.conditioning import FEATURE_RATE
from myochaos.features.contraction.levels import LevelMeter
from myochaos.features.windows import columns, iter_window_features
from myochaos.io import Source
from myochaos.io.text.cells import guarded
from myochaos.quality import QualityMeter

_CAUSES = {
    "gap": "touch a gap or the filters' settling after one, so all their features are nan",
    "flat": "are flat, so their mf, fuzzyen and det are nan",
}
_QUIET_VALUES = 2_000_000  # A file with fewer is done before a progress bar would help.


class FeatureTable:
    """Prints the columns `names`, and with `mvc_rms` also the RMS as a percentage of that."""

    def __init__(self, source: Source, settings: Settings, names: list[str], mvc_rms: Floats | None) -> None:
        self._source, self._settings, self._names, self._mvc_rms = source, settings, names, mvc_rms
        self._computed = list(dict.fromkeys(names + ["rms"] * (mvc_rms is not None)))
        self._header = ["channel", *columns_of(*names), *["rms_mvc"] * (mvc_rms is not None)]
        self._columns, self._channels = columns(self._computed), list(map(guarded, source.channels))
        self._quality = QualityMeter(source.rate, source.channels, source.rails, source.doubts)
        print_table(stop_unread=True)
        self._out = csv.writer(sys.stdout, lineterminator="\n")

    def leave_out_what_does_not_fit(self) -> None:
        """A board accepts a window that is too short for the features which it leaves out."""
        for name in list(self._computed):
            least = min_length([name], self._settings.parameters)
            if round(self._settings.window_s * FEATURE_RATE) < least:
                warn(f"{name} needs a --window of at least {least / FEATURE_RATE:g} s, so it is nan")
                self._computed.remove(name)
        self._columns = columns(self._computed)

    def print_windows(self) -> None:
        source, settings, count = self._source, self._settings, 0
        recipe = settings.window_s, settings.hop_s, settings.notch, settings.parameters, self._computed
        noted: dict[tuple[str, str], list[float]] = {}  # the first start and the count, by cause and channel
        for piece in iter_window_features(self._blocks(), source.rate, *recipe, band=settings.feature_band):
            if not count:
                self._out.writerow(["start_s", *self._header])
            count += len(piece.start_s)
            starts = (piece.start_s + source.first_sample / source.rate).round(9).tolist()
            for start_s, values, notes in zip(starts, piece.values.tolist(), piece.notes, strict=True):
                for channel, (row, note) in enumerate(zip(values, notes, strict=True)):
                    self._out.writerow([start_s, *self._cells(channel, row)])
                    if note:
                        noted.setdefault((note, source.channels[channel]), [start_s, 0])[1] += 1
        if not count:
            raise InputError(
                f"{source.path}: it is {source.n_samples / source.rate:.4g} s long ({source.n_samples} "
                f"samples), and one window needs {settings.window_s:g} s; choose a shorter --window"
            )
        self._finish(
            (channel, f"{number} of {count} windows, the first at {first_s:g} s, {_CAUSES[note]}")
            for (note, channel), (first_s, number) in noted.items()
        )

    def print_contractions(self) -> None:
        source, amplitude = self._source, LevelMeter(self._source.rate, len(self._source.channels))
        for block in self._blocks():
            amplitude.feed(block)
        found = by_channel(source, amplitude.result(), self._settings, self._computed)
        rows: list[list[object]] = []
        notes = []
        for channel, (name, own) in enumerate(zip(source.channels, found, strict=True)):
            values = np.transpose(list(own.features.values()))
            times = zip(own.table["start_s"].tolist(), own.table["duration_s"].tolist(), strict=True)
            rows += [
                [*time, *self._cells(channel, row)] for time, row in zip(times, values.tolist(), strict=True)
            ]
            if own.reason:
                notes.append((name, f"no contraction was found: {own.reason}"))
            elif empty := int(np.isnan(values).all(axis=1).sum()):
                notes.append((name, f"{empty} of {len(values)} contractions {_CAUSES['gap']}"))
        self._out.writerow(["start_s", "duration_s", *self._header])
        self._out.writerows(sorted(rows, key=itemgetter(0)))
        self._finish(notes)

    def _blocks(self) -> Iterator[Floats]:
        source = self._source
        quiet = source.n_samples * len(source.channels) < _QUIET_VALUES or sys.stdout.isatty()
        with (
            nullcontext(lambda steps: None)
            if quiet
            else progress.task("Features", source.n_samples) as advance
        ):
            for block in source.blocks():
                self._quality.feed(block)
                yield block
                advance(len(block))

    def _cells(self, channel: int, row: list[float]) -> list[object]:
        values = dict(zip(self._columns, row, strict=True))
        share = [] if self._mvc_rms is None else [100 * values["rms"] / float(self._mvc_rms[channel])]
        return [self._channels[channel], *(values.get(n, np.nan) for n in columns_of(*self._names)), *share]

    def _finish(self, notes: Iterable[tuple[str, str]]) -> None:
        """Give each warning once, with all the channels that it is about."""
        sys.stdout.flush()
        alike = defaultdict(list)
        for channel, text in notes:
            alike[text].append(channel)
        for text, who in alike.items():
            warn(f"channel{'s' * (len(who) > 1)} {listed(who, 64)}: {text}")
        self._quality.result().warn()
