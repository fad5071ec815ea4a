"""Find heartbeats and mains hum in EMG, and remove them.

`beats` finds the heartbeats in an epoch of half a minute. `ecg` and `hum` estimate what the heart and the
mains add to an epoch, and `removal` subtracts those estimates from a recording of any length.
"""
