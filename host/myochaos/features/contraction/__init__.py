"""Find the contractions of a recording, and measure each.

The work is done in passes over blocks of samples, so a recording never has to fit in memory: `levels` reduces
the signal to its amplitude, `spikes` takes heartbeats and pops out of that, `bursts` decides which parts are
contractions, `edges` times their onsets and offsets on the samples, and `measures` computes their features.
"""
