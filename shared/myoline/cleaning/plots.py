"""One channel before and after cleaning, as an SVG image. No text of the user's goes into it."""

import base64
import io

import numpy as np
from matplotlib import rc_context
from matplotlib.figure import Figure

from myoline.cleaning.traces import Traces
from myoline.dsp.indices import Spectrum

BEFORE, AFTER = "#e0a060", "#1f5f9e"
_RANGE_DB = 70
_STYLE = {
    "svg.fonttype": "none",
    "svg.hashsalt": "myoline",
    "font.family": "sans-serif",
    "font.size": 8,
    "axes.titlesize": 8.5,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.edgecolor": "#8a929b",
    "axes.xmargin": 0,
    "axes.formatter.limits": (-3, 5),
    "lines.linewidth": 0.8,
}


def channel_image(traces: Traces, spectrum: Spectrum | None, channel: int) -> str:
    """Return a data URL."""
    with rc_context(_STYLE):  # type: ignore[arg-type]
        figure = Figure(figsize=(11, 2.1))
        grid = {"left": 0.055, "right": 0.985, "bottom": 0.2, "top": 0.86, "wspace": 0.17}
        whole, close, power = figure.subplots(1, 3, width_ratios=(5, 3.5, 3), gridspec_kw=grid)
        for row, colour in ((channel, BEFORE), (traces.n_channels + channel, AFTER)):
            lows, highs, detail = traces.lows[row], traces.highs[row], traces.close_up[row]
            level = _middle((lows + highs) / 2)
            times = traces.first_s + np.arange(len(lows)) * traces.bin_samples / traces.fs
            whole.fill_between(times, lows - level, highs - level, color=colour, linewidth=0.4)
            close_s = traces.first_s + (traces.close_up_start + np.arange(len(detail))) / traces.fs
            close.plot(close_s, detail - _middle(detail), colour)
            if spectrum is not None and spectrum.power[row] > 0:
                density = spectrum.shares[row, 1:] * spectrum.power[row] / spectrum.hz[1]
                power.plot(spectrum.hz[1:], 10 * np.log10(np.maximum(density, density.max() * 1e-12 + 1e-300)), colour)
        bottom, top = power.get_ylim()
        power.set_ylim(max(bottom, top - _RANGE_DB), top)
        whole.set(xlabel="s")
        close.set(xlabel="s")
        power.set(xlabel="Hz")
        for axes, title in (
            (whole, "Whole recording"),
            (close, "Close-up of the middle"),
            (power, "Power density, dB"),
        ):
            axes.set_title(title, loc="right")
        image = io.BytesIO()
        figure.savefig(image, format="svg", metadata=dict.fromkeys(("Date", "Creator", "Format", "Type")))
    return "data:image/svg+xml;base64," + base64.b64encode(image.getvalue()).decode()


def _middle(values: np.ndarray) -> float:
    """The offset, which is taken off so that both traces share an axis."""
    present = values[np.isfinite(values)]
    return float(np.median(present)) if len(present) else 0.0
