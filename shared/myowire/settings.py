"""A board's settings: their defaults, and the check that both sides apply."""

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

    Settings = dict[str, Any]

FEATURE_RATE_HZ = 1000
FEATURE_NAMES = ("rms", "mf", "fuzzyen", "det")
OPTIONAL_FEATURES = ("mav",)  # These are computed only when the setting `features` names them.
MAX_CHANNELS = 16

DEFAULTS: "Settings" = {
    "source": "adc",
    "rate": 1000,
    "channels": 1,
    "pins": [],  # the source's own defaults
    "gain": 0,  # the source's own default
    "input": "electrodes",
    "oversample": 1,
    "raw_every": 1,
    "bits": 12,  # this and the next three describe injected samples
    "signed": False,
    "paced": True,
    "loop_rows": 0,
    "notch": 0,
    "window_ms": 1000,
    "hop_ms": 1000,
    "features": list(FEATURE_NAMES),
    "fuzzy_m": 2,
    "fuzzy_n": 2,
    "fuzzy_r": 0.3,
    "det_m": 9,
    "det_delay": 4,
    "det_neighbors": 50,
    "backend": "auto",
}


class Refusal(Exception):
    """A request that cannot be met. The text says why, and what would do."""


def feature_columns(settings: "Settings") -> tuple[str, ...]:
    """The features that each window has a value for: always the usual four, then the optional ones in use."""
    return FEATURE_NAMES + tuple(name for name in OPTIONAL_FEATURES if name in settings["features"])


def settling_ms(settings: "Settings") -> int:
    """How long after a gap a host's filters take to agree with the board's."""
    return 3000 if settings["notch"] else 500


def changed(settings: "Settings", changes: "Settings") -> "Settings":
    """A copy of `settings` with `changes`, or a Refusal that names the setting at fault."""
    from myowire.limits import apply

    return apply(settings, changes)
