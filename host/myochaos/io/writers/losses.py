"""One warning for all that a recording has and a format cannot store."""

from myochaos._core.warn import warn
from myochaos.io.recording import Recording


def warn_of_lost_metadata(recording: Recording, format_name: str, *others: str) -> None:
    """For a format without a header. `others` names what else it drops."""
    lost = list(others)
    if recording.start_time:
        lost.append(f"the start time ({recording.start_time.isoformat(' ')})")
    if recording.device:
        lost.append(f"the device ({recording.device})")
    if recording.notch:
        lost.append(f"the mains frequency ({recording.notch:g} Hz)")
    if recording.rails:
        lost.append("the ADC's range")
    if recording.simulated:
        lost.append("the mark that the signal is simulated")
    if lost:
        warn(f"{format_name} cannot store {', '.join(lost)}; write MAT or .npz for that")
