"""Every cleaning method. A new one is a file in its family's folder, or a new folder, and a line here."""

from collections.abc import Mapping
from dataclasses import dataclass
from pkgutil import resolve_name
from typing import Any

from myoline.errors import MyolineError
from myoline.streaming.base import Agent, Filter, Setup


@dataclass(frozen=True)
class Method:
    """Classes are named, not imported, so that a method costs nothing until it is used."""

    filter: str
    """`module:class` under `myoline.methods`."""
    agent: str | None = None
    """`module:class` under `myoline.methods`."""
    actions: tuple[str, ...] = ()
    takes_reference: bool = False
    is_gentle: bool = False
    """It takes out nothing that a protected span must keep."""
    tracks_lines: bool = False
    """It follows every harmonic of hum, and so would take out a fast train of pulses."""
    options: tuple[str, ...] = ()
    """The names of the settings that a user may give."""

    def build_filter(self, setup: Setup) -> Filter:
        return resolve_name(f"myoline.methods.{self.filter}")(setup)

    def build_agent(self, setup: Setup) -> Agent | None:
        return resolve_name(f"myoline.methods.{self.agent}")(setup) if self.agent else None


PASS_THROUGH = "none"

METHODS = {
    "auto": Method("auto.filter:AutoFilter", "auto.agent:AutoAgent", ("leave", "hum", "network"), tracks_lines=True),
    "hum": Method("auto.hum:HumFilter", is_gentle=True, tracks_lines=True),
    "network": Method("auto.network:NetworkFilter", tracks_lines=True),
    "supdqn": Method("supdqn.filter:SupdqnFilter", "supdqn.agent:SupdqnAgent", ("highpass", "notch", "lowpass")),
    "highpass": Method("supdqn.elliptic:Highpass"),
    "notch": Method("supdqn.elliptic:Notch"),
    "lowpass": Method("supdqn.elliptic:Lowpass"),
    "wavelet": Method("supdqn.wavelet:WaveletFilter"),
    "ftlrnn": Method("ftlrnn.filter:FtlrnnFilter"),
    "mlp": Method("ftlrnn.filter:MlpFilter"),
    "rbf": Method("ftlrnn.filter:RbfFilter"),
    "ssa": Method("ssa.filter:SsaFilter"),
    "lms": Method("cancellers.filter:LmsFilter", takes_reference=True),
    "rls": Method("cancellers.filter:RlsFilter", takes_reference=True),
    "lms-siwoa": Method("cancellers.siwoa:LmsSiwoaFilter", takes_reference=True),
    "rls-siwoa": Method("cancellers.siwoa:RlsSiwoaFilter", takes_reference=True),
    "fir-bandstop": Method("classic.fir_bandstop:FirBandstop"),
    "wiener": Method("classic.wiener:WienerFilter"),
    "ica": Method("classic.ica:IcaFilter"),
    "bandpass-notch": Method(
        "classic.bandpass_notch:BandpassNotch", options=("low_hz", "high_hz", "order", "notch_hz", "notch_q")
    ),
    "offline": Method("offline.filter:OfflineFilter", tracks_lines=True),
    PASS_THROUGH: Method("classic.passthrough:PassThrough", is_gentle=True),
}


def methods() -> list[str]:
    """List the cleaning methods. docs/methods.md says which to pick.

    Returns
    -------
    list of str
        Each name that `clean`, `Denoiser` and `--method` take.

    Examples
    --------
    >>> import myoline
    >>> "offline" in myoline.methods()
    True
    """
    return list(METHODS)


def find_method(name: str) -> Method:
    if not isinstance(name, str) or name not in METHODS:
        raise MyolineError(f"There is no method {name!r}. Choose one of: {', '.join(METHODS)}.")
    return METHODS[name]


def check_options(name: str, options: object) -> dict[str, Any]:
    """Return a copy of the options, if the method has each of them."""
    if options is None:
        return {}
    if not isinstance(options, Mapping):
        raise MyolineError(f'options takes a dict, such as {{"low_hz": 10}}, not {options!r}.')
    known = find_method(name).options
    if options and not known:
        takers = ", ".join(other for other, method in METHODS.items() if method.options)
        raise MyolineError(f"Method {name!r} has no options. Leave them out, or choose one of: {takers}.")
    for key in options:
        if key not in known:
            raise MyolineError(f"Method {name!r} has no option {key!r}. Choose from: {', '.join(known)}.")
    return dict(options)
