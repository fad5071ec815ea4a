"""Stores a model on a board, or takes it off."""

import ast
import warnings
from pathlib import Path
from typing import Any

from myochaos.device.connect import connect
from myochaos.device.link import Refused
from myochaos.device.package import needed_settings
from myochaos.errors import InputError, MyochaosWarning
from myochaos.learn.model import Model

_CHEAP_FEATURES = ["rms"]


def read_hook(path: Path) -> str:
    try:
        text = path.read_text("utf-8-sig")
        body = ast.parse(text, str(path)).body
    except (SyntaxError, ValueError) as error:
        raise InputError(f"{path} is not Python: {error}") from None
    defined = {node.name: node.args for node in body if isinstance(node, ast.FunctionDef)}
    for name, count in (("decide", 2), ("safe", 1)):
        given = defined.get(name)
        most = len(given.args) if given else 0
        if not given or count < most - len(given.defaults) or (count > most and not given.vararg):
            fault = f"its {name} takes other arguments" if given else f"it lacks {name}"
            raise InputError(f"{path} must define decide(label, strength) and safe(reason); {fault}")
    return text


def deploy(model: Model, device: str, changes: dict[str, Any], hook: str | None = None) -> dict[str, Any]:
    """Returns the settings that the board now stores. A refusal changes nothing on it.

    Where the board's own features leave no time for the model, all but RMS are switched off.
    """
    if device.startswith("virtual:"):
        raise InputError("a model is deployed to a board; to run it on a file, use `myochaos record --model`")
    changes = needed_settings(model) | changes
    with connect(device, {"features": _CHEAP_FEATURES} | changes, None, save=False) as board:
        package = board._package(model, hook)
        try:
            return board._link.configure(changes, True, package)["settings"]
        except Refused:
            if "features" in changes:
                raise
        settings = board._link.configure(changes | {"features": _CHEAP_FEATURES}, True, package)["settings"]
    warnings.warn(
        "the board has no room for its other features beside the model, so it keeps only RMS",
        MyochaosWarning,
        stacklevel=2,
    )
    return settings


def undeploy(device: str) -> None:
    with connect(device, {}, None, save=False) as board:
        board._link.configure({}, True, b"")
