import csv
import io
from itertools import groupby

import numpy as np
import pytest
from scipy import stats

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
    assert header[2:] == [*FUNCTIONS, *(f"d{q}" for q in range(1, 21)), "lam", "entr", "width"]
    assert FEATURE_NAMES.split(", ") == list(FEATURES) == [*FUNCTIONS, "dq", "lam", "entr", "width"]

    window, printed = myochaos.condition(NOISE, 1000)[0].ravel(), np.array(row[2:], float)
    assert printed[:11] == pytest.approx([function(window) for function in FUNCTIONS.values()])
    assert printed == pytest.approx(myochaos.window_features(NOISE, 1000, names=list(FEATURES)).values[0, 0])
    assert printed == pytest.approx(myochaos.FeatureExtractor(list(FEATURES)).fit_transform([window])[0])


def test_laminarity_and_line_entropy_count_the_lines_of_the_recurrence_plot():
    x = np.convolve(NOISE[:300], np.ones(5), "valid")
    plot = myochaos.recurrence_plot(x).toarray()

    def lines(rows):
        lengths = np.array([len(list(run)) for row in rows for on, run in groupby(row) if on])
        return lengths[lengths > 1]

    diagonals = lines(plot.diagonal(k) for k in range(1 - len(plot), len(plot)))
    entropy = stats.entropy(np.bincount(diagonals))
    assert measure(x, 1000, names=["lam", "entr"])[4:] == pytest.approx(
        [lines(plot).sum() / plot.sum(), entropy]
    )


def test_the_multifractal_width_is_that_of_a_peer():
    from MFDFA import MFDFA

    x, scales, q = NOISE * np.repeat([1, 4, 1, 2], 250), np.array([16, 23, 32, 45, 64]), np.arange(-5.0, 6)
    hurst = np.polyfit(np.log(scales), np.log(MFDFA(x, scales, order=1, q=q[q != 0])[1]), 1)[0]
    tau = np.insert(q[q != 0] * hurst - 1, 5, -1)  # The peer has no order 0, where tau is always -1.
    assert measure(x, 1000, names=["width"])[4] == pytest.approx(np.ptp(np.gradient(tau)))


@pytest.mark.parametrize("name", FEATURES)
def test_the_shortest_window_is_taken_and_a_shorter_one_refused(name):
    least = min_length([name])
    measure(NOISE[:least], 1000, names=[name])
    with pytest.raises(myochaos.InputError, match="window"):
        measure(NOISE[: least - 1], 1000, names=[name])
