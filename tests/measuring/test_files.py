import json
import math
from xml.etree import ElementTree

import pytest

import myochaos
from myochaos.measuring.files import reported
from myochaos.measuring.measurement import measured

IDENTITY = {"board": "Pico", "id": "e661", "firmware": "0.3.0"}
LOAD = measured("Load", 41, "%", high=97, signal="live")


def finished(folder, *rows, baseline=None):
    with reported("check", "COM3", folder, folder / "j.xml", baseline) as run:
        run.note(identity=IDENTITY, measurements=rows)
    return run.result


def stored(folder):
    return json.loads((folder / "check.json").read_text()), ElementTree.parse(folder / "j.xml").find(
        "testsuite"
    )


def properties(element):
    return {each.get("name"): each.get("value") for each in element.find("properties")}


def test_junit_names_the_board_and_the_time_and_gives_each_value_with_its_limits(tmp_path):
    result = finished(tmp_path, LOAD, measured("Level", 0, "counts", low=1, high=4094, channel="a\x01"))
    suite = stored(tmp_path)[1]
    assert properties(suite).items() >= IDENTITY.items() and suite.get("timestamp") == result.time
    load, level = suite.findall("testcase")
    assert properties(load) == {"value": "41.0", "unit": "%", "high": "97"}
    assert load.find("system-out").text == "41 %; the limit is at most 97 %"
    assert level.find("failure").get("message") == "0 counts on a\ufffd; the limit is 1 to 4094 counts"


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ({}, "no-such-port"),
        ({"seconds": 2, "window": 4}, "before its first window"),
        ({"baseline": 1}, "baseline"),
    ],
)
def test_an_error_replaces_the_last_green_files(tmp_path, arguments, words):
    finished(tmp_path, LOAD)
    with pytest.raises(myochaos.MyochaosError, match=words):
        myochaos.check(tmp_path / "no-such-port", out=tmp_path, junit=tmp_path / "j.xml", **arguments)
    summary, suite = stored(tmp_path)
    assert (summary["passed"], suite.get("errors"), suite.get("tests")) == (False, "1", "1")
    assert words in summary["error"] and words in suite.find("testcase/error").get("message")


def test_a_killed_run_would_leave_no_green_file_and_spares_its_baseline(tmp_path):
    finished(tmp_path, LOAD)
    with (
        pytest.raises(KeyboardInterrupt),
        reported("check", "COM3", tmp_path, tmp_path / "j.xml", tmp_path / "check.json"),
    ):
        assert stored(tmp_path)[1].find("testcase/error").get("message") == "the run has not finished"
        raise KeyboardInterrupt
    summary, suite = stored(tmp_path)
    assert summary["passed"] and suite.find("testcase/error").get("message") == "the run was interrupted"


def test_a_baseline_shows_what_changed_came_and_went(tmp_path):
    def worst(channel):
        return measured("rms, worst error", 0.01, "%", high=0.2, channel=channel)

    finished(tmp_path, LOAD, worst("a"), measured("Gone", math.nan))
    rows = measured("Load", 99, "%", high=97, signal="live"), worst("b"), measured("Come", 1)
    result = finished(tmp_path, *rows, baseline=tmp_path / "check.json")
    changes = [(c["name"], c["before"], c["after"], c["passed"]) for c in stored(tmp_path)[0]["changes"]]
    assert changes == [("Load", 41, 99, False), ("Come", None, 1, None), ("Gone", None, None, None)]
    lines = repr(result).splitlines()
    assert [line.split("  ")[-1].strip() for line in lines[1:5]] == [
        "was 41 % (+58), ok",
        "same",
        "new",
        "was none",
    ]
    assert lines[5].startswith("The baseline is COM3, id e661, firmware 0.3.0, ")


@pytest.mark.parametrize(
    ("change", "words"),
    [
        ({"measurements": [1]}, "is not the JSON that"),
        ({"format": "other"}, "is not the JSON that"),
        ({"version": 2}, "from a newer myochaos"),
        ({"command": "bench"}, "is a result of `bench`, not of `check`"),
        ({"error": "no board"}, "ended in an error: no board"),
    ],
)
def test_a_baseline_that_cannot_be_compared_is_refused(tmp_path, change, words):
    (tmp_path / "old.json").write_text(json.dumps(finished(tmp_path, LOAD).summary() | change))
    with pytest.raises(myochaos.InputError, match=words):
        finished(tmp_path, LOAD, baseline=tmp_path / "old.json")
