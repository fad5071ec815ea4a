import csv
import io

import numpy as np
import pytest

import myochaos
from myochaos.cli.options import FEATURE_NAMES
from myochaos.features import measure
from myochaos.features.catalog import FEATURES, min_length

NOISE = np.random.default_rng(0).normal(size=1000)
FUNCTIONS = {
    "rms": myochaos.rms,
    "mf": lambda x: myochaos.median_frequency(x, 1000),
    "fuzzyen": myochaos.fuzzy_entropy,
    "det": myochaos.determinism,
    "mnf": lambda x: myochaos.mean_frequency(x, 1000),
    "mav": myochaos.mean_absolute_value,
    "wl": myochaos.waveform_length,
    "zc": myochaos.zero_crossings,
    "ssc": myochaos.slope_sign_changes,
    "sampen": myochaos.sample_entropy,
    "apen": myochaos.approximate_entropy,
}


def test_every_feature_is_the_same_in_the_command_the_window_function_and_the_transformer(tmp_path, cli):
    np.save(tmp_path / "x.npy", NOISE)
    done = cli("features", tmp_path / "x.npy", "--rate", 1000, "--features", "all")
    header, row = csv.reader(io.StringIO(done.stdout))
    assert header[2:] == [*FUNCTIONS, *(f"d{q}" for q in range(1, 21))]
    assert FEATURE_NAMES.split(", ") == list(FEATURES) == [*FUNCTIONS, "dq"]

    window, printed = myochaos.condition(NOISE, 1000)[0].ravel(), np.array(row[2:], float)
    assert printed[:11] == pytest.approx([function(window) for function in FUNCTIONS.values()])
    assert printed == pytest.approx(myochaos.window_features(NOISE, 1000, names=list(FEATURES)).values[0, 0])
    assert printed == pytest.approx(myochaos.FeatureExtractor(list(FEATURES)).fit_transform([window])[0])


@pytest.mark.parametrize("name", FEATURES)
def test_the_shortest_window_is_taken_and_a_shorter_one_refused(name):
    least = min_length([name])
    measure(NOISE[:least], 1000, names=[name])
    with pytest.raises(myochaos.InputError, match="window"):
        measure(NOISE[: least - 1], 1000, names=[name])
