"""Real processes for tests: the platform, single services and Redis."""

import os
import shutil
import signal
import socket
import subprocess
import sys
import tempfile
import time
from contextlib import suppress
from pathlib import Path

import psutil
import pytest
import redis

MYOLINE = [sys.executable, "-m", "myoline_services"]
PATH = f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"


def tool(name):
    return shutil.which(name, path=PATH) or pytest.skip(f"needs {name}")


def wait_for(condition, what, timeout_s=120):
    """Return the first true value of `condition`. The timeout only keeps a broken test from hanging."""
    deadline = time.monotonic() + timeout_s
    while not (value := condition()):
        assert time.monotonic() < deadline, f"gave up waiting for {what}"
        time.sleep(0.05)
    return value


def free_port():
    with socket.create_server(("127.0.0.1", 0)) as server:
        return server.getsockname()[1]


class Running:
    """A command in the background, with its output in a file. Leaving the `with` kills all that it started."""

    def __init__(self, *command, env=None, **options):
        self._folder = tempfile.TemporaryDirectory(ignore_cleanup_errors=True)
        self._log = Path(self._folder.name, "output.log")
        env = os.environ | {name: str(value) for name, value in (env or {}).items()}
        if sys.platform == "win32":  # so that `interrupt` reaches it alone
            options["creationflags"] = subprocess.CREATE_NEW_PROCESS_GROUP
        with self._log.open("wb") as log:
            self.process = psutil.Popen(
                list(map(str, command)), stdout=log, stderr=subprocess.STDOUT, env=env, **options
            )

    def __enter__(self):
        return self

    def __exit__(self, failure, *_):
        if failure:
            print(self.output)
        with suppress(psutil.NoSuchProcess):
            for process in [*self.process.children(recursive=True), self.process]:
                with suppress(psutil.NoSuchProcess):
                    process.kill()
        self.process.wait()
        self._folder.cleanup()

    @property
    def output(self):
        return self._log.read_text(encoding="utf-8", errors="replace")

    def service(self, name):
        """The process that `myoline up` is running as that service, or None."""
        for child in self.process.children():
            with suppress(psutil.Error):
                if child.cmdline()[-2:] == ["serve", name]:
                    return child
        return None

    def finish(self, timeout_s=300):
        code = self.process.wait(timeout_s)
        assert "Traceback" not in self.output, self.output
        return code

    def interrupt(self):
        self.process.send_signal(signal.CTRL_BREAK_EVENT if sys.platform == "win32" else signal.SIGINT)
        return self.finish()


class RedisServer:
    """A real redis-server on loopback. It keeps its data over `stop` and `start`."""

    def __init__(self, folder, *arguments, password=None, program=None):
        self.port = free_port()
        self.url = f"redis://{f':{password}@' if password else ''}127.0.0.1:{self.port}"
        self.client = redis.Redis.from_url(self.url, protocol=2)
        self._command = [program or tool("redis-server"), "--bind", "127.0.0.1", "--port", str(self.port)]
        self._command += ["--dir", str(folder), "--save", "3600", "1", *arguments]
        self._command += ["--requirepass", password] if password else []

    def start(self):
        self._process = subprocess.Popen(self._command, stdout=subprocess.DEVNULL)

        def answers():
            with suppress(redis.RedisError):
                return self.client.ping()

        wait_for(answers, "Redis")
        return self

    def stop(self):
        self._process.terminate()
        self._process.wait()

    __enter__ = start

    def __exit__(self, *_):
        self.stop()
