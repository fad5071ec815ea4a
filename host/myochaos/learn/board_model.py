"""A model in the form that a board takes: in the board's counts, with integer weights."""

import json
from collections.abc import Mapping
from typing import Any

import numpy as np

from myochaos._core.checks import Floats
from myochaos._core.warn import warn
from myochaos.errors import InputError
from myochaos.features.board_rate import board_rate
from myochaos.io.own import Header
from myochaos.learn.model import Model
from myochaos.learn.model.versions import VERSIONS, feature_rate
from myowire import messages
from myowire.decisions import clip_levels
from myowire.settings import FEATURE_RATE_HZ, MAX_CHANNELS

_MAX_LABELS = 64
_MICROVOLTS = {"uV": 1.0, "µV": 1.0, "μV": 1.0, "mV": 1e3, "V": 1e6}
_PLAIN = ("", "counts")
_NEEDS = ("source", "rate", "oversample", "channels", "pins", "gain", "notch")


def needed_settings(model: Model, is_played: bool = False) -> dict[str, Any]:
    """The settings that a board must have for this model. Raises an InputError if no board can run it.

    A signal that `is_played` from a file or an LSL stream is resampled, so its own rate may be any.
    """
    rate, channels = round(model.rate / 1000) * 1000, len(model.channels)
    if not 1000 <= rate <= 8000 or abs(model.rate / rate - 1) > 0.005:
        trained, rate = f"the model was trained at a rate of {model.rate:g} Hz", board_rate(model.rate)
        if not is_played:
            raise InputError(
                f"{trained}, and a board's ADC has 1000, 2000, ... 8000; run it on virtual:FILE or lsl:NAME, "
                "or record the trials with `myochaos collect`"
            )
        if feature_rate(model) < FEATURE_RATE_HZ:
            raise InputError(f"{trained} by an earlier myochaos, so no board can run it; train it again")
    for what, value, least, most in (
        ("channels", channels, 1, MAX_CHANNELS),
        ("labels", len(model.labels), 2, _MAX_LABELS),
        ("ms a window", model.window_ms, 32, 4096),
        ("ms between decisions", model.hop_ms, 10, 10000),
    ):
        if not least <= value <= most:
            raise InputError(f"the model has {value} {what}, and a board takes {least} to {most}")
    return {"rate": rate, "channels": channels, "notch": model.notch}


def converter_settings(model: Model, chosen: Mapping[str, Any]) -> dict[str, Any]:
    """Those of the model's `converter` that a board should get, beside what the user has `chosen`.

    Gain and pins mean something only for their own source, so choosing another source leaves none.
    """
    if chosen.get("source", model.converter.get("source")) != model.converter.get("source"):
        return {}
    return {name: value for name, value in model.converter.items() if name not in chosen}


def assignments(settings: Mapping[str, Any]) -> str:
    """Board settings as `--set` takes them, with spaces between."""
    return " ".join(
        f"{name}={','.join(map(str, value)) if isinstance(value, list) else value}"
        for name, value in settings.items()
    )


def _warn_of_other_converter(model: Model, settings: dict[str, Any]) -> None:
    trained = {name: value for name, value in model.converter.items() if settings[name] != value}
    if trained and settings["source"] != "injected":
        warn(
            f"the model's trials were recorded with {assignments(trained)}, and the board has "
            f"{assignments({name: settings[name] for name in trained})}; it may decide worse"
        )


def _scales(model: Model, header: Header) -> list[float]:
    """The factor from each channel's counts to the model's unit."""
    scales = []
    for own, unit, scale in zip(model.units, header.units, header.scales, strict=True):
        if own in _MICROVOLTS and unit in _MICROVOLTS:
            scale *= _MICROVOLTS[unit] / _MICROVOLTS[own]
        elif own != unit and not (own in _PLAIN and unit in _PLAIN):
            raise InputError(
                f"the model's scale is {own or 'counts'}, and this board's is {unit or 'counts'}; "
                "train it on trials from this board"
            )
        scales.append(scale)
    if model.rails and header.rails and model.units[0] in _PLAIN:
        own, given = np.ptp(model.rails), np.ptp(header.rails[0]) * scales[0]
        if abs(given - own) > 0.01 * own:
            raise InputError(
                f"the model's scale is that of a converter of {own + 1:.0f} counts, and this board's has "
                f"{given + 1:.0f}; train it on trials from this board"
            )
    return scales


