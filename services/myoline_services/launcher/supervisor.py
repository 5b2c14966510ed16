"""Running a set of services until the sources end or the user stops them."""

import math
import signal
import time
from collections.abc import Iterable

from myoline.errors import MyolineError
from myoline.wire.messages_pb2 import Status
from myoline.wire.validation import MAX_CREDIT
from myoline_services.launcher.process import MAX_CRASHES, ServiceProcess, serve_command
from myoline_services.launcher.terminal import Terminal
from myoline_services.runtime.inlet import Inlet
from myoline_services.runtime.logs import Tally
from myoline_services.runtime.prober import Prober
from myoline_services.runtime.sockets import OPERATOR, probe
from myoline_services.settings import Settings
from myoline_services.topology import BRAKING_PATH

_STEP_S = 0.1
_PATIENCE_MS = 250
_SLOW_START_S = 6.0
_STOP_TIMEOUT_S = 10.0


class Supervisor:
    def __init__(self, settings: Settings, replacements: dict[str, list[str]], terminal: Terminal) -> None:
        self._settings, self._replacements, self._terminal = settings, replacements, terminal
        self._services: dict[str, ServiceProcess] = {}
        self._prober = Prober(OPERATOR, settings.running(), settings)
        # A producer's log holds seconds of signal, which a fast replay gets through in less than the usual patience.
        patience_ms = int(_PATIENCE_MS / max(settings.speed, 1)) if settings.speed else 0
        self._watch = Inlet(OPERATOR, "brake-classifier", settings, Tally(quiet=True), patience_ms)
        self._failure = ""
        self.interrupted = False

    def run(self, greeting: str) -> None:
        """Return when every source has ended or on a signal. `greeting` is shown once every service has answered."""
        for number in (signal.SIGINT, signal.SIGTERM, signal.SIGHUP):
            signal.signal(number, lambda *_: setattr(self, "interrupted", True))
        environment = self._settings.as_environment()
        try:
            for name in self._settings.running():
                command = self._replacements.get(name) or serve_command(name)
                self._services[name] = ServiceProcess(name, command, environment, self._terminal.say)
            self._await_start()
            if greeting and not (self.interrupted or self._finished()):
                self._terminal.hint(greeting)
            while not self.interrupted and not self._finished():
                self._step()
            if not self.interrupted:  # a short replay can end between two rounds of probes
                self._check_processed(probe(name, self._settings) for name in self._services)
        finally:
            self._stop()
        if self._failure:
            raise MyolineError(self._failure)

    def _await_start(self) -> None:
        explain_at = time.monotonic() + _SLOW_START_S
        while not self.interrupted and (absent := [n for n in self._services if n not in self._prober.statuses]):
            self._step()
            if self._finished():
                return
            if time.monotonic() > explain_at:
                explain_at = math.inf
                self._terminal.hint(f"Waiting for {', '.join(absent)}. The first start compiles the filters.")

    def _finished(self) -> bool:
        status = self._prober.statuses.get("acquisition")
        return status is not None and status.finished

    def _step(self) -> None:
        time.sleep(_STEP_S)
        now = time.monotonic()
        self._prober.poll(now)
        self._follow_streams(now)
        for service in list(self._services.values()):
            if cause := service.died():
                self._after_crash(service, cause)
            elif service.restart_at is not None and now >= service.restart_at:
                service.start()
        self._check_processed(self._prober.statuses.values())

    def _check_processed(self, statuses: Iterable[Status | None]) -> None:
        """A live stream goes on as gaps, in case the fault passes. A replay of gaps is of no use."""
        for status in statuses:
            if status and status.counters["failed"] and not self._terminal.live:
                raise MyolineError(status.problem or f"{status.service} could not process a stream.")

    def _follow_streams(self, now: float) -> None:
        while self._watch.socket.poll(0):
            for chunks in self._watch.read(now).values():
                self._terminal.update(chunks)
        self._watch.request(now, lambda key, received: received, credit=MAX_CREDIT)
        self._terminal.refresh(now)

    def _after_crash(self, service: ServiceProcess, cause: str) -> None:
        has_run = service.was_ready or service.name in self._prober.statuses  # it can fail before the first probe
        if service.error and not has_run:  # its settings are at fault
            raise MyolineError(service.error)
        if service.crashes < MAX_CRASHES:
            self._terminal.say(f"{service.name} stopped, and is being restarted. {cause}")
            return
        self._failure = f"Gave up on {service.name}, which crashed {MAX_CRASHES} times in a row. {cause}"
        if service.name in BRAKING_PATH or not self._terminal.live:
            raise MyolineError(self._failure)
        self._terminal.say(f"{self._failure} Braking goes on without it.")
        del self._services[service.name]

    def _stop(self) -> None:
        """The source first, so that the end of its streams still reaches the recorder."""
        if source := self._services.get("acquisition"):
            source.ask_to_stop()
            source.wait(_STOP_TIMEOUT_S)
            time.sleep(3 * _STEP_S if self._terminal.live else 0)  # observers take their chunks in batches
        self._follow_streams(time.monotonic())
        for service in self._services.values():
            service.ask_to_stop()
        deadline = time.monotonic() + _STOP_TIMEOUT_S
        for service in self._services.values():
            service.wait(deadline - time.monotonic())
            self._failure = self._failure or service.error
