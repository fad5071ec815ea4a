import pickle

import numpy as np
import pytest
from scipy.spatial.distance import cdist
from sklearn.base import clone
from sklearn.discriminant_analysis import LinearDiscriminantAnalysis
from sklearn.exceptions import NotFittedError
from sklearn.model_selection import GridSearchCV, GroupKFold
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler

import myochaos
from myochaos import FeatureExtractor, InputError
from myochaos.features.catalog import FEATURES

NAMES = list(FEATURES)
WINDOWS = np.random.default_rng(0).normal(size=(40, 2, 120)) * [[1], [30]]


def test_the_time_domain_features_of_a_worked_example():
    found = FeatureExtractor(["mav", "wl", "zc", "ssc", "rms"]).fit_transform([[1, -2, -4, 3, 3, 5, -1]])
    assert found[0] == pytest.approx([19 / 7, 3 + 2 + 7 + 0 + 2 + 6, 3, 2, (65 / 7) ** 0.5])


def test_each_column_holds_what_its_name_says():
    functions = {
        "mf": lambda x: myochaos.median_frequency(x, 500),
        "mnf": lambda x: myochaos.mean_frequency(x, 500),
        "det": myochaos.determinism,
        "fuzzyen": myochaos.fuzzy_entropy,
        "sampen": myochaos.sample_entropy,
        "apen": myochaos.approximate_entropy,
    }
    extractor = FeatureExtractor(list(functions), 500, ["a", "b"])
    table, names = extractor.fit_transform(WINDOWS), extractor.get_feature_names_out()
    assert names.tolist() == [f"{channel}_{name}" for channel in "ab" for name in functions]
    for name, column in zip(names, table.T, strict=True):
        assert column.tolist() == [functions[name[2:]](x) for x in WINDOWS[:, "ab".index(name[0])]]


def test_dq_follows_the_formula_on_the_scale_of_the_fit():
    delay = round(np.median([myochaos.mutual_information_delay(x).value for x in WINDOWS.reshape(80, -1)]))
    radii, unseen = np.median(WINDOWS[:, 1].std(axis=1)) * np.array([1, 2, 4, 8]), 0.3 * WINDOWS[:1]
    points = np.array([unseen[0, 1, at : at + 7 * delay : delay] for at in range(120 - 6 * delay)])
    shares = [((cdist(points, points) <= r).sum(axis=1) - 1) / (len(points) - 1) for r in radii]
    extractor = FeatureExtractor(["dq"]).fit(WINDOWS)
    found = dict(zip(extractor.get_feature_names_out(), extractor.transform(unseen)[0], strict=True))
    for q in (1, 2, 7, 20):
        logs = [
            np.log(p[p > 0]).mean() if q == 1 else np.log(np.mean(p ** (q - 1))) / (q - 1) for p in shares
        ]
        assert found[f"ch2_d{q}"] == pytest.approx(np.polyfit(np.log(radii), logs, 1)[0])


def test_it_works_in_a_pipeline_and_a_search():
    labels = np.arange(40) % 2
    windows = WINDOWS * (1 + 2 * labels[:, None, None])
    pipeline = make_pipeline(FeatureExtractor(), StandardScaler(), LinearDiscriminantAnalysis())
    search = GridSearchCV(pipeline, {"featureextractor__features": [["zc"], ["zc", "rms"]]}, cv=GroupKFold(2))
    best = search.fit(windows, labels, groups=np.arange(40) // 10).best_estimator_
    assert search.best_score_ == 1
    assert best[:-1].get_feature_names_out().tolist() == ["ch1_zc", "ch1_rms", "ch2_zc", "ch2_rms"]
    assert pickle.loads(pickle.dumps(best)).predict(windows).tolist() == labels.tolist()
    assert clone(best[0]).get_params() == {"features": ["zc", "rms"], "rate": 1000, "channels": None}
    with pytest.raises(NotFittedError):
        clone(best[0]).transform(windows)


@pytest.mark.filterwarnings("error")
def test_a_dead_channel_is_nan_and_the_other_goes_on():
    extractor = FeatureExtractor(NAMES)
    dead, alive = np.split(extractor.fit_transform(WINDOWS[:3] * [[0], [1]]), 2, axis=1)
    numbers = extractor.get_feature_names_out()[np.flatnonzero(np.isfinite(dead).any(axis=0))]
    assert numbers.tolist() == ["ch1_rms", "ch1_mav", "ch1_wl", "ch1_zc", "ch1_ssc"]
    assert np.array_equal(alive, FeatureExtractor(NAMES).fit_transform(WINDOWS[:3, 1]))
    assert np.isnan(FeatureExtractor(["dq"]).fit_transform(np.zeros((2, 64)))).all()


def test_integers_near_full_scale_count_as_floats():
    counts = np.random.default_rng(0).integers(-32768, 32767, (2, 100), np.int16)
    extractor = FeatureExtractor(NAMES)
    np.testing.assert_array_equal(extractor.fit_transform(counts), extractor.fit_transform(1.0 * counts))


@pytest.mark.parametrize(
    ("options", "windows", "cause"),
    [
        ({"features": ["rsm"]}, WINDOWS, "any of rms, mf"),
        ({"features": []}, WINDOWS, "any of rms, mf"),
        ({"rate": 0}, WINDOWS, "rate must be"),
        ({"channels": ["a"]}, WINDOWS, "2 names"),
        ({}, WINDOWS[..., :82], "det needs windows of at least 83"),
        ({"features": ["dq"]}, WINDOWS[..., :63], "dq needs windows of at least 64"),
        ({}, WINDOWS[0, 0], "must have shape"),
        ({}, [[1, 2], [3]], "one length"),
        ({}, WINDOWS * [[1], [np.nan]], r"nan at index \(0, 1, 0\)"),
    ],
)
def test_bad_input_is_named(options, windows, cause):
    with pytest.raises(InputError, match=cause):
        FeatureExtractor(**options).fit(windows)


def test_windows_must_have_the_shape_of_the_fit():
    with pytest.raises(InputError, match=r"\(2, 120\); got \(1, 120\)"):
        FeatureExtractor().fit(WINDOWS).transform(WINDOWS[:, :1])
