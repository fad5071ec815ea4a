"""NumPy's .npy and .npz. Pickled objects are never loaded."""

import zipfile
from collections.abc import Callable
from contextlib import AbstractContextManager
from functools import cache, partial
from math import prod
from pathlib import Path
from typing import IO, Any

import numpy as np
from numpy.typing import NDArray

from myochaos._core.warn import warn
from myochaos.errors import InputError
from myochaos.io import limits
from myochaos.io.channels.columns import signals_of
from myochaos.io.contents import Contents, FormatOptions
from myochaos.io.formats.variables import Numbers, Variables, contents_of
from myochaos.io.libraries import damaged

_Opener = Callable[[], AbstractContextManager[IO[bytes]]]
_MAX_TEXTS = 1_000_000


def read(path: Path, options: FormatOptions) -> Contents:
    with path.open("rb") as file:
        single = file.read(2) != b"PK"
    if single:
        opener, size = partial(path.open, "rb"), path.stat().st_size
        dtype = _header(opener)[2]
        if dtype.hasobject:
            raise InputError(
                "it holds pickled Python objects, which are not safe to load; save plain numbers"
            )
        if dtype.names:
            return _records(_load(opener, size))
        return contents_of(_variable("array", opener, size), "NumPy", options)
    variables: Variables = {}
    with damaged("NumPy"):
        archive = zipfile.ZipFile(path)
    with archive:
        for member in archive.infolist():
            name = member.filename.removesuffix(".npy")
            variables |= _variable(name, partial(archive.open, member), member.file_size)
        return contents_of(variables, "NumPy", options)


def _header(opener: _Opener) -> tuple[tuple[int, ...], bool, np.dtype[Any], int]:
    """Shape, whether columns are contiguous, type, and where the values start."""
    with damaged("NumPy"), opener() as file:
        formats = np.lib.format
        old = formats.read_magic(file) == (1, 0)
        if not old and int.from_bytes(file.read(4), "little") > 1 << 20:
            raise InputError("this NumPy file is damaged: its header is too long")
        file.seek(8)
        read_header = formats.read_array_header_1_0 if old else formats.read_array_header_2_0
        shape, by_column, dtype = read_header(file)
        if min(shape, default=0) < 0:
            raise InputError(f"this NumPy file is damaged: it claims the shape {shape}")
        return shape, by_column, dtype, file.tell()


def _variable(name: str, opener: _Opener, size: int) -> Variables:
    shape, _, dtype, start = _header(opener)
    if dtype.kind in "biuf":
        held = (size - start) // dtype.itemsize
        if limits.is_implausible(prod(shape), held):
            limits.check_claim(prod(shape), held, "values")
        return {name: Numbers(shape, cache(partial(_load, opener, size)))}
    if dtype.kind in "US" and dtype.itemsize and prod(shape) <= _MAX_TEXTS:
        with damaged("NumPy"):
            texts = _load(opener, size).ravel().tolist()
        return {name: [text.decode(errors="replace") if isinstance(text, bytes) else text for text in texts]}
    return {}


def _load(opener: _Opener, size: int) -> NDArray[Any]:
    shape, by_column, dtype, start = _header(opener)
    with damaged("NumPy"), opener() as file:
        claimed, held = prod(shape), (size - start) // dtype.itemsize
        limits.check_claim(claimed, held, "values")
        limits.check_size(min(claimed, held), 1)
        limits.check_memory(min(claimed, held) * max(1, dtype.itemsize // 8))
        if held < claimed and shape:  # keep the whole steps along the slowest axis
            lengths = list(shape)
            slowest = [axis for axis, n in enumerate(shape) if n > 1][-1 if by_column else 0]
            lengths[slowest] = held // (claimed // shape[slowest])
            shape = tuple(lengths)
        file.seek(start)
        values = np.frombuffer(file.read(prod(shape) * dtype.itemsize), dtype)
        return values.reshape(shape, order="F" if by_column else "C")


def _records(array: NDArray[Any]) -> Contents:
    """A structured array: each field is a column."""
    names = list(array.dtype.names or ())
    usable = [name for name in names if array.dtype[name].kind in "biuf"]
    if not usable:
        raise InputError("none of its fields holds one real number a sample")
    if len(usable) < len(names):
        warn(f"left out: the fields {', '.join(name for name in names if name not in usable)} (not numbers)")
    return Contents("NumPy", signals_of([array[name].ravel() for name in usable], usable))
