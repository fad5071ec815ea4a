import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal

from myochaos import InputError
from tests.io.samples import COUNT_ROWS, COUNTS, ROWS, VOLTS, plain, read_said, save

ENCODINGS = ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252"]
DIALECTS = [
    (",", "."),
    (", ", "."),
    (";", "."),
    (";", ","),
    ("\t", "."),
    ("\t", ","),
    ("|", "."),
    ("  ", ","),
]


@pytest.mark.parametrize("dialect", DIALECTS, ids=repr)
@given(
    encoding=st.sampled_from(ENCODINGS),
    end=st.sampled_from(["\n", "\r\n", "\r", "\r\r\n"]),
    titles=st.sampled_from([[], ["Grip study", ""], ["# exported 2024-03-01"], ["Subject 12", "2024", ""]]),
    traits=st.sets(st.sampled_from(["quoted", "unit row", "trailing", "empty rows", "exponent", "ms"])),
)
@pytest.mark.slow
def test_every_way_to_save_a_table_reads_alike(tmp_path_factory, dialect, encoding, end, titles, traits):
    separator, decimal = dialect
    unit, factor = ("ms", 1) if "ms" in traits else ("s", 1000)
    rows = [[f"time ({unit})", "Biceps (µV)", "Triceps (µV)"]]
    if "unit row" in traits:
        rows = [["time", "Biceps", "Triceps"], [unit, "µV", "µV"]]
    style = "{:.4E}" if "exponent" in traits else "{}"
    for i, (a, b) in ROWS[:60]:
        rows.append([style.format(value).replace(".", decimal) for value in (i / factor, a, b)])
    quote = '"' * ("quoted" in traits)
    lines = [
        separator.join(quote + x + quote for x in row) + separator * ("trailing" in traits) for row in rows
    ]
    if "empty rows" in traits:
        lines = [*lines[:9], "", *lines[9:30], " ", *lines[30:], separator * 2, ""]
    path = save(tmp_path_factory.getbasetemp(), titles + lines, encoding=encoding, end=end)

    recording, told = read_said(path)
    assert_array_equal(recording.samples, VOLTS[:60])
    assert (recording.rate, recording.channels, recording.units) == (
        1000,
        ("Biceps", "Triceps"),
        ("uV", "uV"),
    )
    assert ("empty; skipped" in told) == ("empty rows" in traits)
    assert ("above the table" in told) == (len(titles) > 1)


