"""How good a signal is before and after cleaning."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np

from myoline.denoiser import ModelPaths, clean, model_paths
from myoline.errors import MyolineError
from myoline.io.containers.unpack import rate_and_method, unpack
from myoline.io.recording import details_of, measured
from myoline.methods.supdqn.segments import SEGMENT_S
from myoline.models.artefact import Artefact
from myoline.models.cache import ModelCache
from myoline.reward.assessor import Assessor
from myoline.reward.estimator import KIND
from myoline.signals import Signal, check_rate
from myoline.streaming.base import Setup
from myoline.timeline.regular import regular
from myoline.wire.samples import BRIDGED_GAP_S


def assess(
    signal: Any, fs: float | None = None, method: str = "auto", *, cleaned: Any = None, model: ModelPaths = None
) -> dict[str, Signal]:
    """Estimate each channel's SNR before and after cleaning, and what its noise is made of. It needs no clean signal.

    Parameters
    ----------
    signal
        The signal before cleaning, in any form that `clean` takes.
    fs
        The sample rate in hertz, unless `signal` states it.
    method
        The method that cleans it, unless `cleaned` is given.
    cleaned
        What any method, Myoline's or another, made of `signal`: the same shape, units and timing.
    model
        The folder of a trained judge or denoiser (or several), in place of the shipped one of its kind.

    Returns
    -------
    dict
        Arrays with one value a channel, NaN for a flat or missing one. `snr_in_db` and `snr_out_db` are from -30 to 25
        dB. `quality` is the chance that the output's true SNR is 10 dB or more. `hum_share`, `tone_share`, `ecg_share`,
        `motion_share`, `wander_share`, `white_share` and `other_share` split the input's noise power.

    Examples
    --------
    >>> import myoline
    >>> rec = myoline.read("sample.csv")
    >>> figures = myoline.assess(rec, method="offline")
    >>> (figures["snr_out_db"] > figures["snr_in_db"] + 15).tolist()
    [True, True, True]
    """
    fs, method = rate_and_method(signal, fs, method)
    recording = unpack(signal, fs).recording
    timeline, before = details_of(recording).timeline, measured(recording)
    fs, pieces = check_rate(recording.fs), timeline.pieces(BRIDGED_GAP_S)
    if max((len(piece.samples) for piece in pieces), default=0) < SEGMENT_S * fs / 2:
        raise MyolineError(f"The signal is too short to judge. Pass at least {SEGMENT_S / 2:g} s in one piece.")
    judge, others = judge_apart(model_paths(model))
    if cleaned is not None and others:
        raise MyolineError(f"The signal is cleaned already, so the model {others[0]} has no use. Leave one out.")
    after = (clean(recording, method=method, model=others) if cleaned is None else unpack(cleaned, fs).recording).signal
    if after.shape != before.shape:
        raise MyolineError(f"The cleaned signal has shape {after.shape}, and the signal {before.shape}. Match them.")
    assessor = Assessor(Setup(fs, len(before), judge))
    for piece in pieces:
        assessor.begin()
        assessor.add(*(regular(timeline, piece, np.asarray(rows, float)) for rows in (before, after)))
        assessor.end()
    return assessor.figures()


def judge_apart(models: Sequence[Path]) -> tuple[ModelCache, list[Path]]:
    """Return a cache with the judge among these folders, or else the shipped one, and the method's own folders."""
    judges = [path for path in models if Artefact.load(path).card.kind == KIND]
    return ModelCache(judges), [path for path in models if path not in judges]
