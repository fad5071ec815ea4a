"""The innermost loops for Cortex-M0+ and up.

Each has a reference version in `viper`, which gives the same integers: read that one first.
MicroPython's assembler lacks a few ARMv6-M instructions, so those are given as `data`, with their mnemonics
in a comment. MicroPython saves r4 to r7 around each function; one that uses r8 to r11 saves them itself.
"""
