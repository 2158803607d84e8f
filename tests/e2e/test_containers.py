"""The shipped Unbound configuration for real, and what can be checked of the manifests unaided."""

import os
import re
import signal
import socket
import subprocess
from pathlib import Path

import dns.message
import kubernetes.client
import pytest
import yaml

from harness import ROOT, Daemon, Unbound, free_port, naptr, run, wait_until, zone
from harness.signing import sign

DEPLOY = ROOT / "deploy"
LIS = "https://lis.example.net/held"
KUSTOMIZATION = yaml.safe_load((DEPLOY / "kubernetes/kustomization.yaml").read_text())
ALL = [manifest for name in KUSTOMIZATION["resources"]
       for manifest in yaml.safe_load_all((DEPLOY / "kubernetes" / name).read_text())]
MANIFESTS, STANDBY = ({each["kind"]: each for each in ALL if each["metadata"]["name"] == name}
                      for name in ("lisfind", "lisfind-standby"))
POD = MANIFESTS["Deployment"]["spec"]["template"]
[CONTAINER] = POD["spec"]["containers"]
[SIDECAR] = POD["spec"]["initContainers"]
PAIRS = [word.split("=") for word in CONTAINER["args"][1:]]
RESOLVERS = [value for name, value in PAIRS if name == "--resolver"]
FLAGS = {name: value for name, value in PAIRS if name != "--resolver"}


@pytest.fixture(scope="module")
def silent(module_launch):
    proxy = module_launch.dns_proxy()
    proxy.rule(drop=True)
    return proxy


@pytest.fixture(scope="module")
def sidecar(module_launch, silent):
    """The image's configuration inside the harness's, which stubs the root and bars all but
    loopback. The stub's zones are not signed by the real root key, so only one with an anchor of
    its own can validate."""
    text, anchor = sign(module_launch.directory("keys"), "18.198.in-addr.arpa", zone(
        naptr("198.18.1.0/24", LIS), naptr("198.18.2.0/24", "https://true.example.net/"),
        naptr("198.18.200.0/24", LIS)))
    nsd = module_launch.nsd({
        "18.198.in-addr.arpa": text.replace("true.example", "forged.example"),
        ".": zone(naptr("198.19.0.0/16", LIS))})
    return module_launch.start(Unbound(
        module_launch.directory("unbound"), nsd, trust_anchors=[anchor],
        settings=['module-config: "iterator"', f'directory: "{DEPLOY}/unbound"',
                  'include: "container.conf"', f"port: {free_port()}",
                  "stub-zone:", "name: 240.in-addr.arpa", f"stub-addr: 127.0.0.1@{silent.port}"]))


def test_unbound_validates(launch, sidecar):
    server = launch.serve(sidecar)
    good, forged, under_a_false_root = server.batch(["198.18.1.1", "198.18.2.1", "198.19.0.1"])
    assert (good["lis"], good["flags"]) == (LIS, ["dnssec"])
    assert (forged["status"], under_a_false_root["status"]) == ("failed", "failed")


def test_unbound_holds_a_cold_batch(launch, sidecar):
    server = launch.serve(sidecar, "--address-timeout-ms", 30000, "--query-timeout-ms", 30000)
    results = server.batch(f"198.18.{number >> 8}.{number & 255}" for number in range(768, 8192))
    assert {(result["status"], *result["flags"]) for result in results} == {("not_found", "dnssec")}


def test_queries_for_a_silent_zone_do_not_starve_a_call(launch, sidecar, silent):
    with socket.socket(socket.AF_INET, socket.SOCK_DGRAM) as batch:
        for first in range(0, 1500, 100):
            names = {f"{number}.240.in-addr.arpa." for number in range(first, first + 100)}
            for name in names:
                batch.sendto(dns.message.make_query(name, "NAPTR").to_wire(),
                             ("127.0.0.1", sidecar.port))
            wait_until(lambda: names <= {query.name for query in silent.queries},
                       "Unbound to take them")
        result = launch.serve(sidecar).lookup("198.18.200.1", "deadline_ms=10000")
    assert (result["lis"], result["flags"]) == (LIS, ["dnssec"])


def test_unbound_files_stand_alone(tmp_path):
    (tmp_path / "unbound.conf").write_text(
        f'include: "{DEPLOY}/unbound/lisfind.conf"\ninclude: "{DEPLOY}/unbound/replica.conf"\n'
        'server:\nusername: ""\n')
    subprocess.run(["/usr/sbin/unbound-checkconf", tmp_path / "unbound.conf"], check=True)


def assert_fits(value, type_name, path):
    """Holds a manifest against the models of the official Kubernetes client."""
    if item := re.fullmatch(r"list\[(.*)\]", type_name):
        for each in value:
            assert_fits(each, item[1], path)
    elif model := getattr(kubernetes.client, type_name, None):
        names = {key: name for name, key in model.attribute_map.items()}
        assert set(value) <= set(names), f"{path} has an unknown field"
        for key, each in value.items():
            assert_fits(each, model.openapi_types[names[key]], f"{path}.{key}")
        model(**{names[key]: each for key, each in value.items()})  # refuses a missing field
    elif type_name != "object":
        assert type(value).__name__ == type_name.split("(")[0], path


