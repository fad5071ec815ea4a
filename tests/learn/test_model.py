import json
import math
from dataclasses import fields, replace
from itertools import combinations

import numpy as np
import pytest

from myochaos import InputError
from myochaos.learn.model import load_model, model_from
from myochaos.learn.model.inputs import mains_hum, model_features
from myochaos.learn.model.versions import VERSIONS
from myochaos.learn.training import train
from tests.learn.made import gestures

# Users keep such files, so this one must open in every release. Its features are three logs of one channel.
VERSION_1 = {
    **{"format": "myochaos model", "version": 1, "labels": ["rest", "grip"], "channels": ["flexor"]},
    **{"rate": 1000.0, "units": ["uV"], "rails": [-100, 100], "window_ms": 250, "hop_ms": 50, "notch": 50},
    **{"threshold": 0.7, "centre": [1, 0, 0], "weights": [[-1, 0, 0], [1, 0, 0]], "bias": [0.5, 0]},
    **{"rest": 0.5, "full": [0, 2.5]},
}


def literal_features(window, version):
    def steps(x):
        return [x[i + 1] - x[i] for i in range(len(x) - 1)]

    def log_size(x):
        return math.log(sum(map(abs, x)) / len(x))

    def dot(x, y):
        return sum(a * b for a, b in zip(x, y, strict=True))

    def pairs(band):
        return [
            math.atanh(0.99 * dot(x, y) / math.sqrt(dot(x, x) * dot(y, y))) for x, y in combinations(band, 2)
        ]

    firsts = [steps(x) for x in window]
    if version == 2:
        low, high, sizes = (
            [x[2:] for x in window],
            [steps(x) for x in firsts],
            [log_size(x[1:]) for x in firsts],
        )
        level = sum(sizes) / len(sizes)
        return [
            level,
            *(size - level for size in sizes),
            *(log_size(x) - size for band in (low, high) for x, size in zip(band, sizes, strict=True)),
            *(math.log(dot(x, x) / len(x)) / 2 - log_size(x) for x in low + high),
            *pairs(low),
            *pairs(high),
        ]
    return [
        *(log_size([value - sum(x) / len(x) for value in x]) for x in window),
        *(log_size(x) for x in firsts),
        *(log_size(steps(x)) for x in firsts),
        *pairs(firsts),
    ]


def square_waves(*amplitudes):
    return np.multiply.outer(amplitudes, [[1.0, -1.0] * 10])


@pytest.mark.parametrize("channels", [1, 2, 5, 16])
def test_the_features_follow_the_formula(channels):
    random = np.random.default_rng(channels)
    windows = random.normal(size=(channels, channels)) @ random.normal(3, 1, size=(4, channels, 40))
    for version, function in ((1, VERSIONS[1].features), (2, model_features)):
        found = function(windows)
        assert found.shape == (4, VERSIONS[version].feature_count(channels))
        np.testing.assert_allclose(
            found, [literal_features(each, version) for each in windows.tolist()], atol=1e-11
        )


@pytest.mark.parametrize("hz", [50, 60, 100, 120, 150, 420])
def test_hum_has_the_rms_and_the_share_of_its_line(hz):
    t = np.arange(4000) / 1000
    x = 3 * np.sin(2 * np.pi * hz * t + 1) + 4 * np.sin(2 * np.pi * (112.5 if hz % 50 == 0 else 75) * t)
    rms, share = mains_hum(x[None, None], 1000)
    assert (rms.item(), share.item()) == pytest.approx((3 / 2**0.5, 9 / 25), rel=0.02)


def test_dead_and_twin_channels_give_finite_features():
    x = np.random.default_rng(0).normal(size=50)
    (found,) = model_features(np.array([[x, -x, 0 * x]]))
    assert np.isfinite(found).all()
    assert found[-3:] == pytest.approx([-math.atanh(0.99), 0, 0])


def test_a_file_of_version_1_gives_the_closed_form():
    model, windows = model_from(VERSION_1, "made"), square_waves(1, math.e, 2 * math.e, 9 * math.e)
    lead = 2 * (np.log([1, math.e, 2 * math.e, 9 * math.e]) - 1) - 0.5
    np.testing.assert_allclose(model.confidences(windows)[:, 1], 1 / (1 + np.exp(-lead)))
    assert model.predict(windows) == ["rest", "rest", "grip", "grip"]
    np.testing.assert_allclose(model.strengths(windows), [[0, 0], [0, 0.25], [0, 0.75], [0, 1]])
    assert (model.rails, model.notch, model.window_ms, model.channels) == ((-100, 100), 50, 250, ("flexor",))