@pytest.mark.parametrize(
    ("lines", "expected", "names"),
    [
        ([f"{a},{b}" for _, (a, b) in COUNT_ROWS], COUNTS, ("ch1", "ch2")),
        ([f"{a} {b}" for _, (a, b) in ROWS], VOLTS, ("ch1", "ch2")),
        (["Grip study", "", *(f"{a} {b}" for _, (a, b) in ROWS)], VOLTS, ("ch1", "ch2")),
        ([f"{a}".replace(".", ",") for _, (a, _) in ROWS], VOLTS[:, :1], ("ch1",)),
        (["emg", *(f"{a}".replace("-", "\u2212") for _, (a, _) in ROWS)], VOLTS[:, :1], ("emg",)),
        ([f"({-a})" if a < 0 else f"{a}" for _, (a, _) in ROWS], VOLTS[:, :1], ("ch1",)),
        ([f"{a}".replace("5", "\uff15") for _, (a, _) in ROWS], VOLTS[:, :1], ("ch1",)),
        ([f"{a};" + f"{b}".replace(".", ",") for _, (a, b) in ROWS], VOLTS, ("ch1", "ch2")),
        ([f"{a * 100:,.1f};{b}".replace(",", "'") for _, (a, b) in COUNT_ROWS], COUNTS * [100, 1], None),
        ([",a,b", *(f"{i},{a},{b}" for i, (a, b) in ROWS)], VOLTS, ("a", "b")),
        (['"a" "b"', *(f'"{i + 1}" {a} {b}' for i, (a, b) in ROWS)], VOLTS, ("a", "b")),
        (["0,1", *(f"{a},{b}" for _, (a, b) in ROWS)], VOLTS, ("ch1", "ch2")),
        (["time,1,2", *(f"{i / 1000},{a},{b}" for i, (a, b) in ROWS)], VOLTS, ("1", "2")),
        (['a (mV),"b', '(mV)"', *(f"{a},{b}" for _, (a, b) in ROWS)], VOLTS, ("a", "b")),
        (["a,b", *(f"{a} mV,{b} mV" for _, (a, b) in ROWS)], VOLTS, ("a", "b")),
        (['<script>,"a,""b"""', *(f"{a},{b}" for _, (a, b) in ROWS)], VOLTS, ("<script>", 'a,"b"')),
        (["EMG,EMG", *(f"{a},{b}" for _, (a, b) in ROWS)], VOLTS, ("EMG", "EMG (2)")),
        (["Muscle activity,Index", *(f"{a},{b}" for _, (a, b) in ROWS)], VOLTS, ("Muscle activity", "Index")),
        (
            ["ChannelTitle=\ta\tb", "Range=\t2 mV\t2 mV", *(f"{i / 1000}\t{a}\t{b}" for i, (a, b) in ROWS)],
            VOLTS,
            ("a", "b"),
        ),
    ],
    ids=lambda value: value[0] if isinstance(value, list) else "",
)
@pytest.mark.slow
def test_layouts_and_spellings(tmp_path, lines, expected, names):
    recording, _ = read_said(save(tmp_path, lines), 1000)
    assert_array_equal(recording.samples, expected)
    assert names is None or recording.channels == names


def test_cells_in_several_units_are_brought_to_the_first(tmp_path):
    recording, _ = read_said(save(tmp_path, ["emg", "1.5 mV", "250 uV", "0.002 V"]), 1000)
    assert_allclose(recording.samples[:, 0], [1.5, 0.25, 2])
    assert recording.units == ("mV",)


def test_only_the_emg_columns_are_taken_and_the_rest_is_named(tmp_path):
    names = "Sample,Time (s),biceps,acc_x,Gyro Y,Force (N),trigger,event,triceps"
    rows = [f"{i},{i / 1000},{a},{b},{b},{b},{int(i >= 90)},{'grip' * (i == 40)},{b}" for i, (a, b) in ROWS]
    path = save(tmp_path, [names, *rows])
    recording, told = read_said(path)
    assert_array_equal(recording.samples, VOLTS)
    assert recording.markers == ((0.04, "grip"), (0.09, "1"))
    assert "acc_x, Gyro Y, Force (motion or force); trigger (digital or label)" in told
    assert_array_equal(read_said(path, channels="force")[0].samples, VOLTS[:, 1:])


def test_unnamed_counter_time_and_digital_columns_are_known_by_their_values(tmp_path):
    lines = [f"{i % 256},{i / 2000},{a},{i // 150 % 2},{b}" for i, (a, b) in ROWS]
    recording, told = read_said(save(tmp_path, lines))
    assert_array_equal(recording.samples, VOLTS)
    assert recording.rate == 2000
    assert "column 1 (counter)" in told and "column 4 (digital or label)" in told


@pytest.mark.parametrize(
    ("title", "rate"),
    [
        ("Sampling rate: 2000 Hz", 2000),
        ("# fs = 2.048 kHz", 2048),
        ("Sample Rate (Hz): 2,048", 2048),
        ("Sampling frequency: 1,259.259 Hz", 1259.259),
        ("Abtastrate: 1925,93", 1925.93),
        ("# sampling rate 250.000", 250),
    ],
)
def test_a_title_may_give_the_rate(tmp_path, title, rate):
    recording, told = read_said(save(tmp_path, [title, "a,b", *(f"{a},{b}" for _, (a, b) in ROWS)]))
    assert (recording.rate, recording.channels, told) == (rate, ("a", "b"), "")


