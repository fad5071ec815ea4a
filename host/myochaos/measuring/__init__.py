"""Measurements with limits: the check of a board, the bench of its amplifier, and their JSON and JUnit."""
