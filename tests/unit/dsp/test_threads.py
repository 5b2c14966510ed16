"""The number of threads changes nothing but the time."""

import multiprocessing
import threading
import time
import warnings

import numpy as np
import pytest
from tests.support.muscle import emg, noise

import myoline
from myoline.dsp import threads
from myoline.dsp.threads import side_by_side, thread_count
from myoline.models.model import Model

FS = 500


def troubled(seconds):
    """Five channels: each mains, an envelope, a receiver's filler early and late, and a gap."""
    n = FS * seconds
    signal = np.array([np.roll(emg(FS, seconds), 700 * row) for row in range(5)])
    signal[:2] += [noise(kind, FS, n) for kind in ("mains50", "mains60")]
    signal[2], signal[3, 2000:2100], signal[4, 900:1000] = abs(signal[2]), 0, np.nan
    signal[0, -900:-800] = 0
    return signal


@pytest.mark.parametrize(
    ("method", "seconds", "counts"), [("auto", 14, (2, 5)), ("hum", 14, (3,)), ("offline", 28, (2,))]
)
def test_output_and_warnings_are_the_same_for_any_number_of_threads(method, seconds, counts, monkeypatch):
    monkeypatch.setattr("myoline.denoiser._SLICE_VALUES", 20_000)  # the filler falls in one slice or in two
    signal, used, run = troubled(seconds), set(), Model.run
    monkeypatch.setattr(Model, "run", lambda *given: used.add(threading.get_ident()) or run(*given))

    def cleaned(count):
        monkeypatch.setenv("MYOLINE_THREADS", str(count))
        used.clear()
        with warnings.catch_warnings(record=True) as said:
            warnings.simplefilter("always")
            output = myoline.clean(signal, FS, method)
        assert method == "hum" or (len(used) > 1) == (count > 1)
        return output.tobytes(), [(str(warning.message), warning.filename) for warning in said]

    alone = cleaned(1)
    assert [filename for _, filename in alone[1]] == [__file__] * 2
    for count in counts:
        assert cleaned(count) == alone


@pytest.mark.parametrize("text", ["0", "-1", "two", "1.5", "65", "²"])
def test_a_bad_number_of_threads_is_refused(text, monkeypatch):
    monkeypatch.setenv("MYOLINE_THREADS", text)
    with pytest.raises(myoline.MyolineError, match=r"MYOLINE_THREADS.*from 1 to 64"):
        myoline.Denoiser(FS, 1)


def test_a_worker_of_a_pool_takes_one_thread_unless_told_otherwise(monkeypatch):
    monkeypatch.delenv("MYOLINE_THREADS", raising=False)
    monkeypatch.setattr(multiprocessing, "parent_process", object)
    assert thread_count() == 1
    monkeypatch.setenv("MYOLINE_THREADS", "3")
    assert thread_count() == 3


def test_ctrl_c_reaches_the_caller_with_no_task_left_running(monkeypatch):
    monkeypatch.setenv("MYOLINE_THREADS", "2")
    done = []

    def interrupted():
        raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        side_by_side([interrupted, lambda: done.append(time.sleep(0.05))])
    assert done


def test_an_error_on_another_thread_reaches_the_caller_under_its_errstate(monkeypatch):
    monkeypatch.setenv("MYOLINE_THREADS", "2")
    with np.errstate(divide="raise"), pytest.raises(FloatingPointError):
        side_by_side([list, lambda: np.ones(1) / 0])


def test_work_is_still_done_while_the_interpreter_shuts_down(monkeypatch):
    monkeypatch.setenv("MYOLINE_THREADS", "2")
    closed = threads.ThreadPoolExecutor(1)
    closed.shutdown()
    monkeypatch.setattr(threads, "_pool", lambda process: closed)
    assert side_by_side([list, dict, set]) == [[], {}, set()]