def test_integers_near_full_scale_count_as_floats():
    model, windows = model_from(VERSION_1, "made"), square_waves(32767)
    assert np.array_equal(model.confidences(windows.astype(np.int16)), model.confidences(windows))


@pytest.mark.parametrize(
    ("windows", "cause"),
    [
        (np.ones((2, 3, 20)), r"shape \(n, 1, samples\)"),
        (np.ones(20), "shape"),
        (square_waves(1, np.nan), r"index \(1, 0, 0\)"),
    ],
)
def test_bad_windows_are_refused(windows, cause):
    with pytest.raises(InputError, match=cause):
        model_from(VERSION_1, "made").predict(windows)


@pytest.mark.parametrize("rails", [None, (-2048.0, 2047.0)])
def test_a_saved_model_opens_whole(tmp_path, rails):
    model = train(
        gestures(gains={'a,"b"': (1, 1), "<script>": (5, 1), "握る": (1, 5)}),
        window=0.2,
        hop=0.04,
        notch=60,
        threshold=0.8,
    )
    model = replace(model, rails=rails)
    model.save(tmp_path / "model.json")
    opened = load_model(tmp_path / "model.json")
    for one, other in ((opened, model), (opened.rejection, model.rejection), (opened.gate, model.gate)):
        for name in {field.name for field in fields(one)} - {"rejection", "gate"}:
            assert np.array_equal(getattr(one, name), getattr(other, name)), name
    assert [path.name for path in tmp_path.iterdir()] == ["model.json"]


def test_a_later_version_asks_for_an_upgrade():
    with pytest.raises(InputError, match=r"version 4.*upgrade"):
        model_from({"format": "myochaos model", "version": 4}, "made")


@pytest.mark.parametrize("content", [b"", b"\x80\x04\x95", b"[1]", b"{}", b"[" * 100_000], ids=range(5))
def test_another_kind_of_file_is_no_model(tmp_path, content):
    (tmp_path / "other").write_bytes(content)
    with pytest.raises(InputError, match="other is no model"):
        load_model(tmp_path / "other")


@pytest.mark.parametrize(
    ("name", "value"),
    [
        *[("version", "1"), ("version", math.nan), ("version", 0), ("labels", "ab"), ("labels", ["a", "a"])],
        *[("labels", ["a"]), ("labels", [None, {}]), ("units", []), ("weights", [[1, 2, 3]])],
        *[("bias", [0, None]), ("centre", [0, 0, math.inf]), ("rate", 0), ("threshold", 7), ("notch", 55)],
        *[("window_ms", 0), ("hop_ms", 2.5), ("hop_ms", math.inf), ("rails", [0, math.nan]), ("rails", [1])],
        ("rails", [5, -5]),
    ],
)
def test_a_damaged_field_is_refused(name, value):
    with pytest.raises(InputError, match="made is a damaged model"):
        model_from(VERSION_1 | {name: value}, "made")


@pytest.mark.parametrize("name", ["scale", "means", "projection", "limits", "hum"])
def test_a_damaged_rejection_is_refused(name):
    stored = train(gestures()).to_fields()
    stored["rejection"][name] = stored["rejection"][name][1:]
    with pytest.raises(InputError, match=f"damaged.*{name}"):
        model_from(stored, "made")


@pytest.mark.parametrize(
    ("name", "value"),
    [("rise_power", -1), ("confirm_ms", 0.5), ("whitening", [1]), ("columns", [[99] * 8] * 9)],
)
def test_a_damaged_gate_is_refused(name, value):
    stored = train(gestures()).to_fields()
    stored["gate"][name] = value
    with pytest.raises(InputError, match=f"damaged.*{name}"):
        model_from(stored, "made")


@pytest.mark.parametrize("name", sorted(set(VERSION_1) - {"format"}))
def test_a_missing_field_is_named(name):
    with pytest.raises(InputError, match=f"damaged.*{name}"):
        model_from({key: value for key, value in VERSION_1.items() if key != name}, "made")


def test_a_file_with_changed_bytes_is_refused_or_works(tmp_path):
    random, whole, refused = np.random.default_rng(0), json.dumps(VERSION_1).encode(), 0
    for _ in range(400):
        damaged = bytearray(whole)
        damaged[random.integers(len(whole))] = random.choice(list(b'09-e.,"[]{} \xff'))
        (tmp_path / "model.json").write_bytes(damaged)
        try:
            model = load_model(tmp_path / "model.json")
        except InputError:
            refused += 1
        else:
            assert model.confidences(square_waves(3)).sum() == pytest.approx(1)
    assert 200 < refused < 400
