"""Measurements with limits: the check of a board, as a table and as JUnit XML."""
