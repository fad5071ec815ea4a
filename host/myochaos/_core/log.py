"""The logger `myochaos`, which traces a board's link for a bug report. It holds no key and no sample."""

import logging
import re

# What may be a key, and what a message may quote from a port or a file: raw bytes, and numbers.
_PRIVATE = re.compile(r"""[0-9a-fA-F]{32,}|\bb(['"])(\\.|(?!\1).)*\1|'[-+.]?\d[^'\n]*'""")


def _redact(record: logging.LogRecord) -> bool:
    record.msg, record.args = _PRIVATE.sub("[removed]", record.getMessage()), None
    return True


log = logging.getLogger("myochaos")
log.addFilter(_redact)
log.addHandler(logging.NullHandler())
