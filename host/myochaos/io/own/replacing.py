"""Recording over a file, which is kept under another name until the new recording is whole."""

import os
import shutil
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from itertools import count
from pathlib import Path

from myochaos._core.warn import warn
from myochaos.io.atomic import move_into_place
from myochaos.io.own.lock import open_locked
from myochaos.io.own.writer import Writer


@contextmanager
def replacing(path: Path, open_writer: Callable[[], Writer]) -> Iterator[Writer]:
    """A run without samples puts the old file back. One that fails or is killed later leaves both files."""
    if not path.is_file() or not path.stat().st_size:
        with open_writer() as writer:
            yield writer
        return
    open_locked(path, "ab").close()  # A file that another program is recording to is refused.
    final = Path(os.path.realpath(path))
    names = (final.with_name(f"{final.stem[:60]}.old{number}{final.suffix}") for number in count(1))
    old = final.rename(next(name for name in names if not name.exists()))
    writer, is_whole = None, False
    try:
        with open_writer() as writer:
            yield writer
        is_whole = True
    except KeyboardInterrupt:  # It is the usual end of a run, and the writer has closed the file.
        is_whole = True
        raise
    finally:
        if writer is None or not writer.n_samples:
            move_into_place(old, final)
            warn(f"nothing was recorded, so {path} is left as it was")
        elif is_whole:
            with suppress(OSError):  # Not every file system has permissions.
                shutil.copymode(old, final)
            old.unlink()
        else:
            warn(f"the run did not finish, so the earlier {path.name} is kept as {old}")