def _clip_levels(model: Model, header: Header, scales: Floats, saturation: Floats) -> list[list[int]]:
    """Where each channel of a played recording clips, in counts: at the nearest rail that is known."""
    known = [np.tile(clip_levels(header.stream["low"], header.stream["high"], True), (len(scales), 1))]
    if header.rails:
        known.append(np.array(header.rails))
    elif model.rails:
        known.append(np.outer(1 / scales, model.rails))
    levels = np.array([*known, saturation])
    return np.rint(np.c_[levels[..., 0].max(axis=0), levels[..., 1].min(axis=0)]).astype(int).tolist()


def packaged(
    model: Model, header: Header, hook: str | None = None, saturation: Floats | None = None
) -> bytes:
    """The model and the hook as the bytes to upload to the board that `header` describes.

    `saturation` is that of the counts, if the board plays a recording.
    """
    needed = needed_settings(model, header.settings["source"] == "injected")
    if header.settings["rate"] == board_rate(model.rate):  # A file of 1003 Hz is played at 2000.
        del needed["rate"]
    elif model.rate != needed["rate"] == board_rate(model.rate):
        raise InputError(
            f"the model is for a signal of {model.rate:g} Hz, which is played at {needed['rate']} Hz, and "
            f"this one runs at {header.settings['rate']} Hz; train on trials of this signal's rate"
        )
    for name, value in needed.items():
        if header.settings[name] != value:
            raise InputError(f"the model needs {name} {value}; got {header.settings[name]}")
    scales = np.array(_scales(model, header))
    _warn_of_other_converter(model, header.settings)
    names = "version", "labels", "window_ms", "hop_ms", "threshold", "rest"
    fields = {name: getattr(model, name) for name in names} | {"full": model.full.tolist()}
    fields |= VERSIONS[model.version].to_integers(model, scales)
    if saturation is not None:
        fields["clip"] = _clip_levels(model, header, scales, saturation)
    fields |= {"needs": {name: header.settings[name] for name in _NEEDS}, "hook": hook}
    data = json.dumps(fields, separators=(",", ":"), ensure_ascii=False).encode()
    if len(data) > messages.MAX_MODEL_BYTES:
        raise InputError(
            f"model and hook take {len(data)} bytes, and a board takes {messages.MAX_MODEL_BYTES}"
        )
    return data


def unpackaged(fields: dict[str, Any], header: Header) -> Model:
    """The model that a board ran, in its counts. Damage gives ValueError, TypeError or KeyError."""
    labels, channels = tuple(map(str, fields["labels"])), header.channels
    return Model(
        labels=labels,
        channels=channels,
        rate=header.settings["rate"],
        units=("counts",) * len(channels),
        rails=None,
        window_ms=int(fields["window_ms"]),
        hop_ms=int(fields["hop_ms"]),
        notch=header.settings["notch"],
        threshold=float(fields["threshold"]),
        rest=float(fields["rest"]),
        full=np.array(fields["full"], float).reshape(len(labels)),
        **VERSIONS[fields["version"]].from_integers(fields, len(labels), len(channels)),
    )


def board_clip_levels(header: Header) -> Floats | None:
    """The levels at which the board's model saw clipping, shape (n_channels, 2). None for older firmware."""
    if not header.stream.get("detects_clipping"):
        return None
    usual = clip_levels(header.stream["low"], header.stream["high"], header.settings["source"] == "injected")
    levels = (header.model or {}).get("clip") or [usual] * len(header.channels)
    return np.array(levels, float).reshape(len(header.channels), 2)
