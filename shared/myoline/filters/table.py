"""Every cleaning method. A new one is a file in this folder and a line here."""

from dataclasses import dataclass
from pkgutil import resolve_name

from myoline.errors import MyolineError
from myoline.filters.base import Agent, Filter, Setup


@dataclass(frozen=True)
class Method:
    """Classes are named, not imported, so that a method costs nothing until it is used."""

    filter: str
    """`module:class` under `myoline.filters`."""
    agent: str | None = None
    """`module:class` under `myoline.agent`."""
    actions: tuple[str, ...] = ()
    takes_reference: bool = False
    is_gentle: bool = False
    """It takes out nothing that a protected span must keep."""
    tracks_lines: bool = False
    """It follows every harmonic of hum, and so would take out a fast train of pulses."""

    def build_filter(self, setup: Setup) -> Filter:
        return resolve_name(f"myoline.filters.{self.filter}")(setup)

    def build_agent(self, setup: Setup) -> Agent | None:
        return resolve_name(f"myoline.agent.{self.agent}")(setup) if self.agent else None


PASS_THROUGH = "none"

METHODS = {
    "auto": Method("auto:AutoFilter", "auto:AutoAgent", ("leave", "hum", "network"), tracks_lines=True),
    "hum": Method("hum:HumFilter", is_gentle=True, tracks_lines=True),
    "network": Method("network:NetworkFilter", tracks_lines=True),
    "supdqn": Method("supdqn:SupdqnFilter", "supdqn:SupdqnAgent", ("highpass", "notch", "lowpass")),
    "highpass": Method("elliptic:Highpass"),
    "notch": Method("elliptic:Notch"),
    "lowpass": Method("elliptic:Lowpass"),
    "wavelet": Method("wavelet:WaveletFilter"),
    "ftlrnn": Method("ftlrnn:FtlrnnFilter"),
    "mlp": Method("ftlrnn:MlpFilter"),
    "rbf": Method("ftlrnn:RbfFilter"),
    "ssa": Method("ssa:SsaFilter"),
    "lms": Method("cancellers:LmsFilter", takes_reference=True),
    "rls": Method("cancellers:RlsFilter", takes_reference=True),
    "lms-siwoa": Method("siwoa:LmsSiwoaFilter", takes_reference=True),
    "rls-siwoa": Method("siwoa:RlsSiwoaFilter", takes_reference=True),
    "fir-bandstop": Method("fir_bandstop:FirBandstop"),
    "wiener": Method("wiener:WienerFilter"),
    "ica": Method("ica:IcaFilter"),
    "bandpass-notch": Method("bandpass_notch:BandpassNotch"),
    PASS_THROUGH: Method("passthrough:PassThrough", is_gentle=True),
}


def methods() -> list[str]:
    """Return every method's name."""
    return list(METHODS)


def find_method(name: str) -> Method:
    if not isinstance(name, str) or name not in METHODS:
        raise MyolineError(f"There is no method {name!r}. Choose one of: {', '.join(METHODS)}.")
    return METHODS[name]
