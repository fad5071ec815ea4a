"""Viper's types. A parameter of a pointer type takes any buffer, and a call casts one."""

from typing import Any, Protocol

class ptr8(Protocol):
    def __init__(self, buffer: Any, /) -> None: ...
    def __getitem__(self, index: Any, /) -> Any: ...
    def __setitem__(self, index: Any, value: Any, /) -> None: ...

ptr16 = ptr8
ptr32 = ptr8
uint = int
