"""A real Kubernetes API server on loopback. With no node, it checks what it is given and runs nothing."""

import subprocess
from contextlib import contextmanager
from functools import partial

from tests.support.processes import Running, free_port, tool, wait_for
from tests.support.tools import run


@contextmanager
def control_plane(folder):
    """Yield a function that runs kubectl against it, and against no cluster of the user's."""
    store, peer, port = f"http://127.0.0.1:{free_port()}", f"http://127.0.0.1:{free_port()}", free_port()
    key, tokens, config = folder / "key.pem", folder / "tokens.csv", folder / "kubeconfig"
    run("openssl", "genrsa", "-out", key, 2048)
    tokens.write_text("test,tester,1,system:masters\n")
    config.touch()
    etcd = {
        "data-dir": folder / "etcd",
        "listen-client-urls": store,
        "advertise-client-urls": store,
        "listen-peer-urls": peer,
    }
    server = {
        "etcd-servers": store,
        "bind-address": "127.0.0.1",
        "advertise-address": "127.0.0.1",
        "endpoint-reconciler-type": "none",
        "secure-port": port,
        "cert-dir": folder,
        "token-auth-file": tokens,
        "service-cluster-ip-range": "10.0.0.0/24",
        "service-account-issuer": "test",
        "service-account-key-file": key,
        "service-account-signing-key-file": key,
        "disable-admission-plugins": "ServiceAccount",  # no controller is here to make the accounts
    }
    client = {
        "kubeconfig": config,
        "cache-dir": folder / "cache",
        "server": f"https://127.0.0.1:{port}",
        "certificate-authority": folder / "apiserver.crt",
        "token": "test",
    }
    ready = [tool("kubectl"), *_flags(client), "get", "--raw", "/readyz"]
    with Running(tool("etcd"), *_flags(etcd)), Running(tool("kube-apiserver"), *_flags(server)):
        wait_for(lambda: subprocess.run(ready, capture_output=True).returncode == 0, "the API server")
        yield partial(run, "kubectl", *_flags(client))


def _flags(values):
    return [f"--{name}={value}" for name, value in values.items()]
