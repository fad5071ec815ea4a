"""Loops for processors with Thumb-2 and the DSP instructions, such as the RP2350's Cortex-M33.

Each module replaces the one of the same name in `thumb`, and gives the same integers. MicroPython's assembler
lacks most of these instructions, so they are given as `data`, with their mnemonics in a comment.
"""
