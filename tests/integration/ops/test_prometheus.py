"""The alert rules and the dashboard, against a real Prometheus that scrapes a running platform."""

import json
import re
from contextlib import suppress
from urllib.parse import urlencode

import yaml
from tests.support.processes import Running, free_port, tool, wait_for
from tests.support.tools import DEPLOY, ask, run, set_demo

from myoline.wire.messages_pb2 import Demo
from myoline_services.runtime.sockets import probe
from myoline_services.settings import Settings

RULES = DEPLOY / "prometheus" / "alerts.yml"
ALERTS = yaml.safe_load(RULES.read_text())["groups"][0]["rules"]
DASHBOARD = json.loads((DEPLOY / "grafana" / "dashboards" / "myoline.json").read_text())


def filled(query):
    """With Grafana's variables as they are when the dashboard opens."""
    for variable in DASHBOARD["templating"]["list"]:
        query = query.replace(f"${variable['name']}", variable["allValue"])
    return query.replace("$__rate_interval", "20s")


def test_every_alert_fires_in_the_rule_tests():
    cases = RULES.with_suffix(".test.yml")
    run("promtool", "test", "rules", cases)
    checks = [check for case in yaml.safe_load(cases.read_text())["tests"] for check in case["alert_rule_test"]]
    assert {check["alertname"] for check in checks if "exp_alerts" in check} == {rule["alert"] for rule in ALERTS}


def test_the_dashboard_uses_the_provisioned_data_source():
    (source,) = yaml.safe_load((DEPLOY / "grafana/provisioning/datasources/prometheus.yml").read_text())["datasources"]
    users = DASHBOARD["panels"] + DASHBOARD["templating"]["list"]
    assert {user["datasource"]["uid"] for user in users} == {source["uid"]}


def test_every_query_is_valid_and_names_series_that_exist(request, tmp_path):
    prometheus, port = tool("prometheus"), free_port()
    up, target = request.getfixturevalue("demo")
    config = yaml.safe_load((DEPLOY / "prometheus" / "prometheus.yml").read_text())
    config["global"]["scrape_interval"], config["rule_files"] = "1s", [str(RULES)]
    config["scrape_configs"][0]["static_configs"] = [{"targets": [f"127.0.0.1:{target}"]}]
    (tmp_path / "prometheus.yml").write_text(yaml.safe_dump(config))

    def api(path, **query):
        status, text = ask(port, f"/api/v1/{path}?{urlencode(query)}")
        assert status == 200, (query, text)
        return json.loads(text)["data"]

    def ready():
        with suppress(ConnectionError):
            return ask(port, "/-/ready")[0] == 200

    panels = [filled(query["expr"]) for panel in DASHBOARD["panels"] for query in panel["targets"]]
    flags = ("--config.file=prometheus.yml", "--storage.tsdb.path=data", f"--web.listen-address=127.0.0.1:{port}")
    with Running(prometheus, *flags, cwd=tmp_path):
        assert set_demo(target, ["mains"])[0] == 204
        provoke_an_event(up)
        wait_for(ready, "Prometheus")
        for query in panels:
            wait_for(lambda query=query: api("query", query=query)["result"], query)
        for rule in ALERTS:
            api("query", query=rule["expr"])
            for selector in re.findall(r"\b(?:myoline_\w+|up)\b(?:\{.*?\})?", rule["expr"]):
                assert api("query", query=selector)["result"], selector
        for variable in DASHBOARD["templating"]["list"]:
            selector, label = re.fullmatch(r"label_values\((.*), (\w+)\)", filled(variable["query"])).groups()
            assert api(f"label/{label}/values", **{"match[]": selector})
        assert len(api("rules")["groups"][0]["rules"]) == len(ALERTS)
    run("promtool", "check", "metrics", input=ask(target, "/metrics")[1])


def provoke_an_event(up):
    """A sound platform counts none. Ask its contamination service for a noise that does not exist."""
    settings = Settings(address=up.service("contamination").environ()["MYOLINE_ADDRESS"])
    assert probe("contamination", settings, 60, demo=Demo(contaminate=["thunder"])) is not None
