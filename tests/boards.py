"""The helpers that these tests share with hil/."""

from hil.boards import (
    edited,
    hard_signals,
    heed_hang_ups,
    noise,
    playback,
    playing,
    recorded,
    recording_process,
    wait_until,
)

__all__ = [
    "edited",
    "hard_signals",
    "heed_hang_ups",
    "noise",
    "playback",
    "playing",
    "recorded",
    "recording_process",
    "wait_until",
]
