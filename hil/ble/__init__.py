"""Bluetooth in software: unmodified bleak, a stand-in for BlueZ, and the firmware in real MicroPython."""
