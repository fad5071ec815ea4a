"""The innermost loops for Cortex-M0+ and up. Each has a twin of the same name in `viper`.

MicroPython's assembler lacks a few ARMv6-M instructions, so these stand as `data`, their text beside them.
"""
