"""Matplotlib's SVG as a small data URI, so that a report of a hundred figures can go by mail."""

import base64
import io
import re
from urllib.parse import quote

from PIL import Image

_COLOURS = 64
# Each pattern starts at a tag, which the text of a label cannot hold.
_EMBEDDED = re.compile(r'(?<=<image xlink:href="data:image/png;base64,)[^"]+')
_PATH = re.compile(r'(?<=<path d=")[^"]+')
_SAFE = "/=:;+,()!*"  # needs no escape in a URI, an HTML attribute or a srcset


def data_uri(svg: str) -> str:
    """Percent-encoded: base64 would grow the pixels inside, which are base64 already, by another third."""
    svg = svg[svg.index("<svg") :]
    svg = re.sub(r'<metadata>.*?</metadata>| id="\w+_\d+"(?=>)', "", svg, flags=re.DOTALL)
    svg = re.sub(r">\s*\n\s*<", "><", svg).replace(" />", "/>")
    svg = _PATH.sub(lambda found: _short_path(found[0]), svg)
    svg = _EMBEDDED.sub(lambda found: _with_palette(found[0]), svg)
    return "data:image/svg+xml," + quote(svg, safe=_SAFE)


def _short_path(path: str) -> str:
    """To a hundredth of a pixel, and with commas for spaces."""
    return re.sub(r",?([A-Za-z]),?", r"\1", ",".join(re.sub(r"(\.\d\d)\d+", r"\1", path).split()))


def _with_palette(encoded: str) -> str:
    small = io.BytesIO()
    image = Image.open(io.BytesIO(base64.b64decode(encoded))).convert("RGBA")
    image.quantize(_COLOURS, Image.Quantize.FASTOCTREE).save(small, "png")
    return base64.b64encode(small.getvalue()).decode()
