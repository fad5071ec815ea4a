"""Pickles of version 0.2 look for the events here."""

from myochaos.events import *  # noqa: F403
