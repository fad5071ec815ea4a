"""The first bytes of each binary format: those that are read, and those for which we name an export."""

import re
from typing import NamedTuple

from myochaos.errors import InputError

UNPACK = "it is a compressed archive; unpack it first"

# The first match gives the module in `formats`. The short signatures come last.
_READ = (
    ("xdf", rb"XDF:"),
    ("wav", rb"(RIFF|RIFX|RF64)....WAVE"),
    ("opensignals", rb"\x89HDF\r\n\x1a\n"),
    ("mat", rb"MATLAB .{119}(IM|MI)"),
    ("edf", rb"(0       |\xffBIOSEMI)(?!.{0,247}\n)"),
    ("numpy", rb"\x93NUMPY"),
    ("zip", rb"PK\x03\x04"),
    ("tdms", rb"TDSm"),
    ("spike2", rb"..\(C\) CED 87"),
    ("brainvision", rb"(\xef\xbb\xbf)?Brain ?Vision [\w -]{0,40}Header File"),
    # MAT version 4, little-endian and big-endian: type, rows, columns, "complex", and the variable's name.
    ("mat", rb"[\0-\x34]\0\0\0.{8}[\0\1]\0\0\0[\2-\x40]\0\0\0[A-Za-z]\w*\0"),
    ("mat", rb"\0\0[\3\4].{9}\0\0\0[\0\1]\0\0\0[\2-\x40][A-Za-z]\w*\0"),
    ("c3d", rb"[\2-\x1f]\x50.{0,21}\0"),
    # AcqKnowledge, in either byte order: the file's revision, from 30 on, and the length of its header.
    ("acq", rb"\0\0([\x1e-\xff]\0\0\0.[^\0]\0\0|\0\0\0[\x1e-\xff]\0\0[^\0].)"),
)


class _Foreign(NamedTuple):
    """A format that is not read. It is known by its first bytes or, if the file is binary, by its suffix."""

    what: str
    advice: str
    start: bytes | None = None
    suffixes: str = ""


_FOREIGN = (
    _Foreign("Delsys EMGworks", "export it as CSV with the Delsys File Utility", rb".{16}datx", ".hpf"),
    _Foreign("Delsys EMGworks 3", "export it as CSV or text with the Delsys File Utility", rb"DEMG"),
    _Foreign("Delsys Trigno Discover", "export it from there as CSV", suffixes=".shpf .delsys"),
    _Foreign("64-bit Spike2", "export it from there as a 32-bit .smr file or as text", rb"S64", ".smrx"),
    _Foreign("CED Signal", "export it from there as text or MAT", rb"CEDFILE", ".cfs"),
    _Foreign("LabChart", "export it from there as text or MAT", rb"CFWB", ".adicht .adidat"),
    _Foreign("OT Bioelettronica", "export it from OTBioLab as MAT or CSV", suffixes=".otb .otb+ .otb4"),
    _Foreign("TMSi Poly5", "export it as EDF or MAT", rb"POLY SAMPLE FILE", ".poly5"),
    _Foreign("BTS", "export it as C3D or as .emt text", rb"\x82K`A\xd3\x11\x84\xca", ".tdf"),
    _Foreign("Motion Analysis", "export it from Cortex as .anc or C3D", suffixes=".anb"),
    _Foreign("Qualisys", "export it from QTM as C3D", suffixes=".qtm"),
    _Foreign("Vicon", "export it from Nexus as C3D or CSV", suffixes=".x1d .x2d"),
    _Foreign("Biometrics DataLOG", "export it from there as text", suffixes=".rwx"),
    _Foreign("Axon", "export it from Clampfit as text", rb"ABF[ 2].{0,8}\0", ".abf"),
    _Foreign("GDF", "convert it to EDF, with BioSig or MNE-Python", rb"GDF \d\.\d", ".gdf"),
    _Foreign("MNE-Python FIF", "export it from there as EDF or BrainVision", suffixes=".fif"),
    _Foreign("BrainVision data", "put its .vhdr header beside it, and open that", suffixes=".eeg"),
    _Foreign("TDMS index", "open the .tdms file beside it", rb"TDSh"),
    _Foreign("Parquet", "save it as CSV", rb"PAR1"),
    _Foreign("Python pickle", "save its array with numpy.savez", rb"\x80[\2-\5]", ".pkl"),
)

_POINTER = "a {} pointer, which stands for a file that was never downloaded; fetch that with `{}`"
_ANNEX = _POINTER.format("git-annex", "git annex get` or `datalad get")
# What a failed download or a copy leaves under the name of a recording.
_STAND_INS = (
    (rb"version https://\S+/spec/v1\s+oid ", _POINTER.format("Git LFS", "git lfs pull")),
    (rb"([./\\]*\.git)?[/\\]annex[/\\]objects[/\\]", _ANNEX),
    (rb"outs:\s+- \w+: ", _POINTER.format("DVC", "dvc pull")),
    (rb"\s*<(?i:!doctype html|html)", "a web page, not a recording; download the raw file itself"),
    (rb"(<\?xml[^>]*>\s*)?<Error>|\d{3}: Not Found\s*$", "a server's error message; download the file again"),
    (
        rb"\0\x05\x16\x07",
        "metadata that macOS keeps beside a file; open the one without '._' before its name",
    ),
    (rb"L\0\0\0\x01\x14\x02\0", "a Windows shortcut; open the file that it points to"),
)


def refuse_stand_in(head: bytes, subject: str = "it") -> None:
    """Raise an InputError if these bytes, or this target of a link, only stand for a recording."""
    for start, what in _STAND_INS:
        if re.match(start, head.removeprefix(b"\xef\xbb\xbf")):
            raise InputError(f"{subject} is {what}")


def reader_for(head: bytes) -> str | None:
    return next((name for name, start in _READ if re.match(start, head, re.S)), None)


def refuse_known(head: bytes, suffix: str = "") -> None:
    """Raise an InputError that names the format and what to do, if it is one that we know and do not read."""
    for known in _FOREIGN:
        if (known.start and re.match(known.start, head, re.S) and b"\0" in head) or (
            suffix.lower() in known.suffixes.split()
        ):
            raise InputError(f"myochaos does not read {known.what} files; {known.advice}")
    if head.startswith((b"\x1f\x8b", b"BZh9", b"\xfd7zXZ", b"7z\xbc\xaf", b"Rar!", b"\x28\xb5\x2f\xfd")):
        raise InputError(UNPACK)
    if head.startswith(b"\xd0\xcf\x11\xe0"):
        raise InputError("it is an old or encrypted Office file; save it as xlsx or CSV")
