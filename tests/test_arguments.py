"""A message names a keyword in Python, and an option in a command."""

import numpy as np
import pytest

import myochaos
from myochaos._core.arguments import argument, as_options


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
