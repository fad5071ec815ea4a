"""MATLAB files: versions 4 to 7 through SciPy, and 7.3, which is HDF5, through h5py."""

import struct
from collections.abc import Iterator
from dataclasses import dataclass
from functools import partial
from io import BytesIO
from itertools import islice
from math import prod
from pathlib import Path
from typing import Any

import numpy as np

from myochaos._core.warn import warn
from myochaos._core.wording import listed
from myochaos.errors import InputError
from myochaos.io import limits
from myochaos.io.contents import Contents, FormatOptions
from myochaos.io.formats import labchart
from myochaos.io.formats.hdf5 import attribute_text, load_dataset
from myochaos.io.formats.variables import MIN_SAMPLES, Numbers, contents_of
from myochaos.io.libraries import damaged

_HEADER_BYTES = 128
_MAX_DEPTH = 8
_MAX_VARIABLES = 20_000


@dataclass(frozen=True)
class _Object:
    """An instance of a MATLAB class, such as a table or a string. Only MATLAB can decode it."""

    kind: str


_Found = Iterator[tuple[str, Numbers | list[str] | _Object]]


def read(path: Path, options: FormatOptions) -> Contents:
    with path.open("rb") as file:
        header = file.read(_HEADER_BYTES)
    if header.startswith(b"MATLAB") and header[124:126] in (b"\x00\x02", b"\x02\x00"):
        import h5py

        with damaged("MAT"):
            file = h5py.File(path, "r")
        with file:
            with damaged("MAT"):
                found = dict(islice(_walk_hdf5("", file, 0), _MAX_VARIABLES))
            return _contents(found, "MATLAB v7.3", options)
    is_v5 = header.startswith(b"MATLAB")
    with damaged("MAT"):
        files = _one_variable_files(path) if is_v5 else [path.read_bytes()]
        found = dict(islice((item for data in files for item in _load(data)), _MAX_VARIABLES))
    return _contents(found, "MATLAB v5" if is_v5 else "MATLAB v4", options)


def _contents(found: dict[str, Numbers | list[str] | _Object], kind: str, options: FormatOptions) -> Contents:
    variables = {name: value for name, value in found.items() if not isinstance(value, _Object)}
    objects = listed(
        [f"{name} ({value.kind})" for name, value in found.items() if isinstance(value, _Object)]
    )
    has_signal = any(isinstance(value, Numbers) and value.size >= MIN_SAMPLES for value in variables.values())
    if objects and (not has_signal or isinstance(found.get(options.variable or ""), _Object)):
        raise InputError(
            f"MATLAB objects are not read, and it holds {objects}; in MATLAB, save a plain array, as with "
            "emg = table2array(T); save('emg.mat', 'emg'), or write a CSV file with writetable"
        )
    if objects:
        warn(f"left out: the MATLAB object {objects}; save it as a plain array if it holds the EMG")
    if labchart.matches(variables) and options.variable != "data":
        return labchart.contents_of(variables, options)
    return contents_of(variables, kind, options)


def _one_variable_files(path: Path) -> Iterator[bytes]:
    """Each variable as a file of its own, so that an object cannot hide the others from SciPy."""
    size = path.stat().st_size
    with path.open("rb") as file:
        header, position = file.read(_HEADER_BYTES), _HEADER_BYTES
        while len(tag := file.read(8)) == 8:
            (length,) = struct.unpack_from("<I" if header[126:128] == b"IM" else ">I", tag, 4)
            if position + 8 + length > size:
                break
            yield header + tag + file.read(length)
            position += 8 + length
    if position == _HEADER_BYTES:
        raise InputError("this MAT file is empty, or cut off or damaged inside its first variable")
    if position < size:
        warn("the file is cut off inside a variable; only those before it are read")


