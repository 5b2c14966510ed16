"""All that differs between Linux, macOS and Windows: files, the console, clocks, signals and processes."""

import ctypes
import errno
import io
import os
import re
import shlex
import shutil
import signal
import stat
import subprocess
import sys
import tempfile
import threading
import time
import uuid
import warnings
from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any

WINDOWS = sys.platform == "win32"
MAX_POOL_PROCESSES = 61 if WINDOWS else sys.maxsize
"""Windows cannot wait on more at once."""
STOP_TIMEOUT_S = 10
"""How long a process that was asked to stop may take, before it is killed."""

if sys.platform == "win32":
    import _winapi

    _kernel = ctypes.WinDLL("kernel32", use_last_error=True)
    _ntdll = ctypes.WinDLL("ntdll")
    for _function in (_kernel.CreateEventW, _kernel.OpenEventW, _kernel.CreateJobObjectW):
        _function.restype = ctypes.c_void_p
else:
    import fcntl


# Files

_BUSY_WAITS_S = (0.01, 0.05, 0.1, 0.3, 0.5)
_DEVICE_NAME = re.compile(r"(CON|PRN|AUX|NUL|CONIN\$|CONOUT\$|(COM|LPT)[1-9¹²³]) *(\..*)?", re.IGNORECASE)
_SOCKET_PATH_BYTES = 103  # the limit on macOS; Linux allows 107


def sync(descriptor: int) -> None:
    """Put a file on the disk itself. On Windows it must be open for writing."""
    if sys.platform == "darwin":  # its fsync stops at the drive's cache
        with suppress(OSError):  # network drives lack this
            fcntl.fcntl(descriptor, fcntl.F_FULLFSYNC)
            return
    os.fsync(descriptor)


def replace(source: Path, target: Path) -> None:
    """Rename `source` over `target`. Windows refuses while either is open, as in a virus scanner, so wait a little."""
    for wait_s in _BUSY_WAITS_S if WINDOWS else ():
        with suppress(PermissionError):
            source.replace(target)
            return
        time.sleep(wait_s)
    source.replace(target)


def name_fault(path: Path) -> str:
    """Why this system would not store a file under that name, or "". Windows would put some of them out of sight."""
    for name in path.parts[bool(path.anchor) :] if WINDOWS else ():
        if _DEVICE_NAME.fullmatch(name):
            return f"Windows keeps the name {name} for a device"
        if found := re.search(r'[<>:"|?*\x00-\x1f]', name):
            return f"Windows does not allow {found[0]!r} in a name"
        if name != ".." and name.endswith((".", " ")):
            return "Windows does not allow a name to end in a dot or a space"
    return ""


def write_cure(error: OSError) -> str:
    """What the user can do about a failure to write."""
    if WINDOWS and isinstance(error, PermissionError):
        return "Close it if another program, such as Excel, has it open, and check its permissions."
    if WINDOWS and len(str(Path(error.filename or "").absolute())) >= 248:
        return "Choose a shorter path: unless long paths are turned on, Windows allows 260 characters."
    return "Check the path, its permissions and the free space."


def user_folder() -> Path:
    """A folder for passing things that only this user can enter. It needs no writable home."""
    if sys.platform == "win32":  # each user has a temporary folder of their own
        (folder := Path(tempfile.gettempdir(), "myoline")).mkdir(exist_ok=True)
        return folder
    (folder := Path(tempfile.gettempdir(), f"myoline-{os.getuid()}")).mkdir(mode=0o700, exist_ok=True)
    if (status := folder.lstat()).st_uid != os.getuid() or status.st_mode & 0o077:
        raise PermissionError(errno.EACCES, "it is open to other users", str(folder))
    return folder


def folder_for_code(parent: Path) -> Path | None:
    """This user's folder in a temporary one, unless another user could have made it, filled it or could swap it."""
    if sys.platform == "win32":  # its temporary folder is in the home, so it is no fallback
        return None
    user = os.geteuid()
    folder = parent / f"myoline-kernels-{user}"
    with suppress(FileExistsError):
        folder.mkdir(mode=0o700)
    own, outer = folder.lstat(), parent.stat()
    is_private = stat.S_ISDIR(own.st_mode) and own.st_uid == user and not own.st_mode & 0o077
    stays_put = outer.st_uid in (0, user) and (outer.st_mode & stat.S_ISVTX or not outer.st_mode & 0o022)
    return folder if is_private and stays_put else None


def fits_unix_socket(path: Path) -> bool:
    """Whether ZeroMQ can listen at that path."""
    return not WINDOWS and len(os.fsencode(path)) <= _SOCKET_PATH_BYTES


# The console


def escape_unprintable_output() -> None:
    """Redirected output on Windows is in an 8-bit code page. A letter that it lacks must not end the command."""
    if isinstance(sys.stdout, io.TextIOWrapper) and sys.stdout.encoding.lower() != "utf-8":
        sys.stdout.reconfigure(errors="backslashreplace")


