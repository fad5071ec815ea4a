"""Rigs that stand in for hardware, and the tests that run on them."""
