"""Calling the libraries that parse files: their imports, warnings, logs and errors."""

import logging
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from importlib import import_module
from typing import Any

from myochaos.errors import InputError, MyochaosError, MyochaosWarning


@contextmanager
def _only_our_warnings() -> Iterator[None]:
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("ignore")
        warnings.simplefilter("always", MyochaosWarning)
        yield
    for warning in caught:
        warnings.warn(warning.message, stacklevel=1)


def extra(module: str, purpose: str) -> Any:
    """Import a library of the `formats` extra, or say how to install it."""
    try:
        with _only_our_warnings():
            return import_module(module)
    except ImportError as error:
        package = module.partition(".")[0]
        raise InputError(
            f'{purpose} files need the package {package}; install it with: pip install "myochaos[formats]"'
        ) from error


@contextmanager
def without_log(library: str) -> Iterator[None]:
    """Silence the loggers of a library that writes to standard error by itself."""
    loggers = [
        logging.getLogger(name) for name in list(logging.root.manager.loggerDict) if name.startswith(library)
    ]
    were_disabled = [logger.disabled for logger in loggers]
    for logger in loggers:
        logger.disabled = True
    try:
        yield
    finally:
        for logger, disabled in zip(loggers, were_disabled, strict=True):
            logger.disabled = disabled


@contextmanager
def damaged(kind: str, advice: str = "") -> Iterator[None]:
    """Turn any failure of another library's parser into an InputError, and silence its warnings."""
    try:
        with _only_our_warnings():
            yield
    except (MyochaosError, MyochaosWarning, MemoryError, PermissionError):
        raise
    except Exception as error:
        cause = str(error)[:200] or type(error).__name__
        why = "it is a variant of the format that myochaos does not read"
        if not isinstance(error, NotImplementedError):
            why = f"either it is damaged or cut off, or {why}"
        raise InputError(
            f"this {kind} file cannot be read ({cause}): {why}{advice and '; '}{advice}"
        ) from error
