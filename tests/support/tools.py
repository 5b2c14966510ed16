"""Outside programs and HTTP."""

import http.client
import json
import subprocess
from contextlib import closing, suppress
from pathlib import Path

from prometheus_client.parser import text_string_to_metric_families
from tests.support.processes import tool

ROOT = Path(__file__).parents[2]
DEPLOY = ROOT / "deploy"


def run(name, *arguments, **options):
    done = subprocess.run([tool(name), *map(str, arguments)], capture_output=True, text=True, **options)
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


def ask(port, path, body=None, **headers):
    """The status and text of a request to loopback."""
    with closing(http.client.HTTPConnection("127.0.0.1", port, timeout=60)) as connection:
        headers = {name.replace("_", "-"): value for name, value in headers.items()}
        connection.request("GET" if body is None else "POST", path, body, headers)
        answer = connection.getresponse()
        return answer.status, answer.read().decode()


def set_demo(port, contaminate, snr_db=0):
    body = json.dumps({"contaminate": contaminate, "snr_db": snr_db})
    return ask(port, "/page/demo", body, Content_Type="application/json")


class Scrape:
    def __init__(self, text):
        self.families = list(text_string_to_metric_families(text))

    @classmethod
    def of(cls, port):
        """Empty while nothing listens."""
        with suppress(ConnectionError):
            return cls(ask(port, "/metrics")[1])
        return cls("")

    def samples(self, name, **labels):
        every = (sample for family in self.families for sample in family.samples)
        return [s for s in every if s.name == f"myoline_{name}" and labels.items() <= s.labels.items()]

    def sum(self, name, **labels):
        """None if there is no such series."""
        samples = self.samples(name, **labels)
        return sum(sample.value for sample in samples) if samples else None