def _load(data: bytes) -> _Found:
    from scipy.io import loadmat, whosmat

    try:
        listing = whosmat(BytesIO(data))
    except TypeError:  # an object has no shape
        listing = []
    for name, shape, kind in listing:
        values = prod(shape) * (kind != "sparse")
        if limits.is_implausible(values, 1.1 * len(data)):
            raise InputError(f"{name} claims {values:,} values in {len(data):,} bytes: it is damaged")
        limits.check_size(values, 1)
        limits.check_memory(values)
    for name, value in loadmat(BytesIO(data)).items():
        if not name.startswith("__"):
            yield from _walk(name, value, 0)


def _element(name: str, index: int, count: int, brackets: str) -> str:
    return name if count == 1 and brackets == "()" else f"{name}{brackets[0]}{index + 1}{brackets[1]}"


def _walk(name: str, value: Any, depth: int) -> _Found:
    if not isinstance(value, np.ndarray) or depth > _MAX_DEPTH:
        return
    items = value.ravel(order="F")
    if type(value).__name__ == "MatlabOpaque":
        # SciPy gives the variable's name, the type system and the class; newer versions omit the first.
        texts = [x.decode(errors="replace") if isinstance(x, bytes) else x for x in items[0]]
        texts = [text for text in texts if isinstance(text, str)] or ["object"]
        yield texts[0] if name == "None" else name, _Object(texts[-1])
    elif value.dtype.kind in "biuf":
        yield name, Numbers(value.shape, lambda: value)
    elif value.dtype.kind == "U":
        yield name, [str(text).strip(" \0") for text in items]
    elif value.dtype.names:
        for index, item in enumerate(items):
            for field in value.dtype.names:
                yield from _walk(f"{_element(name, index, len(items), '()')}.{field}", item[field], depth + 1)
    elif value.dtype.kind == "O":
        if all(isinstance(item, np.ndarray) and item.dtype.kind == "U" for item in items):
            yield name, ["".join(item.ravel()) for item in items]
        else:
            for index, item in enumerate(items):
                yield from _walk(_element(name, index, len(items), "{}"), item, depth + 1)


def _walk_hdf5(name: str, node: Any, depth: int) -> _Found:
    import h5py

    kind = attribute_text(node, "MATLAB_class")
    if depth > _MAX_DEPTH or "MATLAB_sparse" in node.attrs:
        return
    if "MATLAB_object_decode" in node.attrs:
        yield name, _Object(kind)
    elif isinstance(node, h5py.Group):
        for key in map(str, node):
            if not key.startswith("#") and isinstance(node.get(key, getlink=True), h5py.HardLink):
                yield from _walk_hdf5(f"{name}.{key}" if name else key, node[key], depth + 1)
    elif "MATLAB_empty" in node.attrs:
        return
    elif kind == "char":
        yield name, _hdf5_texts(node)
    elif node.dtype.kind in "biuf":
        yield name, Numbers(node.shape[::-1], partial(_hdf5_array, node))
    elif h5py.check_ref_dtype(node.dtype) and node.size <= _MAX_VARIABLES:
        items = [node.file[reference] for reference in np.ravel(node[()])]
        if all(attribute_text(item, "MATLAB_class") == "char" for item in items):
            yield name, ["".join(_hdf5_texts(item)) for item in items]
            return
        # Without a class of its own, it is one field of an array of structures.
        parent, _, field = name.rpartition(".")
        for index, item in enumerate(items):
            path = f"{name}{{{index + 1}}}" if kind else f"{parent}({index + 1}).{field}"
            yield from _walk_hdf5(path, item, depth + 1)


def _hdf5_array(dataset: Any) -> Any:
    """HDF5 holds MATLAB's axes in reverse."""
    with damaged("MAT"):
        return load_dataset(dataset).T


def _hdf5_texts(dataset: Any) -> list[str]:
    if "MATLAB_empty" in dataset.attrs:
        return []
    rows = np.atleast_2d(_hdf5_array(dataset)).astype("<u2")
    return [row.tobytes().decode("utf-16-le", "replace").strip(" \0") for row in rows]
