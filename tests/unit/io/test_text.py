import numpy as np
import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st
from tests.support.samples import emg, losses, read, table
from tests.unit.io.test_vendors import EXPORTS

import myoline
from myoline.io.text import lines

SIGNAL = (emg(2, 40) * 1500).round(2)
NAMES = "time,Bíceps,triceps,note"
ROWS = [f"{i / 1000:.3f},{a},{b},rest" for i, (a, b) in enumerate(SIGNAL.T)]
CLEAN = "\n".join([NAMES, *ROWS, ""])
EUROPEAN = CLEAN.replace(",", ";").replace(".", ",")
GROUPED = "\n".join([NAMES, *(f'{i / 1000:.3f},"{a:,.2f}","{b:,.2f}",rest' for i, (a, b) in enumerate(SIGNAL.T))])

FORMS = {
    "byte-order mark": CLEAN.encode("utf-8-sig"),
    "UTF-16": CLEAN.replace(",", "\t").encode("utf-16"),
    "UTF-16 with no mark": CLEAN.encode("utf-16-be"),
    "Windows-1252": CLEAN.encode("cp1252"),
    "decomposed accent": CLEAN.replace("í", "i\u0301"),
    "CRLF": CLEAN.replace("\n", "\r\n"),
    "CR": CLEAN.replace("\n", "\r"),
    "no last line end": CLEAN.strip(),
    "blank rows": CLEAN.replace("\n", "\n\n  \n,,,\n", 3) + ",,,\n\n",
    "decimal commas": EUROPEAN,
    "decimal commas and spaces": EUROPEAN.replace(";", "  "),
    "sep line": "sep=;\n" + EUROPEAN,
    "thousands commas": GROUPED,
    "thousands points": GROUPED.replace(',"', ";")
    .replace('",', ";")
    .replace('"', "")
    .translate({44: 46, 46: 44})
    .replace("time.Bíceps.triceps.note", "time;Bíceps;triceps;note"),
    "typographic minus": CLEAN.replace("-", "\u2212"),
    "quotes": "\n".join('"' + line.replace(",", '","') + '"' for line in [NAMES, *ROWS]),
    "spaces after commas": CLEAN.replace(",", ", "),
    "bars": CLEAN.replace(",", "|"),
    "trailing separator": CLEAN.replace("\n", ",\n"),
    "title": "Trial 3,,,\nSubject,12\n,,,\n" + CLEAN,
    "comments": "# Exported: 2026-01-02\n# " + CLEAN.replace("\n0.010", "\n# pause\n0.010"),
    "units row": CLEAN.replace("\n", "\ns,mV,mV,\n", 1),
    "header twice": CLEAN.replace("\n0.020", f"\n{NAMES}\n0.020"),
    "footer": CLEAN + "Mean,1.5,2.5,\nEnd of file\n",
    "line break in a cell": CLEAN.replace("rest", '"at\nrest"'),
    "stray quote": CLEAN.replace("rest", '"rest', 1),
    "code fence": f"```csv\n{CLEAN}```\n",
}


def saved(tmp_path, content):
    (tmp_path / "a.csv").write_bytes(content if isinstance(content, bytes) else content.encode())
    return tmp_path / "a.csv"


@pytest.mark.parametrize("piece_chars", [37, 1 << 19])
@pytest.mark.parametrize("form", FORMS)
def test_every_form_of_a_table_reads_as_the_clean_one(tmp_path, monkeypatch, form, piece_chars):
    monkeypatch.setattr(lines, "_PIECE_CHARS", piece_chars)
    recording, _ = read(saved(tmp_path, FORMS[form]), fs=1000 if piece_chars < 100 else None)
    assert (recording.channels, recording.fs, recording.gaps) == (["Bíceps", "triceps"], 1000, [])
    np.testing.assert_array_equal(recording.signal, SIGNAL)


@pytest.mark.parametrize("cell", ["", "NaN", "n/a", "#DIV/0!", "inf", "oops"])
@pytest.mark.parametrize("row", [0, 1, 39])
def test_a_cell_without_a_number_is_missing_and_nothing_shifts(tmp_path, cell, row):
    rows = ROWS.copy()
    rows[row] = rows[row].replace(f",{SIGNAL[0, row]},", f",{cell},")
    recording, said = read(saved(tmp_path, "\n".join([NAMES, *rows])))
    expected = SIGNAL.copy()
    expected[0, row] = np.nan
    np.testing.assert_array_equal(recording.signal, expected)
    assert losses(recording) == [(row, 1)]
    assert (f"'oops' on line {row + 2}" in said) == (cell == "oops")


@pytest.mark.parametrize(
    ("text", "channels", "first"),
    [
        ("EMG\n0,05\n-0,5\n1,25\n", ["EMG"], [0.05]),
        ("512\n513\n509\n", ["col0"], [512]),
        ("NaN\n513\n509\n", ["col0"], [np.nan]),
        ("512,498\n513,502\n509,507\n", ["col0", "col1"], [512, 498]),
        (",0,1\n" + "".join(f"{i},0.5,0.7\n" for i in range(9)), ["0", "1"], [0.5, 0.7]),
        ('"a" "b"\n"1" 0.5 0.7\n"2" 0.1 0.2\n', ["a", "b"], [0.5, 0.7]),
        ("time,1,2\n0.000,0.5,0.7\n0.001,0.1,0.2\n", ["1", "2"], [0.5, 0.7]),
        ("Left,Right\nEMG,EMG\n1,2\n4,3\n", ["Left: EMG", "Right: EMG"], [1, 2]),
        ("Time (s)  EMG 1 (mV)\n0.000  0.5\n0.001  0.4\n", ["EMG 1 (mV)"], [0.5]),
        ("label,value\nrest,3\nfist,9\nfist,2\n", ["value"], [3]),
    ],
)
def test_small_tables(tmp_path, text, channels, first):
    recording, _ = read(saved(tmp_path, text), fs=1000)
    assert recording.channels == channels
    np.testing.assert_array_equal(recording.signal[:, 0], first)


