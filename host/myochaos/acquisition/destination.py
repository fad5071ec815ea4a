"""Where a run is recorded to. Only XDF can be appended to and verified, so other formats are made from it."""

import os
from pathlib import Path

from myochaos.errors import InputError
from myochaos.io import export
from myochaos.io.libraries import extra
from myochaos.io.own.lock import open_locked
from myochaos.io.own.writer import refuse_existing
from myochaos.io.suffixes import EXPORTS, check_suffix, suffix_of


class Destination:
    """Made before the board is opened. `format` is that of `output`, or None if that is the `xdf`."""

    def __init__(self, output: Path, overwrite: bool) -> None:
        self.output, self._overwrite = output, overwrite
        self.format = suffix_of(output) if suffix_of(output) in EXPORTS else None
        self.xdf = output.with_name(f"{output.name}.xdf") if self.format else output
        check_xdf(self.xdf, overwrite)
        if self.format:
            export.refuse_existing(output, overwrite)
        if self.format in ("edf", "bdf"):
            extra("edfio", "EDF and BDF")
        if not output.parent.is_dir() or not os.access(output.parent, os.W_OK):
            raise InputError(f"{output}: there is no folder {output.parent} that can be written to")

    def export(self) -> None:
        export.write(self.xdf, self.output, self.format, overwrite=self._overwrite)


def check_xdf(path: Path, overwrite: bool) -> None:
    if path.is_dir():
        raise InputError(f"{path} is a folder; name a file")
    check_suffix(path, "xdf")
    if path.exists():
        if not overwrite:
            raise refuse_existing(path)
        if not path.is_file():
            raise InputError(f"{path} is not a regular file; name one")
        open_locked(path, "ab").close()
