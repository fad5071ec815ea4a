"""How `record` and `info` show a model's decisions."""

import json
import re
from collections import Counter

import numpy as np
import pytest
import pyxdf

import myochaos
from hil.hooks import SERVO, two_grasps
from myochaos.events import STATES
from myochaos.io.decisions import change_markers
from tests.boards import noise


@pytest.fixture(scope="module")
def arm(tmp_path_factory):
    """A folder with a model, and a signal of 1 s of rest, 2 s of a grasp and 1 s with a dead channel."""
    folder = tmp_path_factory.mktemp("arm")
    two_grasps("can", "counts", 1).save(folder / "model.json")
    samples = np.vstack([noise(1000, 2, 7, 10), noise(3000, 2, 8, 200)])
    samples[3000:, 1] = 2048
    np.save(folder / "arm.npy", samples)
    return folder


def record(cli, arm, *more):
    options = "virtual:arm.npy --rate 1000 --model model.json --fast -o arm.xdf --overwrite"
    return cli("record", *options.split(), *more, cwd=arm)


def decisions(path):
    """Time, label or state, and strength of each decision, as pyxdf reads them."""
    (stream,), _ = pyxdf.load_xdf(path, select_streams=[{"type": "Decisions"}], dejitter_timestamps=False)
    return [
        (time, STATES[int(state)] if state else ("can", "rest")[int(label)], strength)
        for time, (state, label, _, strength) in zip(
            stream["time_stamps"], stream["time_series"], strict=True
        )
    ]


def test_record_and_info_count_the_decisions(cli, arm):
    said = record(cli, arm).stderr.splitlines()[-1]
    counts = Counter(text for _, text, _ in decisions(arm / "arm.xdf"))
    assert counts.total() == (4000 - 250) // 50 + 1 and {"can", "rest", "flat"} <= set(counts)
    assert said.startswith(f"76 decisions: can {counts['can']} ({100 * counts['can'] / 76:.0f}%), ")
    assert all(f" {text} {count} (" in said for text, count in counts.items())
    assert (
        f"decisions  76: {said.partition(': ')[2][:-1]}" in cli("info", arm / "arm.xdf").stdout.splitlines()
    )
    assert json.loads(cli("info", arm / "arm.xdf", "--json").stdout)["decision_counts"] == counts


def test_the_calls_of_a_hook_and_its_pulses_are_printed(cli, arm):
    (arm / "hook.py").write_text(SERVO + "print('é')\n")
    lines = record(cli, arm, "--hook", "hook.py").stdout.splitlines()
    assert lines[0].split() == ["0.000", "s", "top", "level", "prints", "é"]
    calls = [
        re.fullmatch(r" +\S+ s  (.*\)) *(?:pin 15: pulses of (\d+) us at 50 Hz)?", line) for line in lines[1:]
    ]
    assert calls[0].groups() == ("safe('stopped')", "1000") == calls[-1].groups()
    assert ("safe('flat')", None) in [call.groups() for call in calls]  # The hand holds.
    assert [call[1] for call in calls if re.match("decide.'", call[1])] == [
        f"decide({text!r}, {strength:.2f})"
        for _, text, strength in decisions(arm / "arm.xdf")
        if text not in STATES
    ]
    pulses = [int(call[2]) for call in calls if call[2]]
    assert max(pulses) > 1800 and np.diff(pulses).max() == 100
    assert not myochaos.read(arm / "arm.xdf").markers


def test_a_hook_that_fails_is_named_with_its_line_and_the_recording_is_kept(cli, arm):
    (arm / "bad.py").write_text(
        "def decide(label, strength):\n    {'rest': 0, None: 0}[label]\ndef safe(why): pass"
    )
    done = record(cli, arm, "--hook", "bad.py")
    assert (
        done.returncode == 2
        and "bad.py, line 2, in decide('can', " in done.stderr
        and "KeyError" in done.stderr
    )
    assert len(myochaos.read(arm / "arm.xdf").samples) > 1000


def test_a_label_named_hum_is_kept_apart_from_the_rejection(cli, tmp_path):
    """A second of the gesture `hum`, and then one of mains hum at rest."""
    two_grasps("hum", "counts", 1).save(tmp_path / "model.json")
    mains = 150 * np.sin(2 * np.pi * 50 * np.arange(1000) / 1000)[:, None]
    np.save(tmp_path / "arm.npy", np.vstack([noise(1000, 2, 8, 200), np.rint(noise(1000, 2, 7, 10) + mains)]))
    (tmp_path / "hook.py").write_text(SERVO)
    done = record(cli, tmp_path, "--hook", "hook.py")
    sent = Counter(text for _, text, _ in decisions(tmp_path / "arm.xdf"))  # `can` stands for label 0.
    assert sent["can"] > 10 < sent["hum"]
    assert f" hum (label) {sent['can']} (" in done.stderr and f" hum {sent['hum']} (" in done.stderr
    assert (done.stdout.count("decide('hum', "), done.stdout.count("safe('hum')")) == (sent["can"], 1)
    recording = myochaos.read(tmp_path / "arm.xdf")
    read = Counter(text for _, text, *_ in recording.decisions)
    assert (read["hum (label)"], read["hum"]) == (sent["can"], sent["hum"])
    assert json.loads(cli("info", tmp_path / "arm.xdf", "--json").stdout)["decision_counts"] == read
    assert {"decision: hum", "decision: hum (label)"} <= {
        text for _, text in change_markers(recording.decisions)
    }
    assert myochaos.verify(tmp_path / "arm.xdf").decisions.agreed == read.total()
