"""MicroPython's own benchmarks on the emulated boards, beside the scores published for real ones.

The scores are from MicroPython's pull request 19352. The programs come with the sources of our images.
"""

from collections.abc import Iterator

from hil import pico as rig
from hil.pico.boards import chip_of
from hil.pico.image import build_folder
from myochaos.device.setup.compiler import compile_source

from .harness import CannotRunError, Row

_PUBLISHED_SCORES = {
    ("pico", "bm_chaos"): 154,
    ("pico2", "bm_chaos"): 307,
    ("pico2", "bm_hexiom"): 43.8,
    ("pico2", "bm_nqueens"): 3708,
}
_SIZE = "168, 100"  # perfbench's N and M in the published runs, which choose each program's work
_TOLERANCE = 0.15


def _compiled(board: str, name: str) -> bytes:
    """The program with its runner, compiled on the host as perfbench does it."""
    folder = build_folder(chip_of(board).name) / "perf_bench"
    if not folder.is_dir():
        raise CannotRunError("its programs come with the images that tools/pico_image.py builds")
    parts = [(folder / f"{part}.py").read_text() for part in (name, "benchrun")]
    return compile_source(f"{name}.py", "\n".join([*parts, f"bm_run({_SIZE})"]), architecture="")


def _score(board: str, program: bytes, flash_cache: bool) -> float:
    """Units of work in an emulated second."""
    with rig.EmulatedPico({"bench.mpy": program}, board=board, flash_cache=flash_cache) as pico:
        microseconds, work = pico.exec("import bench").split()[:2]
    return 1e6 * int(work) / int(microseconds)


def run() -> Iterator[Row]:
    for (board, name), published in _PUBLISHED_SCORES.items():
        if reason := rig.missing(board):
            raise CannotRunError(reason)
        program = _compiled(board, name)
        for flash_cache in (True, False):
            score = _score(board, program, flash_cache)
            ratio = score / published
            what = f"`{name}`" if flash_cache else f"`{name}`, with no wait for flash"
            limit = (f"within {_TOLERANCE:.0%}", abs(ratio - 1) <= _TOLERANCE) if flash_cache else ("", None)
            yield Row(what, board, f"{score:.4g}", f"real board {published:g}", f"{ratio:.2f}", *limit)
