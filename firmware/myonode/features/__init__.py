"""Conditioning and the window features, in integers that fit 32 bits."""
