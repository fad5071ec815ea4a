"""`feature_table`: a row of features for each window or contraction of a recording."""

from collections.abc import Iterable, Iterator, Sequence
from typing import Literal

import numpy as np
from numpy.typing import NDArray

from myochaos._core import progress
from myochaos._core.arguments import argument
from myochaos._core.checks import Floats
from myochaos._core.table import Table, stacked
from myochaos._core.warn import warn
from myochaos.analysis.contractions import by_channel, warn_by_channel
from myochaos.analysis.mvc import open_reference, reference_rms
from myochaos.analysis.request import AnalysisRequest
from myochaos.errors import InputError
from myochaos.features.catalog import as_names, columns_of, fitting, min_length
from myochaos.features.conditioning import BOARD_BAND, FEATURE_RATE
from myochaos.features.contraction.levels import LevelMeter
from myochaos.features.filters import as_band
from myochaos.features.windows import NAMES, columns
from myochaos.io.channels.selection import Channels
from myochaos.io.cleaned import cleaned, quality_meter, warn_of_nothing_removed
from myochaos.io.read_options import PathOrRecording, as_origin, recorded_settings

_CAUSES = {
    "gap": "touch a gap or the filters' settling after one, so all their features are nan",
    "flat": "are flat, so their features other than amplitudes are nan",
}
_QUIET_VALUES = 2_000_000  # A file with fewer is done before a progress bar would help.


def feature_table(
    source: PathOrRecording,
    *,
    per: Literal["window", "contraction"] = "window",
    features: str | Sequence[str] = NAMES,
    window: float | None = None,
    hop: float | None = None,
    notch: int | None = None,
    band: tuple[float, float] = BOARD_BAND,
    mvc: PathOrRecording | None = None,
    remove: str | Sequence[str] | None = None,
    min_duration: float | None = None,
    min_rest: float | None = None,
    rate: float | None = None,
    channels: Channels | None = None,
    variable: str | None = None,
    start: float | None = None,
    end: float | None = None,
    decimal: str | None = None,
    evenly_spaced: bool = False,
) -> Table:
    """The features of each window, or of each contraction, of every channel of a recording.

    A file that a board recorded supplies the board's window, hop, notch and feature parameters. Warnings
    name gaps, flat windows and problems of quality.

    Args:
        source: A file or a `Recording`.
        per: What gets a row: each "window" or each "contraction".
        features: Any of rms, mf, fuzzyen, det, mnf, mav, wl, zc, ssc, sampen, apen, dq, lam, entr and width,
            or "all".
        window: The length of a window in seconds: 1 by default. A contraction's features are averaged over
            such windows of its steady part.
        hop: The time from one window to the next, in seconds. By default, their length.
        notch: The mains frequency to remove, in Hz: 50, 60, or 0 for none.
        band: The band-pass before the features, in Hz. An edge at 0 is left out. Contractions are sought in
            the part of 20 to 450 Hz that it passes.
        mvc: A file or `Recording` with a maximum voluntary contraction of the same channels. It adds the
            column `rms_mvc`, in percent. It is read at its own rate, or at `rate` if it states none.
        remove: What to subtract first: "ecg", "hum" or "ecg,hum", as `remove_ecg` and `remove_hum` do. It
            applies to `mvc` too.
        min_duration, min_rest: As in `contractions`: 0.1 s and 0.2 s by default.
        rate, channels, variable, start, end, decimal, evenly_spaced: What to read, as in `read`.

    Returns:
        The columns `start_s`, for contractions `duration_s`, then `channel` and the features. The rows are in
        order of time, which counts from the start of the file. Amplitudes are in each channel's unit.

    Examples:
        >>> x = np.random.default_rng(0).normal(size=6000) * np.repeat([1, 10, 1], 2000)
        >>> recording = myochaos.Recording(x, 1000, ("Biceps",), ("mV",))
        >>> table = myochaos.feature_table(recording, per="contraction", features=["rms", "sampen"])
        >>> list(table), table["start_s"].round(1).tolist()
        (['start_s', 'duration_s', 'channel', 'rms', 'sampen'], [2.0])
    """
    request = AnalysisRequest(
        rate=rate,
        channels=channels,
        variable=variable,
        start=start,
        end=end,
        decimal=decimal,
        evenly_spaced=evenly_spaced,
        window=window,
        hop=hop,
        notch=notch,
        remove=remove,
        min_duration=min_duration,
        min_rest=min_rest,
        feature_band=as_band(band, argument("band")),
        mvc=None if mvc is None else as_origin(mvc, "mvc"),
    ).reading(as_origin(source, "source"))
    return stacked(list(FeatureRows(request, per, features).parts()))


