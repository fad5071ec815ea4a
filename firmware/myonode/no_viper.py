"""Lets the kernels run as bytecode, where the interpreter has no viper and their decorators were removed.

A parameter annotated as a pointer is then simply the array that was passed. Only a cast needs help.
"""

import builtins

import uctypes

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any


def _halfwords(buffer: "Any") -> "Any":
    layout: Any = {"all": (uctypes.ARRAY, uctypes.UINT16 | 0xFFFFF)}
    view: Any = uctypes.struct(uctypes.addressof(buffer), layout, uctypes.NATIVE)
    return view.all


builtins.ptr16 = _halfwords  # pyright: ignore[reportAttributeAccessIssue]
