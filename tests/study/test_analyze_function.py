import json
import os
import subprocess
import sys

import numpy as np
import pandas as pd
import pybv
import pytest

import myochaos
from myochaos.io.read_options import ReadOptions
from myochaos.io.sidecars import main_file
from myochaos.io.trial_lists import collect
from myochaos.study import pools
from tests.analysis.test_feature_table import bursts


def test_one_recording_writes_only_if_asked_and_prints_its_findings(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    found = myochaos.analyze(bursts([100, 300]), deep=0)
    assert (found.report, found.verdict, found.passed, os.listdir()) == (None, None, True, [])
    assert "has 2 contractions" in repr(found) and "--" not in repr(found)
    np.testing.assert_allclose(pd.DataFrame(found.contractions)["rms"], [70.7, 212.1], rtol=0.02)
    assert pd.DataFrame(found.windows)["active"].tolist() == [0, 1, 1, 0] * 2

    written = myochaos.analyze(bursts([100, 300]), "out", deep=0)
    assert json.loads((tmp_path / "out/results.json").read_text()) == found.results
    assert "<code>deep=0</code>" in written.report.read_text(encoding="utf-8")


def brainvision(folder, name, hz):
    x = 1e-4 * np.sin(2 * np.pi * hz * np.arange(2000) / 1000) + np.random.default_rng(0).normal(
        0, 1e-6, 2000
    )
    pybv.write_brainvision(data=x[None], sfreq=1000, ch_names=["EMG"], fname_base=name, folder_out=folder)


def test_a_brainvision_recording_counts_once_and_is_analysed_again_when_its_data_change(
    tmp_path, monkeypatch
):
    analysed = []

    def in_this_process(work, jobs):
        analysed.append([job.request.path.name for job in jobs])
        return ((job, work(job)) for job in jobs)

    monkeypatch.setattr(pools, "on_cores", in_this_process)
    folder, out = tmp_path / "data", tmp_path / "out"
    brainvision(folder, "a", 60)
    brainvision(folder, "b", 90)
    brainvision(tmp_path, "new", 150)
    assert myochaos.analyze(folder, out, deep=0, reports=False).files == ["a.vhdr", "b.vhdr"]

    os.replace(tmp_path / "new.eeg", folder / "b.eeg")
    study = myochaos.analyze(folder, out, deep=0, reports=False)
    assert analysed == [["a.vhdr", "b.vhdr"], ["b.vhdr"]]
    assert study.windows["mf"] == pytest.approx([60, 60, 150, 150], abs=1)
    tables = pd.DataFrame(study.windows), pd.read_csv(out / "table.csv")
    pd.testing.assert_frame_equal(*(table[["file", "start_s", "rms", "active"]] for table in tables))
    with pytest.warns(myochaos.MyochaosWarning, match="4 of the trials repeat"):
        assert len(collect(sorted(folder.iterdir()), ReadOptions(), [])) == 2


def test_files_that_a_header_names_are_no_trials_whatever_they_are_called(tmp_path):
    (tmp_path / "a.vhdr").write_text("[Common Infos]\r\nDataFile=old name.eeg\r\nMarkerFile=old.vmrk\r\n")
    (tmp_path / "b.hea").write_text("# A note\nb 2 1000\nb.dat 16\nsecond.d0 16\n")
    for name in ("old name.eeg", "old.vmrk", "b.dat", "b.atr", "second.d0", "c.dat"):
        (tmp_path / name).write_text("1\n2\n")
    assert [trial.name for trial in collect([tmp_path], ReadOptions(), [])] == ["a.vhdr", "b.hea", "c.dat"]
    assert main_file(tmp_path / "b.atr") == tmp_path / "b.hea"


@pytest.mark.slow
def test_a_study_runs_from_a_script_with_no_main_guard(tmp_path):
    myochaos.write(bursts([100]), tmp_path / "a.npz")
    code = "import myochaos\nprint(myochaos.analyze(['a.npz', 'absent.csv'], deep=0))"
    (tmp_path / "script.py").write_text(code)
    environment = os.environ | {"MYOCHAOS_THREADS": "1"}
    done = subprocess.run(
        [sys.executable, "script.py"], cwd=tmp_path, env=environment, capture_output=True, text=True
    )
    assert (done.stdout.splitlines(), done.stderr) == (
        ["The study has 2 trials, with 1 contraction.", "failed: absent.csv: No such file or directory"],
        "",
    )
    assert sorted(os.listdir(tmp_path)) == ["a.npz", "script.py"]
