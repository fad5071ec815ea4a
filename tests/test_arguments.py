"""A message names a keyword in Python, and an option in a command."""

import numpy as np
import pytest

import myochaos
from myochaos._core.arguments import argument, as_options
from myochaos.device.hooks.source import load_hook


@pytest.mark.parametrize(
    ("given", "keyword", "option"),
    [
        (("deep_seconds",), "`deep_seconds`", "--deep-seconds"),
        (("deep", 0), "`deep=0`", "--deep 0"),
        (("band", (0, 0)), "`band=(0, 0)`", "--band 0 0"),
        (("overwrite", True), "`overwrite=True`", "--overwrite"),
        (("reports", False), "`reports=False`", "--no-reports"),
        (("settings", {"det_m": 7}), "`settings={'det_m': 7}`", "--set det_m=7"),
    ],
)
def test_each_kind_of_value_is_spelled_as_the_user_writes_it(given, keyword, option):
    with as_options(settings="--set"), as_options(rate="--file-rate"):
        assert (argument(*given), argument("rate")) == (option, "--file-rate")
    assert argument(*given) == keyword


def test_the_function_names_its_argument_and_the_command_its_option(cli, tmp_path):
    np.save(path := tmp_path / "x.npy", np.random.default_rng(0).normal(size=1000))
    with pytest.raises(myochaos.InputError, match="`start` is 100 s"):
        myochaos.read(path, 1000, start=100)
    assert "--start is 100 s" in cli("info", path, "--rate", 1000, "--start", 100).stderr


@pytest.mark.parametrize(
    ("name", "call"),
    [
        ("path", lambda recording: myochaos.read_trials(1)),
        ("output", lambda recording: myochaos.train([], output=1)),
        ("out", lambda recording: myochaos.evaluate([], out=1)),
        ("out", lambda recording: myochaos.analyze(recording, 0)),
        ("firmware", lambda recording: myochaos.install("/nonexistent", 1)),
        ("junit", lambda recording: myochaos.check("virtual", junit=1)),
        ("hook", lambda recording: load_hook(1)),
    ],
)
def test_an_argument_that_is_no_path_is_named(name, call):
    with pytest.raises(myochaos.InputError, match=f"`{name}` must be a path; got int"):
        call(myochaos.Recording(np.zeros(1000), 1000, ("a",), ("uV",)))