@pytest.mark.parametrize("row", [0, 200])
@pytest.mark.parametrize("cell", ["", "NaN", "inf", "n/a", "#DIV/0!", "#N/A", "?0.25"])
def test_a_missing_or_garbled_cell_is_a_gap(tmp_path, cell, row):
    lines = [f"{cell if i == row else a},{b}" for i, (a, b) in ROWS]
    expected = VOLTS.copy()
    expected[row, 0] = np.nan
    recording, told = read_said(save(tmp_path, ["a,b", *lines]), 1000)
    assert_array_equal(recording.samples, expected)
    assert recording.channels == ("a", "b")
    assert told == (f"line {row + 2} ('?0.25'): not a number; read as a gap" if cell == "?0.25" else "")


@pytest.mark.parametrize(
    ("line", "message", "added"),
    [
        ("battery low", "line 101 ('battery low'): no samples there; skipped", 0),
        ("a,b", "line 101 ('a,b'): no samples there; skipped", 0),
        ("0.25", "line 101 ('0.25'): not the usual 2 columns; read as a gap", 1),
        ("0.25,0.5,0.75", "line 101 ('0.25,0.5,0.75'): not the usual 2 columns; read as a gap", 1),
    ],
)
def test_no_line_is_skipped_in_silence(tmp_path, line, message, added):
    lines = [f"{a},{b}" for _, (a, b) in ROWS]
    recording, told = read_said(save(tmp_path, [*lines[:100], line, *lines[100:]]), 1000)
    assert_array_equal(recording.samples, np.insert(VOLTS, [100] * added, np.nan, axis=0))
    assert told == message


def test_a_row_cut_off_mid_write_is_left_out(tmp_path):
    recording, told = read_said(save(tmp_path, [*plain(), "0.400,0.1"]))
    assert_array_equal(recording.samples, VOLTS)
    assert "line 402" in told and "cut off" in told


@pytest.mark.parametrize(
    ("lines", "decimal", "expected"),
    [
        (["4,8", "3,1", "5,2"], ".", [[4, 8], [3, 1], [5, 2]]),
        (["4,8", "3,1", "5,2"], ",", [[4.8], [3.1], [5.2]]),
        (["1.204;7", "998;5"] * 5, ",", [[1204, 7], [998, 5]] * 5),
        (["1.204;7", "998;5"] * 5, ".", [[1.204, 7], [998, 5]] * 5),
    ],
)
def test_an_ambiguous_decimal_mark_names_the_flag_that_settles_it(tmp_path, lines, decimal, expected):
    with pytest.raises(InputError, match="`decimal="):
        read_said(save(tmp_path, lines), 1000)
    assert_array_equal(read_said(save(tmp_path, lines), 1000, decimal=decimal)[0].samples, expected)


@pytest.mark.parametrize(
    ("lines", "message"),
    [
        ([f"{a},{b}" for _, (a, b) in ROWS], "no sampling rate was recognised.*`rate`"),
        (["a,b", *(f"{a},{b}".replace(".", ",") for _, (a, b) in ROWS)], "both separator and decimal mark"),
        (
            [",".join(map(str, column)) for column in VOLTS.T],
            "2 rows of 400 values; if each row is a channel",
        ),
        (["time,emg"], "no table of numbers"),
        (
            ["time (s),Force (N)", *(f"{i},{a}" for i, (a, _) in ROWS)],
            "no channel looks like EMG.*`channels`",
        ),
    ],
    ids=["no rate", "commas twice", "sideways", "names alone", "no EMG"],
)
def test_a_refusal_names_the_file_and_the_cause(tmp_path, lines, message):
    with pytest.raises(InputError, match=f"file.txt: .*{message}"):
        read_said(save(tmp_path, lines))


def test_a_guessed_code_page_is_reported(tmp_path):
    recording, told = read_said(save(tmp_path, ["Trapèze", "1.5", "2.5"], encoding="cp1252"), 1000)
    assert recording.channels == ("Trapèze",)
    assert "Windows-1252" in told
