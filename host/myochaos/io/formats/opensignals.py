"""OpenSignals HDF5, from PLUX and BITalino devices: one group a device."""

import re
from datetime import datetime
from pathlib import Path
from typing import Any

import numpy as np

from myochaos._core.checks import Floats
from myochaos.errors import InputError
from myochaos.io.channels.naming import Role, role_of
from myochaos.io.contents import Contents, FormatOptions, Signal
from myochaos.io.formats.hdf5 import attribute_text, load_dataset
from myochaos.io.libraries import damaged
from myochaos.io.timing.dates import parse_start
from myochaos.io.timing.skips import counter_skips
from myochaos.io.timing.timebase import Clock


def read(path: Path, options: FormatOptions) -> Contents:
    import h5py

    contents = Contents("OpenSignals HDF5", [])
    with damaged("HDF5"), h5py.File(path, "r") as file:
        devices = [group for group in file.values() if isinstance(group, h5py.Group) and "raw" in group]
        if not devices:
            raise InputError("this HDF5 file is not from OpenSignals")
        for device in devices:
            _add_device(device, contents)
    return contents


def sensor_role(sensor: str, label: str) -> Role:
    """The sensor that the user chose for a port decides; RAW and CUSTOM say nothing."""
    role = role_of(sensor)
    if role is Role.UNKNOWN and re.fullmatch(r"(RAW|CUSTOM.*)?", sensor.strip(), re.I):
        return role_of(label)
    return Role.AUXILIARY if role is Role.UNKNOWN else role


def sequence_clock(rate: float | None, sequence: Floats | None) -> Clock:
    """nSeq has 4, 7, 8 or 16 bits, by device, and skips the frames that were lost."""
    if sequence is None or not np.isfinite(sequence).any():
        return Clock(rate)
    top = np.nanmax(sequence)
    modulus = next((1 << bits for bits in (4, 7, 8, 16) if top < 1 << bits), None)
    return Clock(rate, skips=counter_skips(sequence, modulus))


def start_of(date: str, time: str) -> datetime | None:
    """OpenSignals pads no field, as in "9:39:1.0", so what follows the dot is a count of milliseconds."""
    clock, _, milliseconds = time.partition(".")
    return parse_start(f"{date} {clock}.{milliseconds.zfill(3)}")


def rails_of(bits: float) -> tuple[float, float] | None:
    return (0.0, 2.0**bits - 1) if 1 <= bits <= 32 else None


def edges(name: str, values: Floats) -> list[tuple[int, str]]:
    """A marker at each change of a digital line."""
    rows = np.flatnonzero(np.isfinite(values))
    return [(int(row), f"{name}={values[row]:g}") for row in rows[1:][np.diff(values[rows]) != 0]]


def _add_device(device: Any, contents: Contents) -> None:
    raw = device["raw"]
    sequence = load_dataset(raw["nSeq"]).ravel().astype(np.float64) if "nSeq" in raw else None
    clock = sequence_clock(float(np.ravel(device.attrs.get("sampling rate", 0))[0]) or None, sequence)
    clock.start_time = start_of(attribute_text(device, "date"), attribute_text(device, "time"))
    contents.device = contents.device or attribute_text(device, "device")
    ports = sorted(int(name[8:]) for name in raw if re.fullmatch(r"channel_\d+", name))
    order = [int(port) for port in np.ravel(device.attrs.get("channels", ports))]
    # BITalino lists the resolution of its counter and digital lines first.
    bits = dict(zip(order[::-1], np.ravel(device.attrs.get("resolution", []))[::-1], strict=False))
    first = not contents.signals
    for port in ports:
        dataset = raw[f"channel_{port}"]
        label = attribute_text(dataset, "label") or f"channel_{port}"
        values = load_dataset(dataset).ravel()
        counts = values.dtype.kind in "iu"
        if clock.skips and sequence is not None and len(values) > len(sequence):
            raise InputError(f"this OpenSignals file is damaged: {label} is longer than its counter")
        role = sensor_role(attribute_text(dataset, "sensor"), label)
        rails = rails_of(int(bits.get(port, 0))) if counts else None
        contents.signals.append(Signal(label, values, clock, "counts" if counts else "", role, rails))
    for name, dataset in device.get("digital", {}).items():
        values = load_dataset(dataset).ravel()[: None if sequence is None else len(sequence)]
        contents.signals.append(Signal(name, values, clock, role=Role.DIGITAL, always_present=True))
        if first:
            contents.row_markers += edges(name, values.astype(np.float64))
