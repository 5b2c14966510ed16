"""Lean kernels take short cuts through numba's compiler, and must still compute what Python does."""

import numpy as np
import pytest

from myoline.compiled.kernels import as_argument, helper, lean_kernel
from myoline.dsp.products import padded, weigh_rows

RECORD = np.dtype((np.record, [("gain", "f8"), ("table", "f4", (2, 3))]))


@helper()
def shaped(value, low):
    return max(min(value, 1), low) ** 3 + value**2 - value**4


def mixture(values, phasors, flags, records, out):
    for c in range(len(values)):
        plane, record = values[c], records[c]
        for t in range(plane.shape[0]):
            row = plane[t]
            for i in range(row.size):
                phasors[c, i] *= complex(row[i], 1)
                flags[c, t] = row[i] > 0
                record.table[t % 2, min(i, 2)] += row[i] * record.gain
                out[t, c, i] = shaped(values[c, t, i], -0.5) + (i - 7) // 2 + (i - 7) % 3 + flags[c, t]


@lean_kernel()
def product(weights, table, out):
    weigh_rows(weights, table, out)


def arguments():
    values = np.random.default_rng(0).standard_normal((2, 3, 5))
    return values, np.ones((2, 5), complex), np.zeros((2, 3), bool), np.ones(2, RECORD), np.zeros((3, 2, 5), np.float32)


def test_indices_views_records_and_arithmetic_are_those_of_python(monkeypatch):
    compiled, expected = arguments(), arguments()
    lean_kernel()(mixture)(*compiled)
    monkeypatch.setitem(globals(), "shaped", shaped.py_func)
    mixture(*expected)
    for ours, python in zip(compiled, expected, strict=True):
        np.testing.assert_allclose(*(a["table"] if a.dtype.names else a for a in (ours, python)), rtol=1e-6)


@pytest.mark.parametrize(("rows", "columns", "kind"), [(1, 1, "f8"), (48, 32, "f8"), (25, 49, "f4")])
def test_weigh_rows_is_a_matrix_product_and_writes_no_further(rows, columns, kind):
    rng = np.random.default_rng(0)
    weights, table = rng.standard_normal(rows + 3).astype(kind), padded(rng.standard_normal((rows, columns)))
    out = np.full(table.shape[1] + 1, 7.0)
    product(weights, table, out)
    np.testing.assert_allclose(out, [*(weights[:rows] @ table), 7], atol=1e-12)


def test_python_cannot_call_a_helper():
    with pytest.raises(TypeError, match="Only a kernel"):
        shaped(1.0, 0.0)


def test_an_argument_is_copied_only_if_it_would_need_another_kernel():
    array = np.ones((2, 3))
    assert as_argument(array) is array
    assert all(as_argument(other).flags.carray for other in (array.T, array[:, ::2], np.broadcast_to(1.0, (2, 3))))
