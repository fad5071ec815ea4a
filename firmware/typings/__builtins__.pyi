"""Viper's types. A parameter of a pointer type takes any buffer, and a call casts one."""

from abc import ABCMeta
from typing import Any, Protocol

class _Cast(ABCMeta):
    def __call__(cls, buffer: Any, /) -> Any: ...

class ptr8(Protocol, metaclass=_Cast):
    def __getitem__(self, index: Any, /) -> Any: ...
    def __setitem__(self, index: Any, value: Any, /) -> None: ...

ptr16 = ptr8
ptr32 = ptr8
uint = int
