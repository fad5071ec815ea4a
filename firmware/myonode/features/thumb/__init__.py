"""The innermost loops for Cortex-M0+ and up. Each has a viper twin of the same name one package up.

MicroPython's assembler lacks a few ARMv6-M instructions, so these stand as `data`, their text beside them.
"""
