"""`compare`, from tables and studies to tests, sentences and figures."""

import json
import re
import shlex
from itertools import product
from pathlib import Path
from xml.etree import ElementTree

import numpy as np
import pandas as pd
import pytest
from scipy import stats
from statsmodels.stats.multitest import multipletests

import myochaos
from myochaos import InputError, MyochaosWarning, compare
from myochaos.study.comparison.channels import mismatch
from tests.analysis.signals import AWKWARD_NAMES, emg
from tools.benchmarks.groups import Population, simulate

pytestmark = pytest.mark.filterwarnings("error::myochaos.MyochaosWarning")


@pytest.fixture
def table():
    """Four subjects a group, with three rows in each task and channel. The knees' MF is 20 Hz higher."""
    rng = np.random.default_rng(0)
    rows = product(range(8), ["sit", "stand", "gait"], ["RF", "BF"], range(3))
    frame = pd.DataFrame(rows, columns=["subject", "task", "channel", "repetition"])
    frame["group"] = np.where(frame.subject < 4, "healthy", "knee")
    frame["mf"] = 80 + 20 * (frame.subject >= 4) + rng.normal(size=8)[frame.subject] + rng.normal(size=144)
    return frame


def p_values(table, **options):
    return compare(table, "group", "task", **options).tests["p_value"].tolist()


@pytest.mark.slow
def test_the_subject_is_the_unit_and_all_tests_are_adjusted_together(table):
    found = compare(table, "group", "task")
    tests = found.results["tests"]
    assert [(t["channel"], t["effect"]) for t in tests] == list(
        product(["RF", "BF"], ["group", "task", "group:task"])
    )
    means = table[table.channel == "RF"].groupby(["subject", "task"]).mf.mean().unstack()
    healthy, knee = np.split(means.mean(axis=1).to_numpy(), 2)
    assert tests[0]["p_value"] == pytest.approx(stats.ttest_ind(knee, healthy).pvalue)
    low, high = stats.ttest_ind(knee, healthy, equal_var=False).confidence_interval()
    assert tests[0]["pairs"][0]["interval"] == pytest.approx([low, high])
    assert tests[1]["pairs"][1]["p_value"] == pytest.approx(stats.ttest_rel(means.sit, means.gait).pvalue)
    assert found.tests["p_adjusted"] == pytest.approx(multipletests(found.tests["p_value"], method="holm")[1])
    size = f"{knee.mean() - healthy.mean():.1f} Hz (95 % CI {low:.1f} to {high:.1f})"
    assert f"higher in knee than in healthy by {size}" in str(found)
    assert f"higher in knee than in healthy by {size}" in str(compare(table[::-1], "group", "task"))
    assert p_values(found.means) == pytest.approx(p_values(table))


@pytest.mark.slow
def test_about_one_test_in_twenty_rejects_where_there_is_no_effect():
    studies = (simulate(Population((6, 16), spreads=(3, 1)), features=200, seed=seed) for seed in range(3))
    rejected = sum(np.sum(compare(study, "group", "task").tests["p_value"] < 0.05) for study in studies)
    assert stats.binom.ppf(0.005, 1800, 0.05) <= rejected <= stats.binom.ppf(0.995, 1800, 0.05)


def test_a_subject_with_a_missing_cell_is_left_out_of_that_channel_alone(table):
    holed = table[(table.subject != 2) | (table.task != "sit") | (table.channel != "BF")]
    with pytest.warns(MyochaosWarning, match="mf of BF: subject 2 left out"):
        found = p_values(holed)
    assert found == pytest.approx(p_values(table)[:3] + p_values(table, exclude={"subject": 2})[3:])


def test_names_that_do_not_match_are_named_and_can_be_mapped(table):
    long = {"RF": "Recto Femoral", "BF": "Biceps Femoral"}
    mixed = table.assign(channel=table.channel.where(table.subject % 2 == 0, table.channel.map(long)))
    mapping = {name: short for short, name in long.items()}
    with pytest.warns(MyochaosWarning, match=f"seem not to match.*{re.escape(str(mapping))}"):
        p_values(mixed)
    assert p_values(mixed, channel_map=mapping) == pytest.approx(p_values(table))


