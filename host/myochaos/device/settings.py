"""The board settings that a caller has chosen, checked before any board is opened."""

from collections.abc import Mapping
from numbers import Real
from typing import Any

from myochaos._core.arguments import argument
from myochaos._core.checks import as_positive, to_float, to_samples
from myochaos.errors import InputError
from myowire.settings import DEFAULTS, Refusal, changed


def chosen_settings(
    settings: Mapping[str, Any] | None,
    *,
    rate: float | None = None,
    channels: int | None = None,
    window: float | None = None,
    hop: float | None = None,
    notch: int | None = None,
) -> dict[str, Any]:
    """`settings` with those that have an argument of their own. `window` and `hop` are in seconds."""
    if not isinstance(settings, Mapping | None):
        raise InputError(f"{argument('settings')} must be a dict of settings by name; got {settings!r}")
    chosen: dict[str, Any] = {} if notch is None else {"notch": notch}
    if window is not None:
        chosen["window_ms"] = chosen["hop_ms"] = to_samples(as_positive(window, argument("window")), 1000)
    if hop is not None:
        chosen["hop_ms"] = to_samples(as_positive(hop, argument("hop")), 1000)
    chosen.update(settings or {})
    for name, value in (("rate", rate), ("channels", channels)):
        if value is not None:
            chosen[name] = int(value) if isinstance(value, Real) and to_float(value).is_integer() else value
    return chosen


def checked(changes: dict[str, Any]) -> dict[str, Any]:
    """The default settings with these changes. Raises an InputError if a value is invalid."""
    try:
        # Each is checked alone, because whether they fit together depends on the board's stored settings.
        for name, value in changes.items():
            changed(DEFAULTS | {"window_ms": 4096, "features": []}, {name: value})
    except Refusal as refusal:
        raise InputError(str(refusal)) from None
    return DEFAULTS | changes