@pytest.mark.parametrize("manifest", ALL,
                         ids=lambda each: f"{each['kind']} {each['metadata']['name']}")
def test_manifest_fits_the_kubernetes_api(manifest):
    kind = manifest["kind"]
    model = f"V1{kind}"
    if kind == "HorizontalPodAutoscaler":
        # An older client has the same fields under V2beta2.
        model = f"V2{kind}" if hasattr(kubernetes.client, f"V2{kind}") else f"V2beta2{kind}"
    if manifest is MANIFESTS["Deployment"]:
        # Sidecars are newer than Debian 12's client.
        manifest = yaml.safe_load(yaml.dump(manifest))
        [unbound] = manifest["spec"]["template"]["spec"]["initContainers"]
        assert unbound.pop("restartPolicy") == "Always"
    assert hasattr(kubernetes.client, model)
    assert_fits(manifest, model, kind)


def test_manifests_agree_with_each_other_and_with_the_images():
    labels = POD["metadata"]["labels"]
    assert MANIFESTS["Service"]["spec"]["selector"] == labels
    assert MANIFESTS["PodDisruptionBudget"]["spec"]["selector"]["matchLabels"] == labels
    [port] = re.findall(r"port: (\d+)", (DEPLOY / "unbound/container.conf").read_text())
    assert RESOLVERS == [f"127.0.0.1:{port}", f"{STANDBY['Service']['metadata']['name']}:{port}"]
    assert not [key for key in SIDECAR if key.endswith("Probe")], "they would gate the pod"
    standby_labels = STANDBY["Deployment"]["spec"]["template"]["metadata"]["labels"]
    assert STANDBY["Service"]["spec"]["selector"] == standby_labels != labels
    assert {(each["port"], each["protocol"]) for each in STANDBY["Service"]["spec"]["ports"]} == {
        (int(port), "UDP"), (int(port), "TCP")}
    policy = STANDBY["NetworkPolicy"]["spec"]
    assert policy["podSelector"]["matchLabels"] == standby_labels
    assert policy["ingress"] == [{"from": [{"podSelector": {"matchLabels": labels}}]}]
    assert FLAGS["--listen"].endswith(f":{CONTAINER['ports'][0]['containerPort']}")
    drain_ms = int(FLAGS["--drain-delay-ms"]) + int(FLAGS["--drain-timeout-ms"])
    assert POD["spec"]["terminationGracePeriodSeconds"] * 1000 >= drain_ms + 5000
    copied = re.findall(r"(?m)^COPY ([^-].*) \S+$", (DEPLOY / "docker/Dockerfile").read_text())
    assert copied and all((ROOT / name).exists() for name in " ".join(copied).split())


def test_the_pods_flags_start_a_server_that_passes_its_probes(launch, sidecar, tmp_path):
    (tmp_path / "tokens").write_text("a-token-for-the-pod\n")
    flags = {**FLAGS, "--token-file": tmp_path / "tokens", "--cache-file": tmp_path / "cache"}
    checked = run("check", *(f"{name}={value}" for name, value in flags.items()),
                  resolver=sidecar)
    assert checked.returncode == 0, checked.stderr

    server = launch.serve(sidecar, *(f"{name}={value}" for name, value in flags.items()
                                     if name not in ("--listen", "--drain-delay-ms")))
    for probe in ("startupProbe", "livenessProbe", "readinessProbe"):
        assert server.get(CONTAINER[probe]["httpGet"]["path"]).status == 200
    assert server.get("/v1/lis/198.18.1.1").status == 401


@pytest.mark.namespaces
@pytest.mark.parametrize("container, address", [
    (SIDECAR, "127.0.0.1"),
    (STANDBY["Deployment"]["spec"]["template"]["spec"]["containers"][0], "10.0.0.5")],
    ids=["sidecar", "standby"])
def test_a_container_outlives_its_unbound(launch, tmp_path, container, address):
    """Its network has no way out. Unbound answers for 192.0.2.0/24 by itself."""
    pod = launch.start(Daemon(
        ["unshare", "--net", "sh", "-ec",
         'ip link set lo up; ip address add 10.0.0.5 dev lo; exec "$@"', "sh",
         *container["command"]], tmp_path / "log", cwd=DEPLOY / "unbound"))

    def answers():
        done = run("lookup", "--format", "json", "--explain", "--deadline-ms", 500, "192.0.2.1",
                   resolver=f"{address}:5335", prefix=("nsenter", "--net", "--target", pod.pid))
        return "nxdomain" in done.stdout.lower()

    pod.wait_for_log("start of service")
    wait_until(answers)
    unbound = int(Path(f"/proc/{pod.pid}/task/{pod.pid}/children").read_text().split()[0])
    os.kill(unbound, signal.SIGSTOP if container is SIDECAR else signal.SIGKILL)
    pod.wait_for_log("start of service", count=2)
    wait_until(answers)
    assert pod.stop() == 0
