"""`python -m hil.serve BOARD [FIRMWARE]` runs an emulated board for `myochaos.device.virtual.emulated`.

It prints the serial port as a line of JSON. Each line of input is a JSON array of counts for the ADC, and is
answered with a line. The board stops when the input ends.
"""

import json
import sys
from pathlib import Path

import numpy as np

from hil import pico as rig
from hil.pico.boards import chip_of
from myochaos.device.firmware import firmware_files
from myochaos.device.setup.compiler import compiled


def serve(board: str, firmware: str = "") -> None:
    if reason := rig.missing(board):
        print(json.dumps({"missing": reason}))
        return
    files = compiled(chip_of(board).architecture, firmware_files(Path(firmware) if firmware else None))
    idle = np.random.default_rng(0).integers(2046, 2051, (997, 3))  # An open input is never constant.
    with rig.EmulatedPico(files, board=board, samples=idle) as pico:
        print(json.dumps({"port": pico.port}), flush=True)
        for line in sys.stdin:
            pico.play(json.loads(line))
            print("{}", flush=True)


if __name__ == "__main__":
    serve(*sys.argv[1:])
