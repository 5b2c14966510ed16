"""Making `--services` agree with the topology and with the other settings."""

from myoline.errors import MyolineError
from myoline_services.runtime.logs import log
from myoline_services.settings import Settings
from myoline_services.topology import SERVICES, feeds

_ASKS_FOR = {
    "contaminate": ("contamination",),
    "method": ("denoiser",),
    "protect": ("denoiser",),
    "learn": ("rl-agent", "reward-classifier"),
    "brake_model": ("brake-classifier",),
    "out": ("recorder",),
    "lsl_out": ("lsl-output",),
    "hold": ("metrics",),
}
# These only tune a service. In particular, a page that the user left out must not start to listen.
_TUNES = {"deadline_ms": "brake-classifier", "port": "metrics", "http_host": "metrics"}


def complete_services(settings: Settings) -> list[str]:
    """For `myoline up`: add to `settings.services` what its flags and its members need. Return lines that say so."""
    if not settings.services:
        return []
    if "recorder" in settings.services and settings.out is None:
        raise MyolineError("The recorder has nowhere to write. Pass --out with a folder, or take it out of --services.")
    added = _unserved(settings)
    for name in reversed(SERVICES):  # the table lists a producer before its consumers
        if name in settings.services or name in added:
            for source in feeds(name)[:1]:  # a sink can do without the classifiers
                if source not in settings.services:
                    added.setdefault(source, name)
    settings.services = [name for name in SERVICES if name in settings.services or name in added]
    reasons = ", ".join(f"{name} (for {added[name]})" for name in SERVICES if name in added)
    return [f"Added to --services: {reasons}."] * bool(added) + [
        f"{_flag(setting)} has no effect, because --services leaves out {service}."
        for setting, service in _TUNES.items()
        if _is_set(settings, setting) and service not in settings.services
    ]


def check_can_serve(name: str, settings: Settings) -> None:
    """For one service. Nothing is added here: a replay would wait for ever for a service that nobody starts."""
    for source in feeds(name)[:1]:
        if source not in settings.running():
            fault = f"{name} takes its input from {source}, which --services (MYOLINE_SERVICES) leaves out. Add it."
            if name != "metrics":  # which still shows the health of the others
                raise MyolineError(fault)
            log.warning(fault)
    for service, flag in _unserved(settings).items():
        if service != name:  # a service that is not listed still runs, as an observer
            log.warning("%s needs %s, which --services (MYOLINE_SERVICES) leaves out. Add it.", flag, service)


def _unserved(settings: Settings) -> dict[str, str]:
    """The services that do not run though a flag asks for them, each with that flag."""
    return {
        service: _flag(setting)
        for setting, services in _ASKS_FOR.items()
        for service in services
        if _is_set(settings, setting) and service not in settings.running()
    }


def _is_set(settings: Settings, setting: str) -> bool:
    """By its value, because a launcher passes every setting on."""
    return getattr(settings, setting) != Settings.model_fields[setting].default


def _flag(setting: str) -> str:
    return f"--{setting.replace('_', '-')}"
