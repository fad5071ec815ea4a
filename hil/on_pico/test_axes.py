"""A model with axes on the emulated Pico."""

import myochaos
from hil import pico as rig
from hil.emulated import started_firmware
from hil.hooks import calls, settles_on
from hil.wrist import wrist, wrist_model

# It prints the signs of the values, or the reason, in the form that `calls` reads.
HOOK = """
def move(values):
    print("@", "".join("-0+"[(value > 0) + (value >= 0)] for value in values), "0 @")
def safe(reason):
    print("@", reason, "0 @")
"""


def test_with_no_host_move_follows_a_combination_until_a_fault_and_the_host_agrees(tmp_path):
    both = wrist("flexion+pronation", 3000)
    with rig.EmulatedPico(started_firmware(), samples=both) as pico:
        myochaos.deploy(wrist_model(), pico.port, HOOK, settings={"features": []}, try_hook=False)
        assert settles_on(pico, "--")
        with myochaos.open_board(pico.port) as board:
            board.record(tmp_path / "r.xdf", 0.5)
        assert settles_on(pico, "--")
        assert calls(pico, 0.8, lambda: pico.play(both * [1, 1, 0] + [0, 0, 2000]))[-1] == ("flat", 0)
    found = myochaos.verify(tmp_path / "r.xdf").decisions
    assert (found.failed, found.checked) == (0, 6)
