"""`serial:PORT[?baud=115200]`: lines of numbers from a board such as an Arduino."""

import errno
import os
import re
import time
from pathlib import Path

import numpy as np
import serial

from myoline.errors import MyolineError
from myoline.io.contents import listed
from myoline.signals import Signal
from myoline.system import WINDOWS
from myoline_services.acquisition.channels import choose_channels
from myoline_services.acquisition.checks import stated_rate
from myoline_services.acquisition.device import device_source
from myoline_services.acquisition.lines.reader import SAMPLE_LINES, Layout, LineReader, example_of, learn_layout
from myoline_services.acquisition.lines.splitter import UNREADABLE, Splitter
from myoline_services.acquisition.pace import Pace
from myoline_services.acquisition.pump import GONE, Delivery, PumpedDevice
from myoline_services.acquisition.source import Source
from myoline_services.runtime.logs import log
from myoline_services.settings import Settings

LISTEN_S = 10.0
"""For the first lines. Opening the port resets many boards, so a silent one is also left alone for this long."""
_USUAL_BAUD, _MOST_BAUD = 115_200, 20_000_000
_POLL_S, _LOOK_S = 0.004, 0.25
_LEAST_LINES = 64
_PAUSE_S = 0.25  # a silence this long has lost samples, unless the lines then catch up
_GAIN_S = 0.03  # the least that they must catch up by, in each such time
_READ_BYTES = 1 << 16
_BITS_A_BYTE = 10  # with the start and stop bits


def check(target: str, settings: Settings) -> None:
    port, _ = _parsed(target)
    stated_rate(f"serial:{port}", settings)
    # Windows lists only some kinds of virtual port, so there it is opening the port that tells.
    if not (WINDOWS or os.path.exists(port)):  # noqa: PTH110 - Path.exists can raise
        raise _absent(port)


def open_source(target: str, settings: Settings) -> Source:
    return device_source(SerialDevice(target, settings), settings)


