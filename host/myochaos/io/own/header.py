"""What a recording says of itself, as the XML of its stream headers."""

import json
import re
from dataclasses import dataclass, fields
from typing import Any
from xml.etree import ElementTree

from myochaos.errors import InputError
from myochaos.features import catalog
from myowire.settings import DEFAULTS, Refusal, changed, feature_columns

FORMAT_VERSION = 1
EMG, FEATURES, MARKERS, DECISIONS, FLAGS, AXES = 1, 2, 3, 4, 5, 6

_NOT_XML = re.compile("[\x00-\x08\x0b-\x1f\ud800-\udfff\ufffe\uffff]")


@dataclass(frozen=True)
class Header:
    """A count times its channel's scale is in the channel's unit.

    Attributes:
        rails: Each channel's lowest and highest count, where the converter is known.
        settings: The board's settings, whole.
        board: The board's identity, from the handshake.
        stream: The range of counts, the back end and the arithmetic, from the handshake.
        origin: The file or simulation that was injected, if any.
        model: The one that the board ran, as it took it.
    """

    channels: tuple[str, ...]
    units: tuple[str, ...]
    scales: tuple[float, ...]
    rails: tuple[tuple[float, float], ...] | None
    settings: dict[str, Any]
    board: dict[str, Any]
    stream: dict[str, Any]
    simulated: bool = False
    origin: str = ""
    model: dict[str, Any] | None = None

    @property
    def feature_columns(self) -> tuple[str, ...]:
        """The names of the values that the board sends for each window."""
        return feature_columns(self.settings)

    @property
    def axes(self) -> tuple[str, ...]:
        """The names of the model's axes, if it has any."""
        return tuple(str(axis[0]) for axis in (self.model or {}).get("regressor", {}).get("axes", ()))

    @property
    def dtype(self) -> str:
        return "<i2" if self.stream["low"] >= -0x8000 and self.stream["high"] < 0x8000 else "<i4"


def xml(tag: str, content: Any) -> ElementTree.Element:
    """Nested elements from a dict or from a list of (tag, content)."""
    element = ElementTree.Element(tag)
    if isinstance(content, dict | list):
        element.extend(xml(*child) for child in (content.items() if isinstance(content, dict) else content))
    else:
        element.text = _NOT_XML.sub("\ufffd", str(content))
    return element


def document(content: dict[str, Any]) -> bytes:
    return b'<?xml version="1.0"?>' + ElementTree.tostring(xml("info", content), encoding="unicode").encode()


def _stream(kind: str, rate: float, form: str, channels: list[dict[str, Any]], **more: Any) -> bytes:
    return document(
        {
            "name": f"myochaos {kind}",
            "type": kind,
            "channel_count": len(channels),
            "nominal_srate": rate,
            "channel_format": form,
            "created_at": 0,
            "desc": {
                **more,
                "channels": [("channel", channel) for channel in channels],
                "synchronization": {"can_drop_samples": "true"},  # or readers smooth the times over a gap
            },
        }
    )


def stream_headers(header: Header) -> dict[int, bytes]:
    own = {field.name: json.dumps(getattr(header, field.name)) for field in fields(header)}
    emg = [
        {"label": label, "type": "EMG", "unit": unit if scale == 1 else "counts"}
        | {"scale": scale, "scaled_unit": unit}
        for label, unit, scale in zip(header.channels, header.units, header.scales, strict=True)
    ]
    features = [
        {"label": f"ch{number}_{name}", "unit": unit}
        for number in range(1, len(emg) + 1)
        for name, unit in zip(
            header.feature_columns, catalog.units(header.feature_columns, "counts"), strict=True
        )
    ]
    form = "int16" if header.dtype == "<i2" else "int32"
    decisions = [{"label": name} for name in ("state", "label", "confidence", "strength")]
    more = (
        {DECISIONS: _stream("Decisions", 1000 / header.model["hop_ms"], "float32", decisions)}
        if header.model
        else {}
    )
    if header.model and header.axes:
        axes = [{"label": name} for name in header.axes]
        more[AXES] = _stream("Axes", 1000 / header.model["hop_ms"], "float32", axes)
    return {
        EMG: _stream(
            "EMG", header.settings["rate"], form, emg, myochaos={"format_version": FORMAT_VERSION, **own}
        ),
        FEATURES: _stream("Features", 1000 / header.settings["hop_ms"], "float32", features),
        MARKERS: _stream("Markers", 0, "string", [{"label": "text"}]),
        **more,
    }


def flags_header(header: Header) -> bytes:
    """Of the stream that a recording has only if the board flagged a window."""
    labels = [{"label": f"ch{number}_low_resolution"} for number in range(1, len(header.channels) + 1)]
    return _stream("Flags", 0, "int8", labels)


def parse(content: bytes, name: str) -> Header:
    """From the header of the EMG stream."""
    try:
        own = {
            child.tag: json.loads(child.text or "")
            for child in ElementTree.fromstring(content).iterfind("desc/myochaos/*")
        }
        version = int(own["format_version"])
        if version <= FORMAT_VERSION:
            return _checked(own)
    except (ElementTree.ParseError, LookupError, TypeError, ValueError, AttributeError, Refusal) as error:
        raise InputError(f"{name} has a damaged header ({error!r})") from None
    raise InputError(
        f"{name} is a recording of format {version}, and this myochaos reads {FORMAT_VERSION}; upgrade it"
    )


def _checked(own: dict[str, Any]) -> Header:
    known = {name: value for name, value in own["settings"].items() if name in DEFAULTS}
    header = Header(
        channels=tuple(map(str, own["channels"])),
        units=tuple(map(str, own["units"])),
        scales=tuple(map(float, own["scales"])),
        rails=tuple((float(low), float(high)) for low, high in own["rails"]) if own["rails"] else None,
        settings=own["settings"] | changed(DEFAULTS, known),
        board=dict(own["board"]),
        stream=own["stream"] | {"low": int(own["stream"]["low"]), "high": int(own["stream"]["high"])},
        simulated=bool(own["simulated"]),
        origin=str(own["origin"]),
        model=dict(own["model"]) if own.get("model") else None,
    )
    lengths = {
        len(part) for part in (header.channels, header.units, header.scales, header.rails) if part is not None
    }
    if lengths != {header.settings["channels"]}:
        raise ValueError("its parts disagree on the number of channels")
    if not all(header.axes):
        raise ValueError("an axis has no name")
    return header
