"""A paragraph for a paper's methods section. It is made from the stored facts alone, so the two cannot disagree."""

from collections.abc import Iterator, Mapping
from typing import Any

from myoline.cleaning.sample import is_simulated
from myoline.io.contents import listed
from myoline.methods.table import PASS_THROUGH, find_method

_WHAT_IT_DOES = {
    "offline": "subtracts mains hum, steady tones and heartbeats, and removes drift, motion artefact and broadband "
    "noise with a neural network that looks both ways in time",
    "auto": "chooses, for each channel and moment, between leaving the signal, cancelling mains hum and a neural "
    "network that removes noise",
    "hum": "follows and cancels mains hum and its harmonics",
    "network": "cancels mains hum, and removes other noise with a neural network",
    "supdqn": "lets a deep Q-network choose an elliptic high-pass, notch or low-pass filter for each segment",
}
_MOST_LISTED = 12


def methods_text(facts: Mapping[str, Any]) -> str:
    sentences = [*_cleaning(facts), *_analysis(facts["analysis"])] if "analysis" in facts else [*_cleaning(facts)]
    return " ".join(sentences)


def _cleaning(facts: Mapping[str, Any]) -> Iterator[str]:
    source, method, models = facts["input"], facts["method"], dict(facts["models"])
    judge, count = models.pop("judge", None), len(source["channels"])
    emg = "Simulated EMG" if is_simulated(source["channels"]) else "EMG"
    yield (
        f"{emg} ({count} channel{'s' * (count != 1)}, sampled at {source['fs_hz']:g} Hz) was processed with "
        f"Myoline {facts['release']}."
    )
    if method == PASS_THROUGH:
        yield "It was not cleaned."
    else:
        used = "".join(f", {_model(kind, model)}" for kind, model in models.items())
        does = _butterworth(facts["settings"]) if method == "bandpass-notch" else _WHAT_IT_DOES.get(method)
        yield f"It was cleaned with method \u201c{method}\u201d{f' (with {used[2:]})' if used else ''}" + (
            f", which {does}." if does else "."
        )
    if facts["reference"]:
        yield f"The noise reference was {listed(facts['reference'], _MOST_LISTED)}."
    spans = [f"{start:g} to {stop:g} s after the first sample" for start, stop in facts["protect"]["spans_s"]]
    spans += [
        f"{1000 * w['start_s']:g} to {1000 * w['stop_s']:g} ms around each event \u201c{w['label']}\u201d"
        for w in facts["protect"]["windows"]
    ]
    if spans and not find_method(method).is_gentle:
        yield f"Only hum, steady tones and drift were removed from {listed(spans, _MOST_LISTED)}."
    if source["n_trials"] > 1:
        yield f"Each of the {source['n_trials']} trials was processed by itself."
    if source["n_gaps"]:
        yield "Lost samples were treated as missing."
    if judge:
        yield f"Signal-to-noise ratios are estimates, made without a clean reference by {_model('judge', judge)}."


def _model(kind: str, model: Mapping[str, Any]) -> str:
    return f"{'' if model['is_shipped'] else 'user-supplied '}model {kind}@{model['version']}"


def _butterworth(settings: Mapping[str, Any]) -> str:
    low_hz, high_hz, notch_hz = settings["low_hz"], settings["high_hz"], settings["notch_hz"]
    band = f"high-pass at {low_hz:g} Hz" if high_hz is None else f"band-pass from {low_hz:g} to {high_hz:g} Hz"
    if notch_hz == "auto":
        notches = " and a notch at the stronger of 50 and 60 Hz"
    else:
        lines = [f"{hz:g}" for hz in (notch_hz if isinstance(notch_hz, list | tuple) else [notch_hz]) if hz is not None]
        notches = f" and {'notches' if len(lines) > 1 else 'a notch'} at {', '.join(lines)} Hz" if lines else ""
    quality = f" (Q = {settings['notch_q']:g})" if notches else ""
    return f"applies a Butterworth {band} (order {settings['order']:g}){notches}{quality}, forwards and backwards"


def _analysis(analysis: Mapping[str, Any]) -> Iterator[str]:
    """An analysis that could not be done has no entry."""
    if "amplitude" in analysis:
        yield f"The envelope was the RMS in a centred moving window of {analysis['amplitude']['window_ms']:g} ms."
    if "bursts" in analysis:
        yield (
            "Bursts were detected automatically against each channel's own resting level, and their edges were placed "
            "at the change point of the variance."
        )
        if analysis["bursts"]["drops_residue"]:
            yield "Bursts weaker than the resting noise before cleaning were discarded."
    if fatigue := analysis.get("fatigue"):
        yield (
            f"Median frequency, mean frequency and RMS were taken in windows of {fatigue['window_ms']:g} ms, "
            f"{fatigue['step_ms']:g} ms apart; slopes are those of least-squares lines through the active windows."
        )
    if maximum := analysis.get("maximum"):
        files = listed([file["name"] for file in maximum["files"]], _MOST_LISTED)
        yield (
            "Amplitudes in per cent are relative to the highest value of each channel's envelope in the maximum "
            f"contractions ({files}), which were processed with the same method."
        )
    if cycles := analysis.get("cycles"):
        end = f"event \u201c{cycles['until']}\u201d" if cycles["until"] else "one"
        yield (
            f"The envelope from each event \u201c{cycles['event']}\u201d to the next {end} was interpolated to "
            f"{cycles['n_points']} points (0 to 100 % of the cycle) and averaged."
        )
        if cycles["max_duration_s"]:
            yield f"Cycles longer than {cycles['max_duration_s']:g} s were left out."
    if evoked := analysis.get("evoked"):
        yield (
            f"Evoked responses were measured from {evoked['start_ms']:g} to {evoked['stop_ms']:g} ms after each event "
            f"\u201c{evoked['event']}\u201d, against a baseline of {evoked['baseline_ms']:g} ms before it, on the "
            f"recorded signal{' with only hum, steady tones and drift removed' * evoked['clean']}."
        )