@pytest.mark.parametrize(
    ("first", "second", "alike"),
    [
        ("ST", "EMG Semitendinoso", True),
        ("L biceps", "Biceps_left", True),
        ("Vastus medialis", "vastus-medialis ", True),
        ("L biceps", "R biceps", False),
        ("EMG 1", "EMG 2", False),
        ("VL", "Vasto Medial", False),
    ],
)
def test_a_map_is_proposed_only_for_names_that_look_alike(first, second, alike):
    assert ("perhaps" in mismatch({first: {1}, second: {2}})) == alike
    assert mismatch({first: {1, 2}, second: {2}}) == ""


def test_a_long_trial_weighs_no_more_and_a_factor_that_was_not_named_is_noticed(table):
    table["file"] = table.task
    longer = pd.concat([table, table[table.task == "gait"]])
    with pytest.warns(MyochaosWarning, match="task varies within subjects"):
        found = compare(longer, "group").tests["p_value"]
    assert found == pytest.approx(p_values(table)[::3])


def test_a_copied_recording_is_noticed(table):
    table["det"] = table.mf / 200
    table.loc[table.subject == 1, ["mf", "det"]] = table.loc[table.subject == 0, ["mf", "det"]].to_numpy()
    with pytest.warns(MyochaosWarning, match="subjects 0 and 1 have the very same values"):
        p_values(table)


@pytest.mark.parametrize(
    "save",
    [
        lambda table, path: table.to_csv(path),
        lambda table, path: table.to_csv(path, sep=";", decimal=",", index=False, encoding="utf-16"),
        lambda table, path: path.write_text(
            "My study\n\n" + table.rename(columns=str.title).to_csv(sep="\t")
        ),
        lambda table, path: table.to_excel(path.open("wb"), index=False, startrow=2),
    ],
)
def test_a_table_is_read_as_people_save_it(table, tmp_path, save):
    save(table, tmp_path / "table")
    assert p_values(tmp_path / "table") == pytest.approx(p_values(table))


def test_a_data_frame_is_taken_as_pandas_leaves_it(table, tmp_path):
    expected = pytest.approx(p_values(table))
    table.to_csv(tmp_path / "numbered.csv")
    assert p_values(pd.read_csv(tmp_path / "numbered.csv")) == expected
    assert p_values(table.groupby(["subject", "group", "task", "channel"], sort=False).mean()) == expected


def test_a_group_may_be_called_none(table):
    assert p_values(table.replace("healthy", "None")) == pytest.approx(p_values(table))


@pytest.mark.parametrize(
    ("change", "options", "cause"),
    [
        (lambda t: t.drop(columns="subject"), {}, "no column called subject"),
        (lambda t: t, {"between": "sex"}, "names the column 'sex'"),
        (lambda t: t, {"between": None, "within": None}, "name a factor"),
        (lambda t: t, {"between": "task", "within": None}, "give task under `within`"),
        (lambda t: t, {"between": None, "within": "group"}, "give it under `between`"),
        (lambda t: t.assign(subject=t.subject % 4), {}, "subject 0 has both 'healthy' and 'knee'"),
        (lambda t: t[t.subject < 4], {}, "only one level"),
        (lambda t: t[t.subject < 5], {}, "only 1 subject of knee"),
        (
            lambda t: t[(t.task != "sit") | (t.subject < 4)],
            {},
            "no subject of knee has a value for every task",
        ),
        (lambda t: t.assign(mf=80.1), {}, "do not vary"),
        (lambda t: t.assign(mf=["high", *t.mf[1:]]), {}, "holds 'high' for subject 0"),
        (lambda t: t.assign(rms=t.mf, unit=["mV", "uV"] * 72), {"features": "rms"}, "unit differs"),
        (lambda t: t.drop(columns="mf").assign(file="a.txt"), {}, "trial list"),
        (lambda t: t, {"features": "lam"}, "no feature 'lam'; the table has mf"),
        (lambda t: t, {"channel_map": {"VM": "RF"}}, "names 'VM', but the channels are RF, BF"),
        (lambda t: t, {"exclude": {"task": "run"}}, "names 'run'"),
        (lambda t: t, {"per": "window"}, "is for a study"),
        (lambda t: 5, {}, "must be a study"),
    ],
)
def test_bad_input_is_refused_with_its_cause(table, change, options, cause):
    with pytest.raises(InputError, match=cause):
        compare(change(table), **{"between": "group", "within": "task"} | options)


