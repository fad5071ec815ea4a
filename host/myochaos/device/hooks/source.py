"""A hook's file, and the checks on it that need no MicroPython to run."""

import ast
import os
import re
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

from myochaos._core.checks import as_path
from myochaos.device.setup.compiler import CompileError, compile_source
from myochaos.errors import InputError

# The board is not known yet, and only inline assembly depends on it.
_ARCHITECTURES = ("armv7emdp", "xtensawin", "rv32imc")
_PARAMETERS = {"decide": 2, "safe": 1}


@dataclass(frozen=True)
class Hook:
    path: Path
    text: str

    def error(self, line: int | None, call: str, fault: str, advice: str = "") -> InputError:
        """An error that names the file, the line and the call, and quotes the line."""
        place = f"{self.path}" + (f", line {line}" if line else "") + (f", in {call}" if call else "")
        quoted = [f"    {text.strip()}" for text in self.text.split("\n")[line - 1 : line]] if line else []
        return InputError("\n".join([f"{place}: {fault}", *quoted, *([advice] if advice else [])]))


def load_hook(source: str | os.PathLike[str]) -> Hook:
    """A hook from its path or, if that has a line break, from its text.

    Raises an InputError unless it defines both functions and mpy-cross compiles it.
    """
    text = source if isinstance(source, str) and "\n" in source else None
    path = as_path("hook" if text else source, "hook")
    try:
        hook = Hook(path, text or path.read_text("utf-8-sig"))
        tree = ast.parse(hook.text, str(path))
    except (SyntaxError, ValueError) as error:
        raise InputError(f"{path} is not Python: {error}") from None
    _check_functions(hook, tree)
    _check_compiles(hook)
    return hook


def walk(node: ast.AST, *skipped: type[ast.AST]) -> Iterator[ast.AST]:
    """The nodes below this one, without those of the `skipped` types and all that is in them."""
    for child in ast.iter_child_nodes(node):
        if not isinstance(child, skipped):
            yield child
            yield from walk(child, *skipped)


def _check_functions(hook: Hook, tree: ast.Module) -> None:
    defined = {
        node.name: node for node in tree.body if isinstance(node, ast.FunctionDef | ast.AsyncFunctionDef)
    }
    rule = "a hook must define decide(label, strength) and safe(reason)"
    for name, count in _PARAMETERS.items():
        function = defined.get(name)
        if not function:
            raise hook.error(None, "", f"{rule}; it lacks {name}")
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
