"""What the general reader takes from a header, and that no header line becomes a sample."""

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_array_equal

from myochaos import InputError
from tests.io.samples import ROWS, VOLTS, read_said, save

BARE = [f"{a}\t{b}" for _, (a, b) in ROWS]


def timed(step):
    return [f"{i * step:.6g}\t{a}\t{b}" for i, (a, b) in ROWS]


@pytest.mark.parametrize(
    ("line", "rate"),
    [
        ("[Taxa de amostragem por canal] = 2000 Hz", 2000),
        ("Frecuencia de muestreo: 1,5 kHz", 1500),
        ("Fréquence d\u2019échantillonnage (Hz) : 2048", 2048),
        ("Frequenza di campionamento\t1000", 1000),
        ("Częstotliwość próbkowania: 500 Hz", 500),
        ("Частота дискретизации, 4000", 4000),
        ("采样率\uff1a1000Hz", 1000),
        ("サンプリング周波数\t2000", 2000),
        ("SAMPLING_RATE_HZ=1000", 1000),
        ("Scan Rate: 2 kS/s", 2000),
        ("Samples per second: 1200", 1200),
        ("1000 samples/s", 1000),
        ("Sample interval: 0.5 ms", 2000),
        ("SamplingInterval (µs) = 250", 4000),
        ("Sample rate: 2 ms", 500),
        ("dt = 0.000488281", 2048),
        ("Subject\tRate\tGain\n12\t1500\t1000", 1500),
        ("Video sampling rate: 100 Hz\nEMG sampling rate: 1000 Hz\nForce sampling rate: 2000 Hz", 1000),
        ("Frequency: 50 Hz\nSampling time: 10 s\nSample rate: 1000", 1000),
    ],
)
def test_the_rate_in_many_spellings(tmp_path, line, rate):
    recording, _ = read_said(save(tmp_path, [line, "a\tb", *BARE]))
    assert (recording.rate, recording.channels) == (rate, ("a", "b"))
    assert_array_equal(recording.samples, VOLTS)


def test_a_time_column_wins_over_a_vague_key(tmp_path):
    assert read_said(save(tmp_path, ["Frequency: 30 Hz", "time\ta\tb", *timed(0.001)]))[0].rate == 1000


def test_a_rate_under_an_unknown_key_is_quoted_in_the_question(tmp_path):
    with pytest.raises(InputError, match=r"was recognised.*`rate`.*'Näytteenotto: 2000 Hz' may state it"):
        read_said(save(tmp_path, ["Näytteenotto: 2000 Hz", *BARE]))


@pytest.mark.parametrize(
    ("lines", "units"),
    [
        (["Measure unit: \tmV"], ("mV", "mV")),
        (
            ["[canal 1]", "\tUnidade = µV", "\tTempo = 1.05", "[canal 2]", "\tUnidade = mV", "[Dados]"],
            ("uV", "mV"),
        ),
        (["Unité : microvolts"], ("uV", "uV")),
        (["Einheit=V"], ("V", "V")),
        (["Units: mV, deg"], ("mV",)),
        (["Unit: 4", "Community: V"], ("", "")),
    ],
)
def test_units_in_a_header(tmp_path, lines, units):
    recording, _ = read_said(save(tmp_path, lines + BARE), 1000)
    assert (recording.units, recording.channels) == (units, ("ch1", "ch2")[: len(units)])


@pytest.mark.parametrize(
    ("lines", "step"),
    [
        (["Time (min)\ta\tb"], 1 / 120_000),
        (["min\ta\tb"], 1 / 120_000),
        (["Time\ta\tb", "hours\tmV\tmV"], 1 / 7_200_000),
        (["Time unit: min", "Time\ta\tb"], 1 / 120_000),
        (["Zeit in ms\ta\tb"], 0.5),
    ],
)
def test_the_unit_of_a_time_column_is_honoured(tmp_path, lines, step):
    recording, _ = read_said(save(tmp_path, lines + timed(step)))
    assert recording.rate == 2000
    assert_array_equal(recording.samples, VOLTS)


TITLES = ["Grip study", "2024\t3\t1", "Day\tSubject\tTrial\n14\t7\t2", "Range=\t2 mV\t2 mV", "", "[Data]"]
UNDER_NAMES = ["Gain\t1000\t1000", "Range\t5000\t2500", "\t400\t400", "Offset:\t0.1\t0.2", ""]
FOOTERS = ["Mean\t0.01\t0.02", "Max\t0.6\t0.7", "400 samples", "Total:\t400\t400", "", "End of file"]


@settings(max_examples=60, derandomize=True)
@given(
    *(st.lists(st.sampled_from(lines), unique=True, max_size=3) for lines in (TITLES, UNDER_NAMES, FOOTERS)),
    st.booleans(),
)
@pytest.mark.slow
def test_no_line_around_the_table_becomes_a_sample(tmp_path_factory, titles, under_names, footers, repeated):
    header, rows = [*titles, "time\ta\tb", *under_names], timed(0.001)
    lines = [*header, *rows[:200], *header[len(titles) :] * repeated, *rows[200:], *footers]
    recording, _ = read_said(save(tmp_path_factory.getbasetemp(), lines))
    assert_array_equal(recording.samples, VOLTS)
    assert (recording.rate, recording.channels) == (1000, ("a", "b"))


@pytest.mark.parametrize("names", ["CHANNEL_NAMES\ta\tb", "a:\tb:"])
def test_names_after_a_key_or_before_a_colon(tmp_path, names):
    assert read_said(save(tmp_path, [names, *BARE]), 1000)[0].channels == ("a", "b")


def test_a_marker_in_the_first_column_is_no_key(tmp_path):
    rows = [f"{'max effort' * (i == 100)}\t{row}" for i, row in enumerate(BARE)]
    recording, _ = read_said(save(tmp_path, ["event\ta\tb", *rows]), 1000)
    assert_array_equal(recording.samples, VOLTS)
    assert recording.markers == ((0.1, "max effort"),)


def test_words_after_a_row_are_a_marker(tmp_path):
    recording, _ = read_said(save(tmp_path, [*BARE[:100], f"{BARE[100]}\tgrip", *BARE[101:]]), 1000)
    assert_array_equal(recording.samples, VOLTS)
    assert recording.markers == ((0.1, "grip"),)


@pytest.mark.parametrize(
    ("sentence", "rate"),
    [
        ("Amplified 500 times. Sampling frequency was set at 1000 Hz.", 1000),
        ("Filtered at 20-450 Hz and sampled at 2 kHz", 2000),
        ("Sampled at 4000 Hz, then downsampled to 500 Hz", 500),
        ("Taken with a 1,500 Hz sampling rate", 1500),
        ("A taxa de amostragem foi de 2000 Hz", 2000),
        ("Sampled after a low-pass at 450 Hz", None),
        ("The sampling rate is lost. The hum is at 50 Hz", None),
    ],
)
def test_a_rate_in_a_sentence(tmp_path, sentence, rate):
    path = save(tmp_path, [f"# {sentence}", *BARE])
    if rate:
        assert read_said(path)[0].rate == rate
    else:
        with pytest.raises(InputError, match="no sampling rate"):
            read_said(path)


def test_the_units_of_the_inputs_in_use(tmp_path):
    inputs = [
        line
        for n, unit in enumerate(["V", "mV", "N", "uV"], 1)
        for line in (f"[canal {n}]", f"Unidade = {unit}")
    ]
    path = save(tmp_path, ["[Canais utilizados] = 2\t4\t", *inputs, "[Dados]", *BARE])
    assert read_said(path, 1000)[0].units == ("mV", "uV")
