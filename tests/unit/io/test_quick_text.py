"""The quick ways to read and write text give what the careful ones do."""

import warnings

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import myoline
from myoline.errors import MyolineError
from myoline.io.formats.text import load
from myoline.io.text import lines
from myoline.io.text.even_rows import EvenRows

ODD_CELLS = ["", " ", "nan", "-inf", "1_0", "0x10", "1e400", "1d3", " 7 ", "ERR", '"3"', "1,5", "1.2.3", "#", "4\t5"]
ODD_CELLS += ["true", "null", "[1]", "+1", ".5", "1.", "007", "12345678901234567890123", "0.12345678901234567891"]


def everything(path):
    try:
        (table,) = load(path).tables
    except MyolineError as error:
        return str(error)
    every = range(len(table.columns))
    return [
        repr((b.values.tolist(), b.filled, b.notes, b.unreadable, [list(b.cells(i)) for i in every]))
        for b in table.blocks()
        if b.cells
    ]


@settings(max_examples=60, deadline=None, derandomize=True)
@given(
    st.sampled_from([(",", "."), (";", ","), ("\t", ","), ("\t", "."), (" ", ".")]),
    st.sampled_from([[], [""], ["rest"], ["12:00:01.5"], ["", "a b"]]),
    st.lists(st.tuples(st.integers(0, 59), st.integers(0, 3), st.sampled_from(ODD_CELLS)), max_size=3),
)
def test_even_rows_read_as_any_others_do(tmp_path_factory, marks, tail, faults):
    (separator, decimal), rng = marks, np.random.default_rng(0)
    rows = [[f"{x:.4f}".replace(".", decimal) for x in (i / 1000, *rng.normal(size=2))] + tail for i in range(60)]
    for row, column, cell in faults:
        rows[row][column : column + 1] = [cell]
    path = tmp_path_factory.mktemp("rows") / "rows.txt"
    header = ["time", "a", "b", *(f"note{i}" for i, cell in enumerate(tail) if any(tail))]
    path.write_text("".join(separator.join(row) + "\n" for row in [header, *rows]))
    real, taken = EvenRows.of, []
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(lines, "_PIECE_CHARS", 200)
        patch.setattr(EvenRows, "of", lambda *given: taken.append(real(*given)) or taken[-1])
        quick = everything(path)
        patch.setattr(EvenRows, "of", lambda *given: None)
        assert quick == everything(path)
    assert any(taken) or separator == " " or faults


@pytest.mark.parametrize("scale", [1e-30, 1e-9, 1e-4, 1, 1e4, 1e12])
@pytest.mark.parametrize("odd", [0, 5, np.nan, -np.inf])
def test_a_csv_holds_nine_digits_of_each_sample(tmp_path, scale, odd):
    signal = scale * np.random.default_rng(0).standard_normal((3, 50))
    signal[:, 7] = signal[2, -1] = odd
    with warnings.catch_warnings(action="ignore"):
        myoline.write(tmp_path / "out.csv", myoline.Recording(signal, 1000, ["a", "b", "c"], ["uV"] * 3))
    cells = np.array([line.split(",")[1:] for line in (tmp_path / "out.csv").read_text().splitlines()[1:]]).T
    np.testing.assert_array_equal(cells.astype(float), [[float(f"{x:.9g}") for x in row] for row in signal])
    assert set(cells[:, 7]) == {f"{odd:g}"}