@pytest.mark.slow
def test_the_figure_holds_every_subject_and_foreign_names_stay_text(table, tmp_path):
    table = table[table.channel == "RF"].replace({"RF": AWKWARD_NAMES[0], "knee": AWKWARD_NAMES[1]})
    found = compare(table, "group", "task", out=tmp_path)
    assert "<script>" not in found.report.read_text()
    assert json.loads((tmp_path / "comparison.json").read_text()) == found.results
    svg = ElementTree.parse(tmp_path / "comparison.svg")
    assert AWKWARD_NAMES[0] in [element.text for element in svg.iter()]
    assert sum("fill-opacity: 0.75" in use.get("style", "") for use in svg.iterfind(".//{*}use")) == 8 * 3
    assert "'=1+1" in (tmp_path / "comparison.csv").read_text()
    assert p_values(tmp_path / "comparison.csv") == pytest.approx(p_values(table))


@pytest.mark.slow
def test_a_study_is_compared_by_its_windows_its_trends_and_further_features(tmp_path):
    lines, t = ["file,subject,group,age"], np.arange(9000) / 1000
    for subject in range(4):  # The first two keep 87 Hz, and the others lose 60 Hz a minute.
        hertz = 87 - t * (subject > 1)
        np.save(
            tmp_path / f"{subject}.npy",
            900 * np.sin(2 * np.pi * hertz.cumsum() / 1000) + emg(9000, seed=subject),
        )
        lines.append(f"{subject}.npy,{subject},{'ab'[subject > 1]},{30 + subject}")
    (tmp_path / "trials.csv").write_text("\n".join(lines))
    study = myochaos.analyze(
        tmp_path / "trials.csv", tmp_path / "study", 0, rate=1000, reports=False, features="width,sampen"
    )
    for source in (study, tmp_path / "study"):
        slope, sampen = compare(source, "group", features="mf_slope,sampen", per="window").results["tests"]
        assert slope["pairs"][0]["difference"] == pytest.approx(-60, abs=6)
        x = np.load(tmp_path / "0.npy")
        own = myochaos.window_features(x, 1000, names=["sampen"]).values[:, 0, 4].mean()
        assert sampen["subjects"] == 4
        assert compare(source, "group", features="sampen", per="window").means["sampen"][0] == pytest.approx(
            own
        )
    every = compare(study, "group", features="all", per="window").tests["feature"].tolist()
    assert every == ["rms", "mf", "fuzzyen", "det", "width", "sampen"]
    with pytest.raises(InputError, match=r"no contractions.*per='window'"):
        compare(study, "group")
    with pytest.raises(InputError, match="run `analyze` again with `features='dq'`"):
        compare(study, "group", features="d2", per="window")


@pytest.mark.slow
def test_the_tutorial_goes_from_the_trial_list_to_the_figure(cli, data, tmp_path):
    trials = pd.read_csv(data / "lower-limb/trials.csv").query("subject in ('N1', 'N2', 'N4', 'A1', 'A6')")
    (tmp_path / "lower-limb").mkdir()
    shortened = trials.assign(file=[data / "lower-limb" / name for name in trials.file], end=5)
    shortened.to_csv(tmp_path / "lower-limb/trials.csv", index=False)
    text = (Path(__file__).parents[2] / "docs/tutorials/groups.md").read_text().replace("\\\n", "")
    commands = [shlex.split(line)[1:] for line in re.findall(r"^myochaos .*", text, re.MULTILINE)]
    commands[-1] += ["--channels", "BF"]  # This saves time, as does leaving out the first look.
    cleaned, refused, done = (cli(*command, cwd=tmp_path) for command in commands[1:])
    assert (cleaned.returncode, refused.returncode, done.returncode) == (0, 2, 0), done.stderr
    assert '--channel-map "Biceps Femoral=BF"' in refused.stderr and "N1 and N2 have" in refused.stderr
    assert "effect of group" in done.stdout and (tmp_path / "study-comparison/comparison.svg").is_file()
