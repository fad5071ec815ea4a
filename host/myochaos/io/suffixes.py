"""Checks the extension of an output, so that no file is written under that of another format."""

import os
from pathlib import Path

from myochaos.errors import InputError

EXPORTS = ("csv", "edf", "bdf", "wav", "mat", "npz", "npy")

# Suffixes that stand for no particular format, such as .dat, .bin, .raw and .out, are left out on purpose.
_SUFFIXES = {
    "an XDF file": "xdf",
    "a CSV file": "csv",
    "an EDF file": "edf",
    "a BDF file": "bdf",
    "a WAV file": "wav wave",
    "a MATLAB file": "mat",
    "a NumPy archive": "npz",
    "a NumPy array": "npy",
    "a JSON file": "json jsonl ndjson",
    "an XML file": "xml",
    "a text file": "txt text",
    "a tab-separated file": "tsv",
    "a YAML file": "yaml yml",
    "a settings file": "toml ini",
    "a spreadsheet": "xls xlsx xlsm ods",
    "an HDF5 file": "h5 hdf hdf5",
    "another program's recording": "acq c3d eeg fif gdf hea nwb otb tdms vhdr",
    "another program's data file": "arrow db feather nc parquet rda rdata rds sav sqlite",
    "a Python pickle": "pkl pickle joblib",
    "another program's model": "keras onnx pb pt pth safetensors skops tflite",
    "a program": "c h ipynb m mpy py",
    "an audio or video file": "aac aif aiff avi flac m4a mkv mov mp3 mp4 ogg opus",
    "an image": "bmp eps gif jpeg jpg png svg tif tiff webp",
    "a web page": "htm html",
    "a PDF file": "pdf",
    "a document": "doc docx md odt ppt pptx rst rtf tex",
    "a compressed file or archive": "7z bz2 gz lz4 rar tar tgz xdfz xz zip zst",
}
_KIND_OF_SUFFIX = {suffix: kind for kind, suffixes in _SUFFIXES.items() for suffix in suffixes.split()}
_RECORDINGS = (*EXPORTS, "xdf", "xdfz", "gz", "txt", "tsv", "xlsx", "h5", "hdf5", "c3d", "hea", "acq", "tdms")
_ALSO_ALLOWED = {"csv": "txt text", "json": "txt text", "xml": "txt text", "npz": "zip"}


def suffix_of(path: str | os.PathLike[str]) -> str:
    """The last suffix, in lower case and without its dot."""
    return Path(path).suffix[1:].lower()


def check_suffix(path: str | os.PathLike[str], format: str, about_a_recording: bool = False) -> None:
    """Refuse an output whose extension is that of another format. No suffix, or an unknown one, passes.

    Args:
        path: The output, as the user named it.
        format: What will be written: its usual suffix, such as "xdf" or "json", or "folder".
            A folder that exists already passes under any name.
        about_a_recording: The folder may be named after the recording that it is about, as results/arm.edf.

    Raises:
        InputError: The name is that of another format. The message gives a name that would do.
    """
    path, suffix = Path(path), suffix_of(path)
    promised = _KIND_OF_SUFFIX.get(suffix)
    written = "a folder" if format == "folder" else _KIND_OF_SUFFIX[format]
    if promised in (None, written) or suffix in _ALSO_ALLOWED.get(format, "").split():
        return
    if format == "folder" and (path.is_dir() or (about_a_recording and suffix in _RECORDINGS)):
        return
    stem = path.with_suffix("")
    while suffix_of(stem) in _KIND_OF_SUFFIX:  # as in trial.csv.gz
        stem = stem.with_suffix("")
    remedy = f"name it {stem}" if format == "folder" else f"name it {stem}.{format}"
    if format == "xdf" and suffix in EXPORTS:
        remedy += f", and make {path.name} from that with `myochaos convert`"
    raise InputError(f"{path} is named like {promised}, but {written} would be written; {remedy}")
