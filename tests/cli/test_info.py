import json

from tests.io.samples import ROWS, VOLTS, bitalino, plain, save


def holed(folder):
    rows = [f"{i / 1000},{a},0,{b},{'grip' * (i == 300)}" for i, (a, b) in ROWS if not 100 <= i < 150]
    return save(folder, ["time,Biceps (mV),Triceps (mV),acc_x,marker", *rows])


def test_json(tmp_path, cli):
    done = cli("info", holed(tmp_path), "--json", "--start", 0.05)
    facts = json.loads(done.stdout)
    assert (facts["format"], facts["rate"], facts["n_samples"]) == ("delimited text", 1000, 350)
    assert (facts["channels"], facts["units"]) == (["Biceps", "Triceps"], ["mV", "mV"])
    assert facts["gaps"] == [
        {"start_s": 0.1, "duration_s": 0.05, "n_samples": 50, "channels": facts["channels"]}
    ]
    assert facts["markers"] == [{"time_s": 0.3, "text": "grip"}]
    assert {"number": 4, "name": "acc_x", "reason": "motion or force"} in facts["left_out"]
    assert [channel["dead"] for channel in facts["quality"]["channels"]] == [False, True]
    assert done.returncode == 0 and done.stderr.startswith("warning: left out: acc_x")


def test_text(tmp_path, cli):
    lines = cli("info", holed(tmp_path)).stdout.splitlines()
    assert {"rate       1000 Hz", "n_samples  400 (0.4 s)", "       0.100 s  50 samples"} <= set(lines)
    assert any("channel Triceps: flat throughout" in line for line in lines)


def test_start_time_and_device(tmp_path, cli):
    lines = cli("info", save(tmp_path, bitalino()), "--start", 0.1).stdout.splitlines()
    assert {"device     bitalino", "start_time 2024-03-01T09:05:01.170000"} <= set(lines)


def test_a_name_that_the_code_page_lacks(tmp_path, cli, monkeypatch):
    monkeypatch.setenv("PYTHONIOENCODING", "cp1252")
    done = cli("info", save(tmp_path, ["二头肌", "1.5", "2.5"]), "--rate", 1000)
    assert "二头肌  1.5 to 2.5" in done.stdout


def test_channels(tmp_path, cli):
    facts = json.loads(cli("info", save(tmp_path, plain()), "--json", "--channels", 2, "--end", 0.1).stdout)
    assert (facts["channels"], facts["numbers"]) == (["Triceps"], [2])
    assert facts["quality"]["channels"][0]["maximum"] == VOLTS[:100, 1].max()


def test_bad_input_is_one_line_and_status_2(tmp_path, cli):
    for path, cause in [(save(tmp_path, ["1.5", "2.5"]), "--rate"), (tmp_path / "none", "No such file")]:
        done = cli("info", path)
        assert (done.returncode, done.stdout, done.stderr.count("\n")) == (2, "", 1)
        assert done.stderr.startswith(f"error: {path}: ") and cause in done.stderr
