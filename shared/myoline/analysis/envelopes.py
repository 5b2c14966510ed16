"""`myoline.envelope`."""

from typing import Any

from myoline.analysis.inputs import Harm, prepared
from myoline.analysis.recordings import recording_envelope
from myoline.io.containers.unpack import rate_and_method


def envelope(
    signal: Any,
    fs: float | None = None,
    method: str = "rms",
    *,
    window_ms: float | None = None,
    cutoff_hz: float | None = None,
    order: int | None = None,
    clean: bool | str = False,
) -> Any:
    """Return the amplitude envelope, with no delay. Each channel's mean is removed first.

    Parameters
    ----------
    signal
        Channels x samples (or one channel), a `Recording`, a DataFrame, or an MNE Raw or Epochs.
    fs
        The sample rate in hertz, unless `signal` states it.
    method
        `rms`, `moving-average`, `ssa` or `butterworth`.
    window_ms
        The window of the first three; 150 by default.
    cutoff_hz
        The low-pass of `butterworth`; 6 by default.
    order
        The order of that low-pass, which runs forwards and backwards; 2 by default.
    clean
        True (for method `auto`) or a method's name, to clean the signal first.

    Returns
    -------
    Recording, array, DataFrame, Raw or Epochs
        The same kind as `signal`, with the same shape. A missing sample is NaN.

    Examples
    --------
    >>> import myoline
    >>> rec = myoline.read("sample.csv")
    >>> smooth = myoline.envelope(rec, method="butterworth", cutoff_hz=10, clean="offline")
    >>> smooth.signal.shape
    (3, 20000)
    """
    fs, method = rate_and_method(signal, fs, method)
    given = prepared(signal, fs, clean, Harm.ENVELOPE | Harm.DRIFT)
    return given.repack(recording_envelope(given.recording, method, window_ms, cutoff_hz, order), None)
