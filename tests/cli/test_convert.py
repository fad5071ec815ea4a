import numpy as np
from numpy.testing import assert_array_equal

from tests.io.samples import VOLTS, plain, save


def test_a_part_of_a_file(tmp_path, cli):
    out = tmp_path / "x.npz"
    done = cli("convert", save(tmp_path, plain()), out, "--channels", "Triceps", "--start", 0.1, "--end", 0.3)
    assert (done.returncode, done.stdout, done.stderr) == (0, f"{out}\n", "")
    assert_array_equal(np.load(out)["samples"], VOLTS[100:300, 1:])


def test_a_folder_is_a_bids_data_set(tmp_path, cli):
    done = cli("convert", save(tmp_path, plain()), tmp_path / "set", "--subject", "P7", "--task", "grip")
    assert done.stdout == f"{tmp_path}/set/sub-P7/emg/sub-P7_task-grip_emg.bdf\n"
    assert "EMG-BIDS" in cli("info", tmp_path / "set").stdout


def test_nothing_is_lost(tmp_path, cli):
    source, out = save(tmp_path, plain(), "in.csv"), save(tmp_path, ["mine"], "out.wav")
    before = source.read_bytes()
    for arguments, cause in [
        ((out,), "--overwrite"),
        ((source, "--overwrite"), "the file being read"),
        ((tmp_path / "x.mp3",), "cannot write 'mp3'"),
        ((tmp_path / "none" / "x.csv",), "No such file"),
    ]:
        done = cli("convert", source, *arguments)
        assert done.returncode == 2 and cause in done.stderr
    assert (source.read_bytes(), out.read_text(), len(list(tmp_path.iterdir()))) == (before, "mine\n", 2)

    done = cli("convert", source, out, "--overwrite")
    assert done.returncode == 0 and "warning: WAV has no room for names" in done.stderr
    assert out.read_bytes().startswith(b"RIFF")
