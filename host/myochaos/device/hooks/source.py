"""A hook's file, and the checks on it that need no MicroPython to run."""

import ast
import os
import re
from collections.abc import Iterator
from dataclasses import dataclass, replace
from pathlib import Path

from myochaos._core.checks import as_path
from myochaos._core.pipes import read_text
from myochaos._core.warn import warn
from myochaos.device.setup.compiler import CompileError, compile_source
from myochaos.errors import InputError

# The board is not known yet, and only inline assembly depends on it.
_ARCHITECTURES = ("armv7emdp", "xtensawin", "rv32imc")
_PARAMETERS = {"decide": 2, "move": 1, "safe": 1, "model_fits": 1}


@dataclass(frozen=True)
class Hook:
    path: Path
    text: str
    functions: tuple[str, ...] = ("decide", "safe")  # those that the firmware will call

    def error(self, line: int | None, call: str, fault: str, advice: str = "") -> InputError:
        """An error that names the file, the line and the call, and quotes the line."""
        place = f"{self.path}" + (f", line {line}" if line else "") + (f", in {call}" if call else "")
        quoted = [f"    {text.strip()}" for text in self.text.split("\n")[line - 1 : line]] if line else []
        return InputError("\n".join([f"{place}: {fault}", *quoted, *([advice] if advice else [])]))


def load_hook(source: str | os.PathLike[str], has_axes: bool = False) -> Hook:
    """A hook from its path or, if that has a line break, from its text.

    Raises an InputError unless it defines the functions for its model, and mpy-cross compiles it.
    """
    text = source if isinstance(source, str) and "\n" in source else None
    path = as_path("hook" if text else source, "hook")
    try:
        hook = Hook(path, text or read_text(path))
        tree = ast.parse(hook.text, str(path))
    except (SyntaxError, ValueError) as error:
        raise InputError(f"{path} is not Python: {error}") from None
    hook = replace(hook, functions=_checked_functions(hook, tree, has_axes))
    _check_compiles(hook)
    return hook


def walk(node: ast.AST, *skipped: type[ast.AST]) -> Iterator[ast.AST]:
    """The nodes below this one, without those of the `skipped` types and all that is in them."""
    for child in ast.iter_child_nodes(node):
        if not isinstance(child, skipped):
            yield child
            yield from walk(child, *skipped)


def _checked_functions(hook: Hook, tree: ast.Module, has_axes: bool) -> tuple[str, ...]:
    """Those that the firmware will call. Without axes, a function named `move` is the hook's own."""
    defined = {
        node.name: node for node in tree.body if isinstance(node, ast.FunctionDef | ast.AsyncFunctionDef)
    }
    rule = "a hook must define decide(label, strength) and safe(reason)"
    names = "decide", "safe"
    if has_axes:
        rule = "a hook must define safe(reason), and move(values) or decide(label, strength)"
        names = *([name for name in ("decide", "move") if name in defined] or ["move"]), "safe"
    if "model_fits" in defined:
        rule, names = f"{rule}, and may define model_fits(fits)", (*names, "model_fits")
    for name in names:
        function, count = defined.get(name), _PARAMETERS[name]
        if not function:
            why = ", and the model has no axes for move" if name == "decide" and "move" in defined else ""
            raise hook.error(None, "", f"{rule}; it lacks {name}{why}")
        given = function.args
        most = len(given.posonlyargs + given.args)
        if (
            count < most - len(given.defaults)
            or (count > most and not given.vararg)
            or None in given.kw_defaults
        ):
            raise hook.error(function.lineno, "", f"{rule}; its {name} takes other arguments")
        inner = walk(function, ast.FunctionDef, ast.AsyncFunctionDef, ast.Lambda)
        yields = any(isinstance(node, ast.Yield | ast.YieldFrom) for node in inner)
        # A decorator may drive the generator; the dry run finds out.
        if (yields or isinstance(function, ast.AsyncFunctionDef)) and not function.decorator_list:
            raise hook.error(function.lineno, "", f"{name} is async or a generator, so its body never runs")
    if has_axes and "move" not in names:
        warn(f"{hook.path} defines no move(values), so the model's axes move nothing")
    return names


def _check_compiles(hook: Hook) -> None:
    outputs = []
    for architecture in _ARCHITECTURES:
        try:
            compile_source("hook.py", hook.text, architecture)
        except CompileError as error:
            outputs.append(error.output)
        else:
            return
    line = re.search(r'File "[^"]*", line (\d+)', outputs[0])
    fault = f"MicroPython cannot compile it: {outputs[0].splitlines()[-1]}"
    raise hook.error(int(line[1]) if line else None, "", fault)