class FeatureRows:
    """Makes the table in parts, so that a long recording can be printed as it is read.

    Attributes:
        taken: The board's settings that are used in place of the defaults.
    """

    def __init__(self, request: AnalysisRequest, per: str, features: str | Sequence[str]) -> None:
        self._names, self._per = as_names(features), per
        if per not in ("window", "contraction"):
            raise InputError(f"{argument('per')} must be window or contraction; got {per!r}")
        if per == "contraction" and request.hop is not None:
            raise InputError(
                f"{argument('hop')} is for windows, and has no meaning with {argument('per', per)}"
            )
        for name in ("min_duration", "min_rest") if per == "window" else ():
            if getattr(request, name) is not None:
                raise InputError(f"{argument(name)} needs {argument('per', 'contraction')}")
        source = request.open()
        board = recorded_settings(source)
        self._settings, self.taken = request.settings(board).for_rate(source.rate), request.taken(board)
        self._source = cleaned(source, self._settings.remove)
        self._quality = quality_meter(self._source)
        self._computed, self._mvc_rms = list(self._names), None
        if request.mvc:
            reference = open_reference(request.mvc, source, request.rate, self._settings.remove)
            self._mvc_rms = reference_rms(reference, self._settings)
            self._computed.append("rms")
        if per == "window" and source.rate < FEATURE_RATE:
            self._leave_out_what_does_not_fit(source.rate)
        elif self.taken.keys() - {"notch", "hop_ms"}:
            self._leave_out_what_does_not_fit(FEATURE_RATE)

    def _leave_out_what_does_not_fit(self, rate: float) -> None:
        """The window of a slow signal, or one that a board accepted, may be too short for some features."""
        parameters, wanted = self._settings.parameters, self._computed
        self._computed = fitting(wanted, round(self._settings.window_s * rate), parameters) or wanted
        for name in (name for name in wanted if name not in self._computed):
            least_s = min_length([name], parameters) / rate
            warn(f"{name} needs a {argument('window')} of at least {least_s:g} s, so it is nan")

    def parts(self, show_progress: bool = True) -> Iterator[Table]:
        """The rows in order of time, as one table or more."""
        blocks = self._blocks(show_progress)
        yield from self._windows(blocks) if self._per == "window" else self._contractions(blocks)
        self._quality.result(self._settings.feature_band[0]).warn()
        warn_of_nothing_removed(self._source)

    def _windows(self, blocks: Iterable[Floats]) -> Iterator[Table]:
        source, settings, count = self._source, self._settings, 0
        noted: dict[tuple[str, str], list[float]] = {}  # the first start and the count, by cause and channel
        for part in settings.window_features(blocks, source.rate, self._computed):
            count += len(part.start_s)
            start_s = (part.start_s + source.first_sample / source.rate).round(9)
            for window, channel in np.argwhere(part.notes != ""):
                key = str(part.notes[window, channel]), source.channels[channel]
                noted.setdefault(key, [float(start_s[window]), 0])[1] += 1
            windows, channels = np.indices(part.notes.shape).reshape(2, -1)
            yield Table(start_s=start_s[windows], **self._columns(channels, part.values[windows, channels]))
        if not count:
            raise InputError(
                f"{source.path}: it is {source.n_samples / source.rate:.4g} s long ({source.n_samples} "
                f"samples), and one window needs {settings.window_s:g} s; "
                f"choose a shorter {argument('window')}"
            )
        warn_by_channel(
            (channel, f"{number} of {count} windows, the first at {first_s:g} s, {_CAUSES[note]}")
            for (note, channel), (first_s, number) in noted.items()
        )

    def _contractions(self, blocks: Iterable[Floats]) -> Iterator[Table]:
        source = self._source
        amplitude = LevelMeter(source.rate, len(source.channels), self._settings.detection_band)
        for block in blocks:
            amplitude.feed(block)
        tables, notes = [], []
        for channel, own in enumerate(by_channel(source, amplitude.result(), self._settings, self._computed)):
            name, values = source.channels[channel], np.transpose(list(own.features.values()))
            times = {key: own.table[key] for key in ("start_s", "duration_s")}
            tables.append(Table(times | self._columns(np.full(len(values), channel), values)))
            notes += [(name, note) for note in own.notes]
            if own.reason:
                notes.append((name, f"no contraction was found: {own.reason}"))
            elif empty := int(np.isnan(values).all(axis=1).sum()):
                notes.append((name, f"{empty} of {len(values)} contractions {_CAUSES['gap']}"))
        table = stacked(tables)
        in_time = np.argsort(table["start_s"], kind="stable")
        yield Table({name: column[in_time] for name, column in table.items()})
        warn_by_channel(notes)

    def _blocks(self, show_progress: bool) -> Iterator[Floats]:
        source = self._source
        is_shown = show_progress and source.n_samples * len(source.channels) >= _QUIET_VALUES
        with progress.task("Features", source.n_samples, is_shown) as advance:
            for block in source.blocks():
                self._quality.feed(block)
                yield block
                advance(len(block))

    def _columns(self, channels: NDArray[np.intp], values: Floats) -> Table:
        """From each row's channel index and computed values, the columns that were asked for."""
        computed = dict(zip(columns(self._computed), values.T, strict=True))
        table = Table(channel=np.array(self._source.channels, object)[channels])
        table |= {name: computed.get(name, np.full(len(values), np.nan)) for name in columns_of(*self._names)}
        if self._mvc_rms is not None:
            table["rms_mvc"] = 100 * computed["rms"] / self._mvc_rms[channels]
        return table
