"""Boards: reaching them, recording from them, and checking what they compute."""
