"""The wire protocol between board and host, specified in docs/reference/protocol.md.

This package runs unchanged on MicroPython and CPython, so it uses only what both have.
"""

PROTOCOL = 1
VERSION = "0.3.0"
