"""As much of a container as can be had without an engine: its own network, mounts, user and environment."""

import json
import os
import re
import shlex
import subprocess
import time
from contextlib import ExitStack

from tests.support.processes import PATH, Running, tool, wait_for
from tests.support.tools import DEPLOY


def dockerfile():
    """Its stages, each a list of (instruction, the rest of the line)."""
    text = re.sub(r"^#.*\n|\\\n", "", (DEPLOY / "Dockerfile").read_text(), flags=re.MULTILINE)
    stages = []
    for line in filter(None, text.splitlines()):
        if line.startswith("FROM "):
            stages.append([])
        stages[-1].append(tuple(line.split(" ", 1)))
    return stages


class Containers(ExitStack):
    def __init__(self, hosts, folder):
        super().__init__()
        self._hosts, self._folder = hosts, folder
        self._image = dict(dockerfile()[-1])
        self._uid = int(self._image["USER"].partition(":")[0])

    def volume(self, name):
        path = self._folder / name
        path.mkdir(exist_ok=True)
        os.chown(path, self._uid, self._uid)
        return path

    def myoline(self, host, command, environment, mounts):
        """Run as the image's user, who may write only where a container could. `mounts` holds (from, to, read-only)."""
        script = ["mount -t tmpfs -o mode=755 tmpfs /srv", f"mkdir {self._image['WORKDIR']}"]
        for source, target, read_only in mounts:
            assert target.startswith("/srv/")
            how = "bind,ro" if read_only else "bind"
            script += [f"mkdir -p {target}", f"mount -o {how} {shlex.quote(str(source))} {target}"]
        script += [f"cd {self._image['WORKDIR']}", 'exec "$@"']
        # This Python may be in root's home folder, so the user keeps the right to read.
        user = [tool("setpriv"), f"--reuid={self._uid}", f"--regid={self._uid}", "--clear-groups"]
        user += ["--inh-caps=+dac_read_search", "--ambient-caps=+dac_read_search"]
        ours = {"PATH": PATH, "HOME": self.volume(f"home-of-{host}")}
        variables = dict(pair.split("=") for pair in self._image["ENV"].split()) | ours | environment
        variables = [f"{name}={value}" for name, value in variables.items() if value is not None]
        # `ip netns exec` also gives the command a table of mounts of its own.
        return self._start(host, "sh", "-ec", "\n".join(script), "sh", *user, "env", "-i", *variables, *command)

    def redis(self, command):
        assert command[0] == "redis-server"
        server = self._start("redis", tool("redis-server"), *command[1:], cwd=self.volume("redis"))
        wait_for(lambda: "Ready to accept" in server.output, "Redis")

    def prometheus(self, config):
        flags = (f"--config.file={config}", f"--storage.tsdb.path={self.volume('prometheus')}")
        self._start("prometheus", tool("prometheus"), *flags)

    def query(self, query):
        """Prometheus's answer, as a list of (labels, value). Empty while it is starting."""
        command = [tool("promtool"), "query", "instant", "-o", "json", "http://127.0.0.1:9090", query]
        done = subprocess.run([*self._hosts.on("prometheus"), *command], capture_output=True, text=True)
        return [(row["metric"], float(row["value"][1])) for row in json.loads(done.stdout or "[]")]

    def wait_until(self, query):
        """The wait between tries is long, since each starts a program."""
        return wait_for(lambda: self.query(query) or time.sleep(2), query, 600)

    def _start(self, host, *command, **options):
        return self.enter_context(Running(*self._hosts.on(host), *command, **options))
