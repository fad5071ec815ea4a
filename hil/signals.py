"""Real EMG as a Pico's ADC would see it."""

from pathlib import Path

import numpy as np
from scipy.signal import resample_poly

from myochaos.device.playback import Playback, prepare
from myochaos.io import Recording, read


def real_emg(data: Path, channels: int, seconds: int, rate: int = 8000) -> Playback:
    """PLUX's biceps recording, from 16 bits at 1 kHz to 12 bits at `rate`. Channels start 25 s apart."""
    whole = read(data / "plux" / "emg_fatigue.h5").samples[:, 0]
    stretches = np.stack(
        [whole[(5 + 25 * channel) * 1000 :][: seconds * 1000] for channel in range(channels)]
    )
    counts = np.rint(2048 + resample_poly(stretches.T - whole.mean(), rate // 1000, 1) / 16).clip(0, 4095)
    names = tuple(f"ch{channel + 1}" for channel in range(channels))
    return prepare(Recording(counts, rate, names, ("counts",) * channels), "emg_fatigue.h5")
