"""The signal that `bench` measures with. Users keep it as a file, so a change must keep finding the old one.

Times are in seconds from its start. The multisine comes first and last, so that its phases give the clock's
error over a long interval. The stretches that are measured leave time for an amplifier to settle.
"""

import io
import os
from pathlib import Path

import numpy as np
from scipy.io import wavfile
from scipy.signal import max_len_seq

from myochaos._core.checks import Floats, as_path
from myochaos.errors import InputError
from myochaos.io.atomic import atomic_path
from myochaos.io.suffixes import check_suffix

SECONDS = 34.0
WINDOW_S = 6.0
MULTISINES_S, SILENCE_S = (1.3, 26.8), 19.8  # where the three measured stretches of WINDOW_S start
TONE_S, TONE_WINDOW_S = 16.4, 2.2
CODE_S, CHIP_S = 7.75, 0.25
CODE = max_len_seq(5)[0].astype(np.float64)  # The tone is switched by it, which marks the stimulus's place.
TONE_HZ = 79.0  # Its first harmonics, and their aliases at usual rates, miss those of the mains.
LINE_AMPLITUDE = 0.03

_WAV_RATE = 48_000
_RAMP_S = 0.04


def _lines() -> Floats:
    """Eight an octave, and 0.5 Hz apart at least. All are whole periods of a window, and avoid the mains."""
    lines = np.unique(np.round(2 * 0.5 * 2 ** (np.arange(105) / 8)) / 2)
    for mains in (50, 60):
        offset = lines - mains * np.round(lines / mains)
        lines = np.where((np.abs(offset) < 2) & (lines > 2), lines - offset + np.copysign(2, offset), lines)
    return np.unique(lines)


LINES_HZ = _lines()


def stimulus(t: Floats) -> Floats:
    """The signal at the times `t`. Its peak is 1, which the tone reaches and the multisine does not."""

    def gate(start: float, end: float) -> Floats:
        return np.sin(np.pi / 2 * np.clip(np.minimum(t - start, end - t) / _RAMP_S + 0.5, 0, 1)) ** 2

    edges = CODE_S + CHIP_S * np.flatnonzero(np.diff(CODE, prepend=0, append=0))
    keying = sum((gate(*pair) for pair in edges.reshape(-1, 2)), gate(15.75, 18.75))
    x, bursts = keying * np.sin(2 * np.pi * TONE_HZ * t), gate(0.5, 7.5) + gate(26.0, 33.0)
    on = bursts > 0
    times, again = np.unique(np.round(t[on] % 2, 10), return_inverse=True)  # The multisine repeats after 2 s.
    lines = (np.sin(2 * np.pi * (hz * times + 0.382 * k * k)) for k, hz in enumerate(LINES_HZ))
    x[on] += LINE_AMPLITUDE * bursts[on] * sum(lines, np.zeros(len(times)))[again]
    return x


def write_stimulus(path: str | os.PathLike[str]) -> Path:
    """Write the signal that `bench` measures an amplifier with, for a sound card or a generator.

    It lasts 34 s, as 16-bit mono WAV at 48 kHz, and its peak is the full scale. It holds sines from 0.5 Hz
    to 4.1 kHz, a tone of 79 Hz and silence. No person may be connected to the amplifier meanwhile.

    Args:
        path: The file to write. One that holds anything else is not replaced.

    Returns:
        The path.

    Examples:
        >>> myochaos.write_stimulus("stimulus.wav").stat().st_size // 1000
        3264
    """
    path, wav = as_path(path, "path"), io.BytesIO()
    check_suffix(path, "wav")
    x = stimulus(np.arange(round(SECONDS * _WAV_RATE)) / _WAV_RATE)
    wavfile.write(wav, _WAV_RATE, np.rint(32767 * x).astype(np.int16))
    if path.is_file() and path.stat().st_size and path.read_bytes() != wav.getvalue():
        raise InputError(f"{path} exists and is not the stimulus; remove it, or choose another name")
    with atomic_path(path) as temporary:
        temporary.write_bytes(wav.getvalue())
    return path
