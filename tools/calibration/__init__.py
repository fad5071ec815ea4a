"""The signals and the measurements of `tools/calibrate.py`."""