def hide_event_loop_warning() -> None:
    """On Windows, pyzmq's authenticator warns that it starts a thread through tornado. That is as it should be."""
    warnings.filterwarnings("ignore", "Proactor event loop does not implement", RuntimeWarning)


def has_desktop() -> bool:
    """Without one, Python would open a page in a text browser, in this terminal."""
    return sys.platform in ("win32", "darwin") or any(map(os.environ.get, ("DISPLAY", "WAYLAND_DISPLAY")))


def input_is_keyboard() -> bool:
    """Whether standard input is the user's own terminal, and not a pipe, a file or a serial port."""
    if sys.platform == "win32":
        handle = ctypes.c_void_p(_winapi.GetStdHandle(_winapi.STD_INPUT_HANDLE))
        return bool(_kernel.GetConsoleMode(handle, ctypes.byref(ctypes.c_ulong())))
    with suppress(OSError):
        return os.tcgetpgrp(0) > 0
    return False


_WINDOWS_WORD = re.compile(r"""(?P<single>'[^']*'(?:"[^"]*"|'[^']*')*)|(?P<plain>(?:"[^"]*"|[^\s"])+)|\"""")


def split_command(text: str) -> list[str]:
    """The words of a command line. Raises ValueError if a quote is left open.

    On Windows a backslash is part of a path, and so is an apostrophe inside a word. `shlex.join` is undone everywhere.
    """
    if not WINDOWS:
        return shlex.split(text)
    words = []
    for word in _WINDOWS_WORD.finditer(text):
        if not word.lastgroup:
            raise ValueError("No closing quotation")
        words.append(shlex.split(word[0])[0] if word["single"] else word[0].replace('"', ""))
    return words


# Clocks and scheduling

_PATIENT_NICENESS = 4  # when the cores are short, the others get over twice the share
_BELOW_NORMAL_PRIORITY_CLASS = 0x4000
_TICKS_FROM_1601_TO_1970 = 116_444_736_000_000_000


def sharpen_clocks() -> None:
    """Make this process's waits and clocks finer than a chunk. On Windows they move in steps of 15.6 ms.

    Python 3.13 took up Windows's precise clocks. On earlier versions this puts the same ones into `time`, so that all
    code in the process reads one clock. The wall clock stays the system's, which other processes compare with theirs.
    """
    if sys.platform == "win32":
        ctypes.WinDLL("winmm").timeBeginPeriod(1)
        if sys.version_info >= (3, 13):
            return
        offset_s, counter = time.monotonic() - time.perf_counter(), time.perf_counter
        read = ctypes.PyDLL("kernel32").GetSystemTimePreciseAsFileTime  # keeps the GIL, so no thread cuts in

        def time_ns() -> int:
            ticks = ctypes.c_uint64()
            read(ctypes.byref(ticks))
            return (ticks.value - _TICKS_FROM_1601_TO_1970) * 100

        time.monotonic, time.time_ns, time.time = lambda: counter() + offset_s, time_ns, lambda: time_ns() / 1e9


def usable_cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def lower_priority() -> None:
    """Leave the cores to other processes when they are short."""
    if sys.platform == "win32":
        _kernel.SetPriorityClass(ctypes.c_void_p(_winapi.GetCurrentProcess()), _BELOW_NORMAL_PRIORITY_CLASS)
    else:
        os.nice(_PATIENT_NICENESS)


# Stopping

_STOP_EVENT = "MYOLINE_STOP_EVENT"
"""Windows has no SIGTERM. A `ProcessTree` names an event here, which the process makes if it will heed it."""
_EVENT_MODIFY_STATE = 2
_CTRL_CLOSE_EVENT = 2
_console_handlers: list[object] = []  # Windows calls them for as long as the process lives


def on_stop(stop: Callable[[], object], hangup: bool = False) -> None:
    """Call `stop` on Ctrl-C, or when another process asks this one to stop. It may be called from another thread.

    With `hangup`, also when the terminal closes. On Windows that always counts, since it would end the process anyway.
    """
    if sys.platform == "win32":
        numbers = [signal.SIGINT, signal.SIGTERM, signal.SIGBREAK]
    else:
        numbers = [signal.SIGINT, signal.SIGTERM, *[signal.SIGHUP] * hangup]
    for number in numbers if threading.current_thread() is threading.main_thread() else ():
        signal.signal(number, lambda *_: stop())
    if sys.platform == "win32":

        @ctypes.WINFUNCTYPE(ctypes.c_int, ctypes.c_ulong)
        def on_console_event(kind: int) -> bool:
            if kind == _CTRL_CLOSE_EVENT:
                stop()
                time.sleep(STOP_TIMEOUT_S)  # Windows ends the process when this returns, or after 5 s
            return False

        def await_event(event: int) -> None:
            _winapi.WaitForSingleObject(event, _winapi.INFINITE)
            stop()

        _console_handlers.append(on_console_event)
        _kernel.SetConsoleCtrlHandler(on_console_event, True)
        if (name := os.environ.get(_STOP_EVENT)) and (event := _kernel.CreateEventW(None, True, False, name)):
            threading.Thread(target=await_event, args=(event,), name="stop", daemon=True).start()


