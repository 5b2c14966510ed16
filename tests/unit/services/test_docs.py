"""docs/operations.md lists everything that an operator can set, read or be woken by."""

import re

import yaml
from tests.support.chunks import Bench
from tests.support.tools import DEPLOY, ROOT

from myoline_services.settings import Settings


def rows_under(heading):
    section = (ROOT / "docs" / "operations.md").read_text().split(f"\n## {heading}\n")[1].split("\n## ")[0]
    return [line.split("|")[1:] for line in section.splitlines() if line.startswith("| `")]


def names_under(heading):
    return {name for row in rows_under(heading) for name in re.findall(r"`(\w+)`", row[0])}


def test_every_setting_with_its_default():
    assert names_under("Settings") == set(Settings.model_fields)
    for names, defaults, *_ in rows_under("Settings"):
        for name in re.findall(r"`(\w+)`", names):
            if type(default := Settings.model_fields[name].default) in (int, float, str):
                assert str(default) in re.split(r"[`, ]+", defaults), name


def test_every_metric():
    names = {family.name + "_total" * (family.type == "counter") for family in Bench().scrape().families}
    assert {f"myoline_{name}" for name in names_under("Metrics")} == names


def test_every_alert():
    rules = yaml.safe_load((DEPLOY / "prometheus" / "alerts.yml").read_text())["groups"][0]["rules"]
    assert names_under("Alerts") == {rule["alert"] for rule in rules}
