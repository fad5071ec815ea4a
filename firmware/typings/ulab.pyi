"""Only that ulab exists: its arrays are not typed here."""

from typing import Any

numpy: Any
