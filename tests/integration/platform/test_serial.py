"""A board on a serial port, played by a thread on a pseudo-terminal."""

import os
import threading
import time
from contextlib import closing, suppress

import numpy as np
import pytest
from tests.support.sources import Taken

from myoline import MyolineError
from myoline_services.acquisition import pace, serial_port
from myoline_services.acquisition.checks import check_sources
from myoline_services.acquisition.serial_port import SerialDevice
from myoline_services.settings import Settings

tty = pytest.importorskip("tty", reason="needs a pseudo-terminal")
FS = 500
SETTINGS = Settings(fs=FS)


class Board:
    """Prints `line(n)` for sample n by the clock, which runs on while it is unplugged or silent."""

    def __init__(self, folder, line, fs=FS):
        self.port, self.line, self._fs, self._zero = folder / "ttyACM0", line, fs, time.monotonic()
        self.plug()

    @property
    def now(self):
        return int((time.monotonic() - self._zero) * self._fs)

    def plug(self):
        self._ends, self._unplugged = os.openpty(), threading.Event()
        tty.setraw(self._ends[1])
        os.set_blocking(self._ends[0], False)
        self.port.symlink_to(os.ttyname(self._ends[1]))
        self._thread = threading.Thread(target=self._print, daemon=True)
        self._thread.start()

    def close(self):
        self._unplugged.set()
        self._thread.join()
        self.port.unlink()
        for end in self._ends:
            os.close(end)

    def _print(self):
        sent, rest = self.now, b"\xf0\x00rst:0x1\r\nSensor ready\r\n"
        while not self._unplugged.wait(0.005):
            due = self.now
            new = b"".join(map(self.line, range(sent, due)))
            data, rest, sent = rest + new[:-3], new[-3:], due  # deliveries end anywhere
            with suppress(BlockingIOError):
                os.write(self._ends[0], data)


def zigzag(n):
    """Tells the sample's number, and is no clock."""
    return b"%d" % (n * (-1) ** n)


def shifts(taken):
    """For each sample that came, how far from its true place it lies, against the first."""
    true = abs(taken.timed[0])
    places = np.flatnonzero(np.isfinite(true))
    return true[places], places - true[places] - (places[0] - true[places[0]])


@pytest.mark.parametrize("timed", [False, True])
def test_times_hold_through_garbled_lines_a_silence_and_unplugging(tmp_path, timed):
    faults = {}

    def line(n):
        return faults.get(n, b"micros:%d," % (n * 2000) * timed + b"raw:%s,env:9\r\n" % zigzag(n))

    with closing(Board(tmp_path, line)) as board, closing(SerialDevice(f"{board.port}?baud=57600", SETTINGS)) as device:
        assert (device.name, device.chosen.names) == ("ttyACM0", ["raw"])
        taken, first = Taken(device), board.now + 150
        faults |= {first: b"r\xe1w:1,env:9\r\n"} | dict.fromkeys(range(first + 50, first + 300), b"")
        taken.until(lambda: (abs(taken.samples) > first + 500).any(), "the lines after the silence")
        true, shift = shifts(taken)
        assert first not in true
        assert not shift[true < first + 50].any()
        assert abs(shift).max() <= (0 if timed else 0.2 * FS)  # the silence is 0.5 s
        if timed:
            return
        board.close()
        taken.until(lambda: taken.lost("gone"), "the gap")
        board.plug()
        first = board.now
        taken.until(lambda: (abs(taken.samples) > first).any(), "the board's return")
        assert abs(shifts(taken)[1]).max() <= 0.3 * FS  # it was gone for 1 s


def test_a_rate_that_the_port_cannot_carry_is_reported(tmp_path, monkeypatch, caplog):
    monkeypatch.setattr(pace, "_WINDOW_S", 0.15)
    with (
        closing(Board(tmp_path, lambda n: b"%4d\r\n" % (500 + n * 37 % 91), fs=384)) as board,
        closing(SerialDevice(f"{board.port}?baud=19200", Settings(fs=1000))) as device,
    ):
        Taken(device).until(lambda: "all that 19200 baud can carry" in caplog.text, "the warning")
        with pytest.raises(MyolineError, match="in use"):
            SerialDevice(str(board.port), SETTINGS)


@pytest.mark.parametrize(
    ("line", "message"),
    [
        (lambda n: bytes([128 + n % 100, 0, 254]), r"not text at 115200 baud.*Serial.begin"),
        (lambda n: b"512,", "no end of line"),
        (lambda n: b"a:1\n" if n % 2 else b"b:2\n", "same fields"),
    ],
)
def test_what_is_not_lines_of_numbers_is_refused(tmp_path, monkeypatch, line, message):
    monkeypatch.setattr(serial_port, "LISTEN_S", 0.2)
    with closing(Board(tmp_path, line)) as board, pytest.raises(MyolineError, match=message):
        SerialDevice(str(board.port), SETTINGS)


def test_what_is_no_port_is_refused(tmp_path):
    with pytest.raises(MyolineError, match="no serial port"):
        check_sources(Settings(source=f"serial:{tmp_path}/absent", fs=FS))
    (tmp_path / "file").touch()
    with pytest.raises(MyolineError, match="as a serial port"):
        SerialDevice(f"{tmp_path}/file", SETTINGS)