# Its input is a pipe that only the parent holds, so the read returns when the parent ends, however that happens.
_GUARD = f"trap '' TERM HUP INT; read line; kill -TERM 0; kill -CONT 0; sleep {STOP_TIMEOUT_S}; kill -KILL 0"
_CREATE_SUSPENDED = 4
_JOB_EXTENDED_LIMITS, _JOB_KILL_ON_CLOSE = 9, 0x2000


class _JobLimits(ctypes.Structure):
    """JOBOBJECT_EXTENDED_LIMIT_INFORMATION of 64-bit Windows, of which only the flags are set."""

    _fields_ = (("times", ctypes.c_int64 * 2), ("flags", ctypes.c_uint32), ("others", ctypes.c_int64 * 15))


class ProcessTree:
    """A command and all that it starts. None of them outlives this process, even if that is killed.

    Ctrl-C does not reach them, so their owner can stop them in order. `options` are those of `subprocess.Popen`.
    On Windows they are a job object. Elsewhere they are a process group, with a small shell in it as a guard.
    """

    def __init__(self, command: Sequence[str], environment: Mapping[str, str], **options: Any) -> None:
        self._ended = False
        if sys.platform == "win32":
            self._event = f"myoline-stop-{uuid.uuid4().hex}"
            # Windows itself finds no .cmd file, and prefers the Python that a virtual environment was made from.
            program = shutil.which(command[0], path=environment.get("PATH")) or command[0]
            flags = subprocess.CREATE_NEW_PROCESS_GROUP | _CREATE_SUSPENDED  # so that it starts nothing outside the job
            if not _kernel.GetConsoleCP():  # or each would open a window
                flags |= subprocess.CREATE_NO_WINDOW
            self.process = subprocess.Popen(
                [program, *command[1:]], env={**environment, _STOP_EVENT: self._event}, creationflags=flags, **options
            )
            self._job = ctypes.c_void_p(_kernel.CreateJobObjectW(None, None))
            limits, handle = _JobLimits(flags=_JOB_KILL_ON_CLOSE), ctypes.c_void_p(vars(self.process)["_handle"])
            if not (
                _kernel.SetInformationJobObject(
                    self._job, _JOB_EXTENDED_LIMITS, ctypes.byref(limits), ctypes.sizeof(limits)
                )
                and _kernel.AssignProcessToJobObject(self._job, handle)
            ):
                error = ctypes.WinError(ctypes.get_last_error())
                self.process.kill()
                raise error
            _ntdll.NtResumeProcess(handle)
        else:
            self.process = subprocess.Popen(command, env=environment, process_group=0, **options)
            self._guard = None
            with suppress(PermissionError):  # on macOS, the group is gone if the command has already ended
                self._guard = subprocess.Popen(
                    ["/bin/sh", "-c", _GUARD, "myoline-guard"],
                    stdin=subprocess.PIPE,
                    stdout=subprocess.DEVNULL,
                    stderr=subprocess.DEVNULL,
                    process_group=self.process.pid,
                )

    def ask_to_stop(self) -> None:
        """Send SIGTERM. On Windows, tell `on_stop`; a program that does not use it gets Ctrl-Break, or is killed."""
        if self._ended:
            return
        if sys.platform == "win32":
            if event := _kernel.OpenEventW(_EVENT_MODIFY_STATE, False, self._event):
                _kernel.SetEvent(ctypes.c_void_p(event))
                _winapi.CloseHandle(event)
            elif not (_kernel.GetConsoleCP() and _kernel.GenerateConsoleCtrlEvent(1, self.process.pid)):
                self.kill()
        else:
            self._signal(signal.SIGTERM)
            self._signal(signal.SIGCONT)

    def kill(self) -> None:
        """End all of them at once. Call it also after the command has ended, for what it left behind."""
        if self._ended:
            return
        self._ended = True
        if sys.platform == "win32":
            _kernel.TerminateJobObject(self._job, 1)
            _kernel.CloseHandle(self._job)
        else:
            self._signal(signal.SIGKILL)
            if self._guard:
                self._guard.kill()
                self._guard.communicate()

    if sys.platform != "win32":

        def _signal(self, number: int) -> None:
            with suppress(ProcessLookupError, PermissionError):
                os.killpg(self.process.pid, number)
