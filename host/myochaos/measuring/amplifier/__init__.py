"""The bench of an amplifier: a known stimulus, and what a recording of it shows."""
