"""Chooses the code for each feature. A module is imported only if it is used, as its code takes heap.

This is setup code: see `heap`.
"""

import sys

from micropython import const

from myowire.settings import OPTIONAL_FEATURES, Refusal

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

    from myowire.settings import Settings

_ARCHITECTURE = getattr(sys.implementation, "_mpy", 0) >> 10 & 15  # 0 where no machine code is emitted
_ARM_V6M = const(4)
_ARM_V7EM = const(6)  # From here on there are DSP instructions, as on a Cortex-M4, M7 or M33.
_ARM_V7EMDP = const(8)
_DSP_MODULES = ("distances",)

# The module and the class of each feature.
_FEATURES = {
    "rms": ("feature", "Rms"),
    "mf": ("median_frequency", "MedianFrequency"),
    "fuzzyen": ("fuzzy_entropy", "FuzzyEntropy"),
    "det": ("determinism", "Determinism"),
    "mav": ("mean_absolute_value", "MeanAbsoluteValue"),
}


def available() -> list[str]:
    """This board's back ends, the fastest first. Without an emitter, "viper" is the same code as bytecode."""
    names = ["thumb", "viper"] if _ARM_V6M <= _ARCHITECTURE <= _ARM_V7EMDP else ["viper"]
    try:
        __import__("ulab")
    except ImportError:
        return names
    names.insert(len(names) if _ARCHITECTURE else 0, "ulab")
    return names


def chosen(settings: "Settings") -> str:
    name = settings["backend"]
    if name == "auto":
        return available()[0]
    if name not in available():
        raise Refusal(f"this board has no back end '{name}'; it has " + ", ".join(available()))
    return name


def has_fast_fuzzy(settings: "Settings") -> bool:
    return settings["fuzzy_m"] == 2 and settings["fuzzy_n"] == 2


def _module(name: str) -> "Any":
    return __import__("myonode.features." + name, None, None, ["*"])


def load(name: str, settings: "Settings") -> "Any":
    """Import a feature's code and return its class. Call this before the buffers are allocated."""
    module, kind = _FEATURES[name]
    all_pairs = name == "fuzzyen" and not has_fast_fuzzy(settings)
    if name in OPTIONAL_FEATURES:  # These have one implementation for all back ends.
        pass
    elif chosen(settings) == "ulab" or (
        all_pairs and settings["backend"] == "auto" and "ulab" in available()
    ):
        module = "with_ulab"
    elif all_pairs:
        module, kind = "fuzzy_pairs", "FuzzyPairs"
    elif name != "rms":
        loops(module, settings)
        if name == "det" and uses_thumb(settings):
            loops("distances", settings)
    return getattr(_module(module), kind)


def loops(module: str, settings: "Settings") -> "Any":
    """The module that holds the inner loops of `module`."""
    if not uses_thumb(settings):
        return _module("viper." + module)
    return _module(("dsp." if uses_dsp(settings) and module in _DSP_MODULES else "thumb.") + module)


def uses_thumb(settings: "Settings") -> bool:
    return available()[0] == "thumb" and settings["backend"] != "viper"


def uses_dsp(settings: "Settings") -> bool:
    return _ARCHITECTURE >= _ARM_V7EM and uses_thumb(settings)
