"""MAT and NumPy files. MAT and .npz hold everything, under the same names; .npy holds the samples alone."""

from pathlib import Path
from typing import Any

import numpy as np

from myochaos.errors import InputError
from myochaos.io.formats.variables import VERSION, VERSION_KEY
from myochaos.io.messages import warn
from myochaos.io.recording import Recording

_MAT_BYTES = 1 << 31


def write(recording: Recording, path: Path, format: str) -> None:
    with path.open("wb") as file:
        if format == "npy":
            lost = ["names", "units", *["markers"] * bool(recording.markers)]
            lost += ["the label that the signal is simulated"] * recording.simulated
            warn(f".npy has no room for the rate ({recording.rate:g} Hz), {', '.join(lost)}; .npz keeps them")
            np.save(file, recording.samples)
        elif format == "npz":
            np.savez_compressed(file, **_variables(recording, str))
        else:
            from scipy.io import savemat

            if recording.samples.nbytes >= _MAT_BYTES:
                raise InputError(
                    "a MAT v5 array holds under 2 GiB; write .npz, or a part with --start and --end"
                )
            savemat(file, _variables(recording, object), do_compression=True, oned_as="row")


def _variables(recording: Recording, text_type: type) -> dict[str, Any]:
    """Text of type `object` becomes a cell array in MATLAB."""
    return {
        "samples": recording.samples,
        "rate": recording.rate,
        "channels": np.array(recording.channels, text_type),
        "units": np.array(recording.units, text_type),
        "marker_times": np.array([time for time, _ in recording.markers], np.float64),
        "marker_texts": np.array([text for _, text in recording.markers], text_type),
        "rails": np.array(recording.rails or (), np.float64).reshape(-1, 2),
        "simulated": recording.simulated,
        VERSION_KEY: VERSION,
    }
