"""Comparing groups and conditions, with the subject as the unit."""
