"""What myochaos raises and warns of. The commands print these without a traceback."""


class MyochaosError(Exception):
    """Base of every error that myochaos raises on purpose."""


class InputError(MyochaosError, ValueError):
    """An array, argument or file that cannot be used. The message names the cause."""


class BoardError(MyochaosError, OSError):
    """A board that cannot be reached, or that refuses a request."""


class MyochaosWarning(UserWarning):
    """A result was computed, but something about the input limits it."""
