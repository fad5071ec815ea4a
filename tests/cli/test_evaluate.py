import csv
import json
import re

import numpy as np
import pytest

from myochaos import InputError
from myochaos.cli.evaluate import command
from tests.learn.made import gestures, write_list
from tests.report.test_browser import INK, browser  # noqa: F401

AWKWARD = {"<script>alert(1)</script>": (1, 1), "=1+1": (8, 2), 'a,"b"': (2, 8)}
TRIALS = gestures(gains=AWKWARD, channels=3)
for _each in TRIALS:
    _each.recording.samples[:, 2] = 0


@pytest.fixture(scope="module")
def written(cli, tmp_path_factory):
    folder = tmp_path_factory.mktemp("trials")
    listed = write_list(folder, TRIALS, ("file", "label"))
    done = cli("evaluate", listed, "--rate", 1000, "--out", folder / "out", "--json")
    assert done.returncode == 0, done.stderr
    return done, folder / "out"


def test_the_json_is_strict_and_has_every_set(written):
    done, out = written
    assert sorted(path.name for path in out.iterdir()) == [
        f"evaluation.{end}" for end in ("csv", "html", "json")
    ]
    assert done.stdout == (out / "evaluation.json").read_text()
    found = json.loads(done.stdout, parse_constant=pytest.fail)
    assert (found["version"], found["accuracy"], found["labels"]) == (1, 1, sorted(AWKWARD))
    assert list(found["sets"]) == ["default", "rms+mf", "rms+mf+det", "rms+mf+fuzzyen", "dq", "mav+wl+zc+ssc"]
    (subject,) = found["subjects"]
    assert subject["confusion"] == (3 * 26 * np.eye(3)).tolist()
    assert len(subject["tests"]) == 12 * 3 and subject["tests"][0]["anova"]["freedom"] == [2, 6]
    assert "channel ch3 is flat" in done.stderr and any("ch3 is flat" in text for text in found["warnings"])
    assert "Warning" not in done.stderr


def test_the_csv_has_a_row_for_each_channel_of_each_window(written):
    with open(written[1] / "evaluation.csv", newline="") as file:
        rows = list(csv.DictReader(file))
    assert len(rows) == 9 * 6 * 3
    assert {row["label"] for row in rows} == {"<script>alert(1)</script>", "'=1+1", 'a,"b"'}
    (row,) = (row for row in rows if (row["file"], row["start_s"], row["channel"]) == ("4.npy", "0.5", "ch2"))
    assert float(row["mav"]) == pytest.approx(np.abs(TRIALS[4].windows(0.25, 0.25)[2, 1]).mean())
    assert {(row["rms"], row["det"], row["d20"]) for row in rows if row["channel"] == "ch3"} == {
        ("0", "", "")
    }


@pytest.mark.parametrize("width", [1200, 380])
def test_the_page_stands_alone_and_draws_every_figure(written, browser, width):  # noqa: F811
    tab, events = browser.new_page(viewport={"width": width, "height": 800}), []
    for kind in ("request", "console", "pageerror", "dialog"):
        tab.on(kind, lambda event: events.append(getattr(event, "url", "no request")))
    tab.goto(address := (written[1] / "evaluation.html").as_uri())
    tab.evaluate("document.querySelectorAll('details').forEach(part => part.open = true)")
    ink = tab.evaluate(INK)
    assert [url for url in events if not url.startswith("data:")] == [address]
    assert [alt for alt, pixels in ink if pixels < 50] == []
    assert tab.evaluate("document.documentElement.scrollWidth") <= width
    assert "<script>alert(1)</script>" in tab.inner_text("main")
    kinds = [alt.split()[0] for alt, _ in ink]
    assert (kinds.count("Box"), kinds.count("Scatter"), kinds.count("LDA")) == (12, 3, 5)


def test_without_out_it_prints_tables_and_writes_nothing(tmp_path, capsys, monkeypatch):
    listed = write_list(tmp_path, gestures(subject="ann") + gestures(("train", "test"), "bo"))
    monkeypatch.chdir(tmp_path)
    before = set(tmp_path.iterdir())
    command(listed, features="RMS, mf,wl")
    text = capsys.readouterr().out
    assert set(tmp_path.iterdir()) == before
    assert "100.0 % of held-out windows right, the mean of 2 subjects" in text and "DET" not in text
    assert re.search(r"^RMS \+ MF( +100\.0){3}\nRMS \+ MF \+ WL( +100\.0){3}$", text, re.MULTILINE)
    assert re.search(r"^RMS +3 of 3 +3 of 3$", text, re.MULTILINE)


@pytest.mark.filterwarnings("ignore::myochaos.MyochaosWarning", "error::RuntimeWarning")
@pytest.mark.parametrize(
    ("trials", "features", "accuracy"),
    [
        (gestures(gains={"a": (1,), "b": (5,)}, channels=1), "rms,apen", 1),
        (gestures(channels=16), "rms,apen", 1),
        (gestures(), "none", 1),
        (gestures(("train", "test"), length=250), "rms,dq", 1),
        (gestures(gains={"a": (0, 0), "b": (0, 0)}), "rms,apen,dq", 0.5),
        (gestures(gains={"a": (0, 0), "b": (1, 1)}), "rms,apen,dq", 1),
        (gestures() + gestures([""], "lone") + gestures([""], "brief", length=99), "rms,apen,dq", 1),
    ],
    ids=["1 channel", "16 channels", "no features", "one window", "all dead", "silent rest", "untested"],
)
@pytest.mark.slow
def test_odd_studies_get_a_page(tmp_path, capsys, trials, features, accuracy):
    command(write_list(tmp_path, trials), features=features, out=tmp_path)
    assert json.loads((tmp_path / "evaluation.json").read_text())["accuracy"] == accuracy
    assert f"labels {100 * accuracy:.1f} % of held-out" in (tmp_path / "evaluation.html").read_text()
    assert f"{100 * accuracy:.1f} % of held-out" in capsys.readouterr().out


def test_an_unknown_feature_is_bad_input(cli, tmp_path):
    done = cli("evaluate", write_list(tmp_path, TRIALS), "--features", "rms,lyapunov")
    assert (done.returncode, done.stdout) == (2, "") and "any of rms, mf, " in done.stderr


def test_the_output_replaces_no_input(tmp_path):
    listed = write_list(tmp_path, TRIALS).rename(tmp_path / "evaluation.csv")
    with pytest.raises(InputError, match="would replace"):
        command(listed, out=tmp_path)
    with pytest.raises(InputError, match="must be a folder"):
        command(listed, out=listed)
