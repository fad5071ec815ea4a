"""The values that each setting may take. A board keeps this code only while it is being configured."""

from myowire.settings import (
    DEFAULTS,
    FEATURE_NAMES,
    FEATURE_RATE_HZ,
    MAX_CHANNELS,
    OPTIONAL_FEATURES,
    Refusal,
)

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

    from myowire.settings import Settings

_CHOICES = {
    "source": ("adc", "ads1292", "ads1298", "ads1299", "injected"),
    "rate": (1000, 2000, 3000, 4000, 5000, 6000, 7000, 8000),
    "input": ("electrodes", "shorted", "test"),
    "signed": (False, True),
    "paced": (False, True),
    "notch": (0, 50, 60),
    "backend": ("auto", "thumb", "viper", "ulab"),
}
_FEATURES = FEATURE_NAMES + OPTIONAL_FEATURES
_WHOLE = {
    "channels": (1, MAX_CHANNELS),
    "gain": (0, 24),
    "oversample": (1, 8),
    "raw_every": (1, 3600),
    "bits": (12, 24),
    "loop_rows": (0, 4096),
    "window_ms": (64, 4096),
    "hop_ms": (10, 10000),
    "fuzzy_m": (1, 4),
    "det_m": (1, 16),
    "det_delay": (1, 16),
    "det_neighbors": (1, 200),
}
_REAL = {"fuzzy_n": (1, 5), "fuzzy_r": (0.05, 2)}


def _allowed(name: str, value: "Any") -> str:
    """An empty string if the value is valid, and otherwise a description of the valid values."""
    if name in _CHOICES:
        choices = _CHOICES[name]
        fits = type(value) is type(choices[0]) and value in choices
        return "" if fits else "one of " + ", ".join(str(choice) for choice in choices)
    if name in _WHOLE:
        low, high = _WHOLE[name]
        return "" if type(value) is int and low <= value <= high else f"a whole number from {low} to {high}"
    if name in _REAL:
        low, high = _REAL[name]
        return "" if type(value) in (int, float) and low <= value <= high else f"from {low} to {high}"
    listed = isinstance(value, (list, tuple)) and len(value) <= 32
    if name == "features":
        fits = listed and all(item in _FEATURES for item in value)
        return "" if fits else "a list out of " + ", ".join(_FEATURES)
    return "" if listed and all(type(pin) in (int, str) for pin in value) else "a list of pins"


def apply(settings: "Settings", changes: "Settings") -> "Settings":
    """See `settings.changed`."""
    result = dict(settings)
    for name, value in changes.items():
        if name not in DEFAULTS:
            raise Refusal(f"there is no setting '{name}'; there are " + ", ".join(sorted(DEFAULTS)))
        allowed = _allowed(name, value)
        if allowed:
            raise Refusal(f"{name} must be {allowed}; got " + repr(value)[:60])
        result[name] = value
    result["features"] = [name for name in _FEATURES if name in result["features"]]
    if result["oversample"] > 1 and (result["rate"] != FEATURE_RATE_HZ or result["source"] == "injected"):
        raise Refusal("oversample above 1 is for a converter with rate 1000; set oversample 1")
    needed = (result["det_m"] - 1) * result["det_delay"] + result["det_neighbors"] + 1
    if "det" in result["features"] and result["window_ms"] < needed:
        raise Refusal(f"DET with these parameters needs a window of at least {needed} ms")
    return result
