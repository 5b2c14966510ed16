"""Running a set of services until the sources end or the user stops them."""

import math
import time
from collections.abc import Iterable

from myoline import system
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
_SILENT_S = 5.0


class Supervisor:
    """Leaving the `with` stops every service. With `feeds_input`, acquisition gets this process's standard input."""

    def __init__(
        self, settings: Settings, replacements: dict[str, list[str]], terminal: Terminal, feeds_input: bool = False
    ) -> None:
        self._settings, self._replacements, self._terminal = settings, replacements, terminal
        self._feeds_input = feeds_input
        self._services: dict[str, ServiceProcess] = {}
        self._prober = Prober(OPERATOR, settings.running(), settings)
        # A producer's log holds seconds of signal, which a fast replay gets through in less than the usual patience.
        patience_ms = int(_PATIENCE_MS / max(settings.speed, 1)) if settings.speed else 0
        last_stage = "brake-classifier" if "brake-classifier" in settings.running() else "denoiser"
        self._watch = Inlet(OPERATOR, last_stage, settings, Tally(quiet=True), patience_ms)
        self._failure = ""
        self._told_of_compiling = False
        self._interrupted = False

    def __enter__(self) -> "Supervisor":
        system.on_stop(lambda: setattr(self, "_interrupted", True), hangup=True)
        return self

    def __exit__(self, failure: type[BaseException] | None, *_: object) -> None:
        self._stop()
        if self._failure and failure is None:
            raise MyolineError(self._failure)

    def run(self, greeting: str) -> bool:
        """Return True when every source has ended, or False on Ctrl-C. `greeting` is shown once all have answered."""
        environment = self._settings.as_environment()
        for name in self._settings.running():
            command = self._replacements.get(name) or serve_command(name)
            reads_input = self._feeds_input and name == "acquisition"
            self._services[name] = ServiceProcess(name, command, environment, self._terminal.say, reads_input)
        self._await_start()
        if greeting and not (self._interrupted or self._finished()):
            self._terminal.hint(greeting)
        while not self._interrupted and not self._finished():
            self._step()
        if self._interrupted:
            return False
        # A short replay can end between two rounds of probes.
        self._check_processed(probe(name, self._settings) for name in self._services)
        return True

    def finish_recording(self) -> None:
        """Have the recorder close its files, while the other services go on."""
        if recorder := self._services.pop("recorder", None):
            recorder.ask_to_stop()
            recorder.wait(system.STOP_TIMEOUT_S)
            if recorder.error:
                raise MyolineError(recorder.error)

    def hold(self, message: str) -> None:
        """Keep the page up until Ctrl-C. Nothing is restarted, since a new source would begin the replay again."""
        self._follow_streams(time.monotonic())
        self._terminal.show_now()
        self._terminal.hint(message)
        metrics = self._services.get("metrics")
        while metrics and not self._interrupted:
            time.sleep(_STEP_S)
            if cause := metrics.died():
                raise MyolineError(f"The live page has stopped. {cause}")

    def _await_start(self) -> None:
        slow_at, silent_at = time.monotonic() + _SLOW_START_S, math.inf
        ours_are_up = False
        while not self._interrupted and (absent := [n for n in self._services if n not in self._prober.statuses]):
            now = time.monotonic()
            if ours := [name for name in absent if name not in self._replacements]:
                if now > slow_at:
                    slow_at = math.inf
                    self._terminal.hint(f"Waiting for {', '.join(ours)} to start.")
            elif not ours_are_up:  # counting from here allows for a slow machine
                ours_are_up, silent_at = True, now + _SILENT_S
            elif now > silent_at:
                silent_at = math.inf
                for name in absent:
                    self._tell_of_silence(self._services[name])
            self._step()
            if self._finished():
                return

    def _tell_of_silence(self, service: ServiceProcess) -> None:
        if not service.crashes:  # each crash is reported by itself
            self._terminal.say(
                f"Your {service.name} is running, but has not answered at {self._settings.address_of(service.name)}. "
                "It must listen where MYOLINE_ADDRESS says. Still waiting; press Ctrl-C to stop, and test it with "
                f"`myoline check-service {service.name} -- COMMAND`."
            )

    def _finished(self) -> bool:
        status = self._prober.statuses.get("acquisition")
        return status is not None and status.finished

    def _step(self) -> None:
        time.sleep(_STEP_S)
        now = time.monotonic()
        self._prober.poll(now)
        self._follow_streams(now)
        for service in list(self._services.values()):
            if service.compile_notice and not self._told_of_compiling:
                self._told_of_compiling = True
                self._terminal.hint(service.compile_notice)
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
            source.wait(system.STOP_TIMEOUT_S)
            time.sleep(3 * _STEP_S if self._terminal.live else 0)  # observers take their chunks in batches
        self._follow_streams(time.monotonic())
        for service in self._services.values():
            service.ask_to_stop()
        deadline = time.monotonic() + system.STOP_TIMEOUT_S
        for service in self._services.values():
            service.wait(deadline - time.monotonic())
            self._failure = self._failure or service.error
