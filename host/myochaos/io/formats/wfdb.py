"""WFDB records, as on PhysioNet, through wfdb. Either the header or the signal file may be named."""

from collections import Counter
from pathlib import Path
from typing import Any

from myochaos._core.warn import warn
from myochaos.errors import InputError
from myochaos.io import limits
from myochaos.io.channels.naming import normalize_unit, role_of
from myochaos.io.contents import Contents, FormatOptions, Marker, Signal
from myochaos.io.libraries import damaged, extra
from myochaos.io.timing.timebase import Clock

_BYTES = {
    "8": 1,
    "80": 1,
    "16": 2,
    "61": 2,
    "160": 2,
    "24": 3,
    "32": 4,
    "212": 1.5,
    "310": 4 / 3,
    "311": 4 / 3,
}


def read(path: Path, options: FormatOptions) -> Contents:
    wfdb = extra("wfdb", "WFDB")
    if not path.with_suffix(".hea").is_file():
        raise InputError(f"this is a WFDB header, which must be named {path.with_suffix('.hea').name}")
    record_name = str(path.absolute().with_suffix(""))
    with damaged("WFDB"):
        header = wfdb.rdheader(record_name)
        limits.check_channels(header.n_sig)
        length = header.sig_len if isinstance(header, wfdb.MultiRecord) else _length(header, path.parent)
        limits.check_size(length or 0, header.n_sig)
        record = wfdb.rdrecord(record_name, sampto=length if header.sig_len else None, smooth_frames=False)
    clocks = {count: Clock(record.fs * count) for count in record.samps_per_frame}
    signals = []
    for index, values in enumerate(record.e_p_signal):
        name, unit = record.sig_name[index] or "", normalize_unit(record.units[index] or "")
        clock = clocks[record.samps_per_frame[index]]
        signals.append(Signal(name, values, clock, unit, role_of(name, unit), _rails(record, index)))
    return Contents("WFDB", signals, _markers(wfdb, record_name, record.fs), start_time=header.base_datetime)


def _length(header: Any, folder: Path) -> int:
    """Frames that all the signal files hold."""
    frame_bytes: Counter[str] = Counter()
    starts = {}
    for name, kind, count, start in zip(
        header.file_name, header.fmt, header.samps_per_frame, header.byte_offset, strict=True
    ):
        if not (folder / name).is_file():
            raise InputError(f"its signal file, {name}, is not beside it")
        # FLAC has no fixed size; this is far less than any real signal takes.
        frame_bytes[name] += _BYTES.get(kind, 1e-3) * (count or 1)  # pyright: ignore[reportArgumentType]
        starts[name] = start or 0
    held = min(
        int(((folder / name).stat().st_size - starts[name]) / size + 1e-9)
        for name, size in frame_bytes.items()
    )
    limits.check_claim(max([header.sig_len or 0, *filter(None, header.skew)]), held)
    if held < 1:
        raise InputError("it holds no samples")
    return min(held, header.sig_len or held)


def _rails(record: Any, index: int) -> tuple[float, float] | None:
    if not all((record.adc_res, record.adc_zero, record.baseline, record.adc_gain)):
        return None
    bits, gain = record.adc_res[index], record.adc_gain[index]
    if not bits or bits > 32 or not gain:
        return None
    middle = (record.adc_zero[index] or 0) - record.baseline[index]
    low, high = sorted(((middle - 2 ** (bits - 1)) / gain, (middle + 2 ** (bits - 1) - 1) / gain))
    return low, high


def _markers(wfdb: Any, record_name: str, rate: float) -> list[Marker]:
    if not Path(f"{record_name}.atr").is_file():
        return []
    try:
        with damaged("annotation"):
            notes = wfdb.rdann(record_name, "atr")
            return [
                (float(sample / (notes.fs or rate)), text.strip("\0 ") or str(symbol))
                for sample, symbol, text in zip(notes.sample, notes.symbol, notes.aux_note, strict=True)
            ]
    except InputError as error:
        warn(f"{error}; the record is read without markers")
        return []
