"""Any number in a numeric argument gives a result or one clear error.

A seeded part of the cases runs. `MYOCHAOS_EXTREMES=all pytest tests/test_extremes.py` runs them all.
"""

import os
import random
import shutil
import warnings
from contextlib import chdir

import pytest

import myochaos
from tests import extremes

CASES = {str(case): case for case in (*extremes.calls(), *extremes.commands()) if not case.is_long_run}
# Each of these once ended in a traceback, for a cause of its own.
KNOWN = """
analyze --window=1e+308
envelope --cutoff=1e-09
envelope --hop=1e+308
record --seconds=1e+308
myochaos.envelope band=(1e-09, 400)
myochaos.envelope window=1e+308
myochaos.condition rate=1000000000000
myochaos.contractions min_rest=1e+308
myochaos.window_features hop=1e+308
myochaos.sample_entropy r=1e400
myochaos.read end=1e400
myochaos.mfdfa region=(2, 1e400)
myochaos.mean_frequency rate=1e+308
myochaos.recurrence_quantification min_line=1e+308
myochaos.correlation_dimension radii=1000000000000
myochaos.systems.cantor n=1e+308
""".strip().splitlines()


def chosen():
    if os.environ.get("MYOCHAOS_EXTREMES") == "all":
        return list(CASES)
    return sorted({*KNOWN, *random.Random(0).sample(sorted(CASES), 120)})


@pytest.fixture(scope="module")
def inputs(tmp_path_factory):
    with chdir(folder := tmp_path_factory.mktemp("extremes")):
        extremes.write_inputs()
    return folder


@pytest.mark.slow
@pytest.mark.parametrize("name", chosen())
def test_a_result_or_one_clear_error(name, inputs, tmp_path, monkeypatch):
    monkeypatch.chdir(shutil.copytree(inputs, tmp_path / "inputs"))
    monkeypatch.setenv("QT_QPA_PLATFORM", "offscreen")
    with warnings.catch_warnings(record=True, action="always") as caught:
        try:
            CASES[name].run()
        except myochaos.MyochaosError as error:
            assert len(str(error).splitlines()) == 1
            return
    assert [str(each.message) for each in caught if each.category is RuntimeWarning] == []


@pytest.mark.parametrize("option", ["--seconds 1e308", "--rate 1e-9", "--rate 1e12"])
def test_the_demo_refuses_a_simulation_that_no_memory_holds(option, tmp_path):
    with pytest.raises(myochaos.InputError, match=f"{option.split()[0]} must be at"):
        extremes.run_command(["demo", "--out", str(tmp_path), *option.split()])


def test_every_kind_of_numeric_argument_is_found():
    found = {f"{case.target} {case.name}" for case in CASES.values()}
    assert {"myochaos.embed m", "myochaos.Board.stream seconds", "features --band", "info --rate"} <= found
    assert not {"myochaos.embed x", "info --variable"} & found


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::myochaos.MyochaosWarning")
def test_values_near_the_largest_float_are_refused_by_name():
    with pytest.raises(myochaos.InputError, match=r"reaches .*e\+300"):
        myochaos.analyze(extremes.recording(1e300 * extremes.NOISE), deep=0)
