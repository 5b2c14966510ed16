"""deploy/kubernetes, as Kustomize renders it."""

import re

import pytest
import yaml
from tests.integration.ops.containers import Containers
from tests.integration.ops.control_plane import control_plane
from tests.support.hosts import Hosts
from tests.support.processes import tool
from tests.support.tools import DEPLOY, run

from myoline_services.settings import Settings


@pytest.fixture(scope="module")
def rendered():
    return run("kubectl", "kustomize", DEPLOY / "kubernetes")


def of_kind(rendered, kind):
    return {item["metadata"]["name"]: item for item in yaml.safe_load_all(rendered) if item["kind"] == kind}


def pods(rendered):
    return {name: item["spec"]["template"] for name, item in of_kind(rendered, "StatefulSet").items()}


def test_it_meets_the_kubernetes_schema(rendered, tmp_path):
    (tmp_path / "all.yaml").write_text(rendered)
    report = run("kubernetes-validate", "--strict", tmp_path / "all.yaml")
    assert report.count("passed for resource") == len(list(yaml.safe_load_all(rendered)))


def test_an_api_server_takes_the_documented_steps_and_admits_every_pod(rendered, tmp_path):
    with control_plane(tmp_path) as kubectl:
        kubectl("apply", "-f", DEPLOY / "kubernetes" / "namespace.yaml")
        kubectl("-n", "myoline", "create", "secret", "generic", "redis", "--from-literal=password=s3cret")
        kubectl("apply", "-k", DEPLOY / "kubernetes", "--warnings-as-errors")

        def create(name, template):
            claims = of_kind(rendered, "StatefulSet")[name]["spec"].get("volumeClaimTemplates", [])
            volumes = template["spec"].get("volumes", []) + [{"name": c["metadata"]["name"]} for c in claims]
            spec = template["spec"] | {"volumes": volumes}
            pod = {"apiVersion": "v1", "kind": "Pod", "metadata": {"name": name}, "spec": spec}
            return kubectl("-n", "myoline", "create", "--dry-run=server", "-f", "-", input=yaml.safe_dump(pod))

        for name, template in pods(rendered).items():
            assert "created" in create(name, template)
            del template["spec"]["securityContext"]
            with pytest.raises(AssertionError, match="violates PodSecurity"):
                create(name, template)


def test_every_container_has_a_probe_and_limits_and_is_not_root(rendered):
    for pod in pods(rendered).values():
        assert pod["spec"]["securityContext"]["runAsNonRoot"]
        for container in pod["spec"]["containers"]:
            assert set(container["resources"]["limits"]) == {"cpu", "memory"}
            assert container["livenessProbe"]
    containers = pods(rendered)["pipeline"]["spec"]["containers"]
    assert [container["name"] for container in containers] == Settings().running()
    for container in containers:
        assert container["livenessProbe"]["exec"]["command"] == ["myoline", "health", container["name"]]
        assert container["startupProbe"]["exec"] == container["livenessProbe"]["exec"]


def test_the_network_policy_lets_through_just_the_two_links(rendered):
    labels = {name: pod["metadata"]["labels"] for name, pod in pods(rendered).items()}
    policies = [policy["spec"] for policy in of_kind(rendered, "NetworkPolicy").values()]

    def selected(selector):
        return [name for name in labels if selector.get("matchLabels", {}).items() <= labels[name].items()]

    def allowed(direction, peers):
        return {
            (pod, other, port["port"])
            for policy in policies
            for pod in selected(policy["podSelector"])
            for rule in policy.get(direction, [])
            for peer in rule[peers]
            if "podSelector" in peer
            for other in selected(peer["podSelector"])
            for port in rule["ports"]
        }

    assert any(not policy["podSelector"] and set(policy["policyTypes"]) == {"Ingress", "Egress"} for policy in policies)
    links = {("pipeline", "redis", 6379), ("prometheus", "pipeline", Settings().port)}
    assert allowed("egress", "to") == {(other, pod, port) for pod, other, port in allowed("ingress", "from")} == links


def launch(container, config_maps, index=0):
    """The command and environment that the kubelet would give a container in the pod of that index."""
    environment = {}
    for source in container.get("envFrom", []):
        environment |= config_maps[source["configMapRef"]["name"]]["data"]

    def expanded(text):
        return re.sub(r"\$\((\w+)\)", lambda match: environment[match[1]], text)

    for variable in container["env"]:
        if "value" in variable:
            environment[variable["name"]] = expanded(variable["value"])
        elif "secretKeyRef" in variable["valueFrom"]:
            environment[variable["name"]] = "-".join(variable["valueFrom"]["secretKeyRef"].values())
        else:
            assert "apps.kubernetes.io/pod-index" in variable["valueFrom"]["fieldRef"]["fieldPath"]
            environment[variable["name"]] = str(index)
    return [expanded(word) for word in container.get("command", []) + container.get("args", [])], environment


def test_two_shards_share_the_streams_one_redis_and_one_prometheus(rendered, tmp_path):
    tool("prometheus")
    config_maps, templates = of_kind(rendered, "ConfigMap"), pods(rendered)
    shards = [f"pipeline-{index}" for index in range(of_kind(rendered, "StatefulSet")["pipeline"]["spec"]["replicas"])]
    for name, text in config_maps[templates["prometheus"]["spec"]["volumes"][0]["configMap"]["name"]]["data"].items():
        (tmp_path / name).write_text(text)
    run("promtool", "check", "config", tmp_path / "prometheus.yml")
    config = yaml.safe_load((tmp_path / "prometheus.yml").read_text())
    (discovery,) = config["scrape_configs"][0].pop("dns_sd_configs")  # there is no cluster DNS here
    assert of_kind(rendered, "Service")[discovery["names"][0]]["spec"]["clusterIP"] == "None"
    config["scrape_configs"][0]["static_configs"] = [{"targets": [f"{shard}:{discovery['port']}" for shard in shards]}]
    (tmp_path / "prometheus.yml").write_text(yaml.safe_dump(config))

    cheap = {"MYOLINE_METHOD": "none", "MYOLINE_CHUNK_MS": "200"}
    with Hosts([*shards, "redis", "prometheus"]) as hosts, Containers(hosts, tmp_path) as containers:
        containers.redis(launch(templates["redis"]["spec"]["containers"][0], config_maps)[0])
        containers.prometheus(tmp_path / "prometheus.yml")
        for index, shard in enumerate(shards):
            for container in templates["pipeline"]["spec"]["containers"]:
                command, environment = launch(container, config_maps, index)
                mounts = [(containers.volume("cache"), "/srv/cache", False)]
                containers.myoline(shard, command, environment | cheap, mounts)

        containers.wait_until('count(myoline_brake_samples_total{state="no_brake", pedal="up"} > 0) == 4')
        containers.wait_until("sum(myoline_service_up) == 14")
        placed = sorted((row["stream"][-1], row["instance"]) for row, _ in containers.query("myoline_stream_info"))
        assert placed == [(seed, f"pipeline-{index}:8600") for seed, index in zip("1234", "0101", strict=True)]
        assert containers.query('count by (version) (myoline_model_info{kind="brake"})')[0][1] == 2
        assert any(b"myoline:models:brake" in file.read_bytes() for file in (tmp_path / "redis").rglob("*.aof"))
