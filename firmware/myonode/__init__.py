"""The myochaos firmware.

Functions on the path of every block of samples are native. As bytecode, each call of one would take its
frame from the heap, and the search for room can cost more than the call.
"""