@pytest.mark.parametrize(
    "line", ["# fs = 2000", "Sampling rate (Hz),2000", "% SampleRate: 2 kHz", "Sample interval: 0.5 ms", "fs: 2,000 Hz"]
)
def test_a_rate_above_the_table(tmp_path, line):
    recording, _ = read(saved(tmp_path, f"Notch frequency: 50 Hz\n{line}\na,b\n1.5,2\n0.5,1\n"))
    assert (recording.fs, recording.channels) == (2000, ["a", "b"])


def test_only_emg_is_taken_and_the_rest_is_kept(tmp_path):
    names = ["TA", "index_finger", "AccX", "gyro_y", "Fz", "grip (N)", "ECG", "PedalInput", "marker", "ch4"]
    columns = dict(zip(names, emg(10, 400), strict=True))
    path = table(tmp_path / "a.csv", n=np.arange(400) % 256, **columns, stage=np.arange(400) // 150)
    recording, _ = read(path, fs=1000)
    assert recording.channels == ["TA", "index_finger", "ch4"]
    assert list(recording.other) == ["n", *names[2:-1], "stage"]
    named, _ = read(path, fs=1000, channels=["grip", "ta"])
    np.testing.assert_array_equal(named.signal, [columns["grip (N)"], columns["TA"]])
    assert (named.units, "ch4" in named.other) == (["N", ""], True)


def test_muscles_whose_names_look_like_something_else(tmp_path):
    names = ["TS", "index", "Add Mag", "GAS (L)", "Vastus (M)", "my_signal", "temporalis", "FCU"]
    assert read(table(tmp_path / "a.csv", **dict(zip(names, emg(8, 99), strict=True))), fs=1000)[0].channels == names


@pytest.mark.parametrize(
    ("content", "options", "message"),
    [
        ("", {}, "empty"),
        (NAMES, {}, "no rows of numbers"),
        ("a,b\n1,2\n5,3\n", {}, "--fs"),
        ("time,emg\n" + "".join(f"{i},{i % 7}\n" for i in range(30)), {}, "samples or milliseconds. Pass it with --fs"),
        ("time,force\n0,1\n0.001,2\n", {}, "--channels; it has: time, force"),
        (CLEAN.replace(".", ","), {}, "decimal commas"),
        ("emg\n" + "(1.5)\n2.5\n" * 9, {"fs": 1000}, r"'\(1.5\)' on line 2"),
        (CLEAN, {"channels": ["soleus"]}, "no channel 'soleus'. Choose from: time, Bíceps"),
        (CLEAN, {"stream": "x"}, "no stream 'x'"),
        (CLEAN, {"fs": -1}, "positive number"),
        (b"PK\x03\x04" + bytes(50), {}, "spreadsheet"),
        (bytes(range(256)) * 4, {}, "neither text"),
        ("1," * 600_000, {}, "longer than 1,000,000"),
        ("1.5," * 5000, {}, "limit is 4096"),
        (("1.5," * 1025 + "\n") * 2, {}, "limit is 1024"),
    ],
    ids=lambda value: repr(value)[:30],
)
def test_refusals_name_the_cause(tmp_path, content, options, message):
    with pytest.raises(myoline.MyolineError, match=message):
        myoline.read(saved(tmp_path, content), **options)


TOKENS = st.sampled_from(
    [
        *'\n\n\r,,;\t "#%-.0019\0²٣\ufeff',
        *("1e999", "1e308", "-1e308", "1e-320", "nan", "9" * 30, "1714251847.1"),
        *("time", "X[s]", "emg", "sample", "fs=", "12:00:01.5", "2026-13-45 ", " -> ", "a:1"),
    ]
)


@st.composite
def damaged_exports(draw):
    text = draw(st.sampled_from([CLEAN, EUROPEAN, *(export[0] for export in EXPORTS.values())]))
    for _ in range(draw(st.integers(1, 4))):
        start = draw(st.integers(0, len(text)))
        text = text[:start] + "".join(draw(st.lists(TOKENS, max_size=3))) + text[start + draw(st.integers(0, 40)) :]
    return text[: draw(st.sampled_from([None, None, len(text) // 2, len(text) // 4]))]


@settings(max_examples=500, derandomize=True, database=None, deadline=None, suppress_health_check=list(HealthCheck))
@given(
    st.one_of(damaged_exports(), damaged_exports(), st.lists(TOKENS, max_size=80).map("".join), st.text(), st.binary()),
    st.sampled_from([None, 1000]),
)
def test_any_text_gives_a_recording_or_a_myoline_error(tmp_path, content, fs):
    try:
        recording, _ = read(saved(tmp_path, content), fs=fs)
    except myoline.MyolineError:
        return
    assert len(recording.signal) == len(set(recording.channels)) == len(recording.units) > 0
    assert 0 < recording.fs < np.inf
    assert not np.isinf(recording.signal).any()
    assert all(values.shape == recording.signal.shape[1:] for values in recording.other.values())
