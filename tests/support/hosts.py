"""Test hosts: network namespaces on a bridge of their own, with no route to anything else."""

import os
import shutil
import subprocess
import uuid
from pathlib import Path

import pytest


def _ip(*arguments):
    subprocess.run(["ip", *arguments], check=True, capture_output=True)


class Hosts:
    """Each host reaches the others by name."""

    def __init__(self, names):
        self._prefix = f"myo{uuid.uuid4().hex[:6]}"
        self._switch = f"{self._prefix}-switch"
        self.addresses = {name: f"10.213.0.{number}" for number, name in enumerate(names, 1)}
        self._ports = {name: f"port{number}" for number, name in enumerate(names, 1)}

    def __enter__(self):
        if os.geteuid() != 0 or not shutil.which("ip"):
            pytest.skip("network namespaces need root and iproute2")
        if subprocess.run(["ip", "netns", "add", self._switch], capture_output=True).returncode:
            pytest.skip("this machine does not allow network namespaces")
        _ip("-n", self._switch, "link", "add", "bridge0", "up", "type", "bridge")
        table = "127.0.0.1 localhost\n" + "".join(f"{address} {name}\n" for name, address in self.addresses.items())
        for name, address in self.addresses.items():
            space, port = f"{self._prefix}-{name}", self._ports[name]
            _ip("netns", "add", space)
            _ip("-n", self._switch, "link", "add", port, "type", "veth", "peer", "eth0", "netns", space)
            _ip("-n", self._switch, "link", "set", port, "master", "bridge0", "up")
            _ip("-n", space, "address", "add", f"{address}/24", "dev", "eth0")
            _ip("-n", space, "link", "set", "eth0", "up")
            _ip("-n", space, "link", "set", "lo", "up")
            Path("/etc/netns", space).mkdir(parents=True)
            Path("/etc/netns", space, "hosts").write_text(table)
        return self

    def __exit__(self, *_):
        for space in (*(f"{self._prefix}-{name}" for name in self.addresses), self._switch):
            subprocess.run(["ip", "netns", "delete", space], capture_output=True)
            shutil.rmtree(Path("/etc/netns", space), ignore_errors=True)

    def on(self, name):
        """The words that run a command on that host."""
        return ["ip", "netns", "exec", f"{self._prefix}-{name}"]

    def cut(self, name):
        """Drop the host's packets silently, as a pulled cable further away would."""
        _ip("-n", self._switch, "link", "set", self._ports[name], "nomaster")

    def mend(self, name):
        _ip("-n", self._switch, "link", "set", self._ports[name], "master", "bridge0")
