"""The figures that the manual gives for the 3DC data are those of today's model."""

import re
from dataclasses import asdict, replace
from pathlib import Path

import pytest

import myochaos
from tools.benchmarks.control import FIGURES, THREE_LABELS, rows

CHECKOUT = Path(__file__).parents[2]
COLUMNS = [(range(10), None), (range(8), None), ((2, 5, 8), None), ((2, 5, 8), THREE_LABELS)]


def published(column):
    """A column of the manual's table, by the name of each figure."""
    text = (CHECKOUT / "docs/reference/evaluate.md").read_text()
    cells = {name: re.search(rf"^\| {title} \|(.*)", text, re.M)[1] for name, (title, *_) in FIGURES.items()}
    return {name: row.split("|")[column].strip() for name, row in cells.items()}


def with_channels(trial, channels):
    names, samples = tuple(map(str, channels)), trial.recording.samples[:, list(channels)]
    return replace(trial, recording=myochaos.Recording(samples, 1000, names, ("",) * len(names)))


@pytest.fixture(scope="module")
def forearm(data):
    return myochaos.read_trials(data / "3dc")


@pytest.mark.filterwarnings("ignore::myochaos.MyochaosWarning")
@pytest.mark.parametrize("column", range(len(COLUMNS)))
@pytest.mark.slow
def test_the_manuals_table_holds(forearm, column):
    channels, labels = COLUMNS[column]
    trials = [with_channels(each, channels) for each in forearm if not labels or each.label in labels]
    found = myochaos.evaluate(trials, features="none")
    assert [row["method"] for row in found.subjects] == ["split"] * 4
    figures = {"accuracy": found.accuracy} | asdict(found.safety)
    for name, text in published(column).items():
        last_digit = 0.1 if "." in text else 1
        assert FIGURES[name][1] * figures[name] == pytest.approx(float(text), abs=last_digit), name


def test_the_readme_quotes_that_table():
    bullet = re.search(
        r"^- \*\*Eleven gestures.*?\[Method\]", (CHECKOUT / "README.md").read_text(), re.M | re.S
    )
    expected = [published(column)["right_and_accepted"] for column in range(4)]
    expected += [published(column)["unknown_moves"] for column in (0, 3)]
    assert re.findall(r"([\d.]+)\s%", bullet[0]) == expected


@pytest.mark.parametrize(
    ("name", "value", "met"),
    [
        ("moves_at_rest", 0.01, True),
        ("moves_at_rest", 0.011, False),
        ("moves_at_rest", None, False),
        ("delay_s", None, False),
    ],
)
def test_the_benchmark_fails_on_movement_at_rest_and_on_a_missing_figure(name, value, met):
    found = rows("made", dict.fromkeys(FIGURES, 0.0) | {name: value}, {})
    assert all(row.met is not False for row in found) == met
