"""Boards, faults and fixtures for your own tests. In conftest.py: `pytest_plugins = ["myochaos.testing"]`."""

from myochaos.device.hooks.process import Output
from myochaos.device.hooks.watch import Call
from myochaos.device.virtual.board import VirtualBoard
from myochaos.device.virtual.faults import Fault
from myochaos.testing.boards import EmulatedBoard, copy_firmware
from myochaos.testing.fixtures import device, play, pytest_addoption, pytest_configure
from myochaos.testing.hooks import HookRun, run_hook

__all__ = [
    "Call",
    "EmulatedBoard",
    "Fault",
    "HookRun",
    "Output",
    "VirtualBoard",
    "copy_firmware",
    "device",
    "play",
    "pytest_addoption",
    "pytest_configure",
    "run_hook",
]
