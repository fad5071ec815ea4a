"""MAT and NumPy files. MAT and .npz hold everything, under the same names; .npy holds the samples alone."""

from pathlib import Path
from typing import Any

import numpy as np

from myochaos._core.arguments import argument
from myochaos.errors import InputError
from myochaos.io.formats.variables import VERSION, VERSION_KEY
from myochaos.io.recording import Recording
from myochaos.io.writers.losses import warn_of_lost_metadata

_MAT_BYTES = 1 << 31


def write(recording: Recording, path: Path, format: str) -> None:
    with path.open("wb") as file:
        if format == "npy":
            lost = [f"the rate ({recording.rate:g} Hz)", "names", "units"]
            lost += [name for name in ("markers", "decisions", "axes") if getattr(recording, name)]
            warn_of_lost_metadata(recording, ".npy", *lost)
            np.save(file, recording.samples)
        elif format == "npz":
            np.savez_compressed(file, **_variables(recording, str))
        else:
            from scipy.io import savemat

            if recording.samples.nbytes >= _MAT_BYTES:
                raise InputError(
                    "a MAT v5 array holds under 2 GiB; write .npz, "
                    f"or a part with {argument('start')} and {argument('end')}"
                )
            savemat(file, _variables(recording, object), do_compression=True, oned_as="row")


def _variables(recording: Recording, text_type: type) -> dict[str, Any]:
    """Text of type `object` becomes a cell array in MATLAB."""
    times, texts, confidences, strengths = (
        zip(*recording.decisions, strict=True) if recording.decisions else [()] * 4
    )
    rows = np.array(recording.axis_values, np.float64).reshape(-1, 1 + len(recording.axes))
    axes = {"axes": np.array(recording.axes, text_type), "axis_times": rows[:, 0], "axis_values": rows[:, 1:]}
    return {
        "samples": recording.samples,
        "rate": recording.rate,
        "channels": np.array(recording.channels, text_type),
        "units": np.array(recording.units, text_type),
        "marker_times": np.array([time for time, _ in recording.markers], np.float64),
        "marker_texts": np.array([text for _, text in recording.markers], text_type),
        "rails": np.array(recording.rails or (), np.float64).reshape(-1, 2),
        "simulated": recording.simulated,
        "start_time": recording.start_time.isoformat() if recording.start_time else "",
        "device": recording.device,
        "notch": float(recording.notch or 0),
        "decision_times": np.array(times, np.float64),
        "decision_texts": np.array(texts, text_type),
        "decision_confidences": np.array(confidences, np.float64),
        "decision_strengths": np.array(strengths, np.float64),
        **(axes if recording.axes else {}),
        VERSION_KEY: VERSION,
    }