class SerialDevice(PumpedDevice):
    def __init__(self, target: str, settings: Settings) -> None:
        self._path, self._baud = _parsed(target)
        self._settings, self.reconnect_s = settings, LISTEN_S
        self.fs, name = stated_rate(f"serial:{self._path}", settings), Path(self._path).name
        self.name = name if name[:1].isalpha() else f"serial{name}"
        self._open()
        try:
            layout = self._listen()
            self._reader = LineReader(layout, choose_channels(layout.table, settings, self.name).rows, self.name)
        except MyolineError:
            self._disconnect()
            raise
        self.counter = layout.clock.counter if layout.clock else None
        self._has_warned = bool(layout.clock and layout.clock.is_time)  # the timeline judges the rate by those
        self._is_stale = True
        self._start(layout.table, settings)

    def _open(self) -> None:
        try:
            self._port = serial.Serial(self._path, self._baud, timeout=0, exclusive=True)
        except (OSError, ValueError) as error:
            raise _refusal(self._path, self._baud, error) from error
        if hasattr(self._port, "set_buffer_size"):  # Windows, whose 4 kB would overflow in a moment's delay
            self._port.set_buffer_size(_READ_BYTES)
        self._splitter, self._pace = Splitter(), Pace(self.fs)
        self._held: list[Signal] = []
        self._n_rows, self._heard_at = 0, time.monotonic()
        self._behind_s, self._hold_until = np.inf, 0.0
        self._last_s: float | None = None

    def _listen(self) -> Layout:
        """Learn the layout from the first lines, which are not passed on."""
        lines: list[str] = []
        give_up_at, look_at = time.monotonic() + LISTEN_S, time.monotonic() + _LOOK_S
        while True:
            try:
                lines = (lines + self._lines())[-SAMPLE_LINES:]
            except OSError as error:
                raise _refusal(self._path, self._baud, error) from error
            if (now := time.monotonic()) > look_at:
                look_at = now + _LOOK_S
                if layout := learn_layout(lines, _LEAST_LINES, self.fs, self._settings):
                    self._heard_at = now
                    return layout
                if now > give_up_at:
                    raise MyolineError(self._why_not(lines))

    def _why_not(self, lines: list[str]) -> str:
        text = "".join(lines) + self._splitter.rest
        baud = f"the number in Serial.begin(), as in 'serial:{self._path}?baud=9600'"
        if not text:
            return f"{self._path} sent nothing in {LISTEN_S:g} s. Check the port, that the sketch prints, and {baud}."
        if (
            sum(letter == UNREADABLE or not (letter.isprintable() or letter == "\t") for letter in text)
            > len(text) / 10
        ):
            return f"What {self._path} sends is not text at {self._baud} baud. Pass {baud}."
        if lines and learn_layout(lines, 3, self.fs, self._settings):
            return f"{self._path} sent only {len(lines)} lines in {LISTEN_S:g} s. Print one for each sample."
        return (
            f"{self._path} does not send lines of numbers: {example_of(lines, self._splitter.rest)}. "
            f"Print one line for each sample, with the same fields in each, such as 512,498. Check also {baud}."
        )

    def _connect(self) -> None:
        try:
            self._open()
        except MyolineError as error:
            raise MyolineError(GONE) from error
        try:
            form = self._listen().form
        except MyolineError as error:
            raise MyolineError("the port is back, but sends no lines of numbers") from error
        if form != self._reader.form:
            raise MyolineError("the board is back with other fields in its lines; restart to take it")

    def _lines(self) -> list[str]:
        time.sleep(_POLL_S)
        data = b""
        while len(data) < _READ_BYTES and (piece := self._port.read(_READ_BYTES)):
            data += piece
        return self._splitter.add(data)

    def _skip_backlog(self) -> None:
        """The port's buffer may have overflowed while the service was starting. Go on from a line that is new."""
        self._port.reset_input_buffer()
        self._splitter, give_up_at = Splitter(), time.monotonic() + LISTEN_S
        while not (self._lines() or self._closing.is_set() or time.monotonic() > give_up_at):
            pass
        self._is_stale, self._heard_at = False, time.monotonic()

    def _pull(self) -> Delivery | None:
        if self._is_stale:
            self._skip_backlog()
            return None
        values, now = self._reader.read(self._lines()), time.monotonic()
        self._held += [values] * bool(values.size)
        if np.isnan(values).all():  # garbled lines wait for a good one, in case they are not lines at all
            return None
        values, silent_s = np.hstack(self._held), now - self._heard_at
        behind_s = abs(silent_s - self._span_s(values))
        is_afresh = silent_s > _PAUSE_S and behind_s > _PAUSE_S / 2
        if is_afresh and behind_s < self._behind_s - _GAIN_S:  # they may yet catch up, as after a stall of Bluetooth
            self._behind_s, self._hold_until = behind_s, now + _PAUSE_S
        if is_afresh and now < self._hold_until:
            return None
        if is_afresh:
            values = values[:, np.isnan(values).all(axis=0).argmin() :]
        self._held, self._heard_at, self._behind_s = [], now, np.inf
        self._watch_rate(values.shape[1], now)
        stamps, counts = self._stamps(values)
        self._n_rows, self._last_s = self._n_rows + values.shape[1], float(stamps[-1])
        return Delivery(values, stamps, counts, is_afresh)

    def _stamps(self, values: Signal) -> tuple[Signal, Signal | None]:
        if self._reader.clock:
            return self._reader.stamps(values)
        return (self._n_rows + np.arange(values.shape[1])) / self.fs, None

    def _span_s(self, values: Signal) -> float:
        """The time since the last delivery that these rows account for."""
        span_s = float(self._stamps(values)[0][-1]) - (np.nan if self._last_s is None else self._last_s)
        return span_s if np.isfinite(span_s) else values.shape[1] / self.fs

    def _watch_rate(self, count: int, now: float) -> None:
        self._pace.add(count, now)
        if (rate := self._pace.rate) and not self._has_warned:
            self._has_warned = True
            is_full = 0.85 < rate * (self._reader.line_length + 2) * _BITS_A_BYTE / self._baud < 1.15
            cure = f"That is all that {self._baud} baud can carry: raise it in the sketch and here, or" * is_full
            log.warning(
                "%s: The rate is stated as %g Hz, but about %g lines come each second. Times and filters are wrong by "
                "that ratio. %s pass --fs %g.",
                *(self.name, self.fs, rate, cure or "If that is the true rate,", rate),
            )

    def _disconnect(self) -> None:
        self._port.close()


def _parsed(target: str) -> tuple[str, int]:
    port, _, query = target.partition("?")
    key, _, baud = query.partition("=") if query else ("baud", "", str(_USUAL_BAUD))
    if not port:
        raise MyolineError(f"serial: needs a port, as in serial:COM3 or serial:/dev/ttyACM0. {_ports()}")
    if key not in ("baud", "baudrate") or not (baud.isdecimal() and len(baud) < 10 and 0 < int(baud) <= _MOST_BAUD):
        raise MyolineError(f"Cannot read {query!r}. Give the baud rate as in 'serial:{port}?baud=115200'.")
    return port, int(baud)


def _ports() -> str:
    try:
        from serial.tools.list_ports import comports
    except (ImportError, AttributeError):  # pyserial cannot list them everywhere, as under Wine
        return "Check its name in the Arduino IDE."
    ports = sorted(port.device for port in comports())
    return f"This computer has: {listed(ports)}." if ports else "This computer shows none at the moment."


def _absent(port: str) -> MyolineError:
    advice = "Give a baud rate as ?baud=115200." if re.search(r"[:@,]\d+$", port) else "Plug the board in."
    return MyolineError(f"There is no serial port {port}. {advice} {_ports()}")


def _refusal(port: str, baud: int, error: Exception) -> MyolineError:
    code = getattr(error, "errno", None)
    if code == errno.ENOENT or "FileNotFoundError" in str(error):  # on Windows, pyserial gives only the words
        return _absent(port)
    if code == errno.EACCES:
        return MyolineError(f"You may not open {port}. Join the group that owns it, often dialout, and log in again.")
    if code in (errno.EBUSY, errno.EAGAIN) or "PermissionError" in str(error):
        return MyolineError(f"{port} is in use. Close the program that has it open, such as the serial monitor.")
    return MyolineError(f"Cannot read {port} as a serial port at {baud} baud ({error}). Check the port and the rate.")
