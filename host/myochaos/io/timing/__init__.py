"""From the clocks, counters and dates of a file to its sampling rate, its gaps and its start time."""
