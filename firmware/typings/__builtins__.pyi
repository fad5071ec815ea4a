"""Viper's types. A parameter of a pointer type takes any buffer, so each is a protocol here."""

from typing import Any, Protocol

class ptr8(Protocol):
    def __init__(self, buffer: Any, /) -> None: ...
    def __getitem__(self, index: int, /) -> int: ...
    def __setitem__(self, index: int, value: int, /) -> None: ...

ptr16 = ptr8
ptr32 = ptr8
uint = int
