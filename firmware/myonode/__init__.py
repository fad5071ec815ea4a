"""The myochaos firmware. docs/explanation/firmware.md has a map of its modules.

A sample is one reading of all channels, and a value is one channel's part of it. A sample's index counts from
the start of the run, and is the only clock in the stream.

Code that runs for every block of samples follows MicroPython's costs. It keeps attributes in local variables,
as each look-up searches a table. It tests our own objects with `is None`, as their truth costs two failed
look-ups. And it stays bytecode, which takes a fifth of the memory of native code and lets USB be served.
"""
