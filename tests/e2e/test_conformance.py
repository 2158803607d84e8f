"""Every conformance case, by every way in, from an authoritative and from a recursive resolver."""

import json
import random
from urllib.parse import quote

import pytest

from discovery import PATIENT, PATIENT_LOOKUP
from harness import CONFORMANCE, run

CASES = json.loads((CONFORMANCE / "cases.json").read_text())
KEYS = ["address", "status", "lis", "alternatives", "prefix", "ttl", "flags", "reason"]
HTTP_STATUS = {"found": 200, "not_found": 404, "invalid": 400, "failed": 503}
EXIT_CODE = {"found": 0, "not_found": 1, "invalid": 2, "failed": 3}


@pytest.fixture(scope="module", params=["nsd", "unbound"])
def resolver(request, module_launch, conformance_nsd):
    return conformance_nsd if request.param == "nsd" else module_launch.unbound(conformance_nsd)


@pytest.fixture(scope="module")
def server(module_launch, resolver):
    return module_launch.serve(resolver, *PATIENT)


def assert_conforms(result, case):
    assert list(result) == KEYS
    expected = {key: case[key] for key in KEYS if key in case}
    assert {key: result[key] for key in expected} == expected, case["why"]
    assert (result["reason"] is None) == (result["status"] == "found"), case
    if result["status"] in ("failed", "invalid") or result["reason"] == "private_address":
        assert result["ttl"] == 0, case
    else:
        assert 0 < result["ttl"] <= case.get("max_ttl", 3600), case


def assert_all_conform(results, cases):
    for result, case in zip(results, cases, strict=True):
        assert_conforms(result, case)


@pytest.mark.parametrize("case", CASES, ids=lambda case: case["address"])
def test_get(server, case):
    address = quote(case["address"], safe="")
    for path in (f"/v1/lis/{address}", f"/v1/lis?address={address}"):
        reply = server.get(path)
        assert reply.status == HTTP_STATUS[case["status"]]
        assert_conforms(reply.json(), case)


def test_post_cold_and_warm(launch, resolver):
    server = launch.serve(resolver, *PATIENT)
    texts = [case["address"] for case in CASES]
    assert_all_conform(server.batch(texts), CASES)
    assert_all_conform(server.post("/v1/lis", json.dumps(texts)).json()["results"], CASES)


@pytest.mark.threaded
@pytest.mark.parametrize("cache_size", ["16K", "256M"])
def test_no_result_depends_on_what_was_asked_before(launch, resolver, cache_size):
    server = launch.serve(resolver, *PATIENT, "--workers", 3, "--cache-size", cache_size)
    cases = random.Random(7216).sample(CASES * 2, 2 * len(CASES))
    assert_all_conform([server.lookup(quote(case["address"], safe="")) for case in cases], cases)
    assert_all_conform(server.batch(case["address"] for case in cases), cases)


@pytest.mark.parametrize("source", ["arguments", "standard input"])
def test_lookup(resolver, source):
    texts = [case["address"] for case in CASES]
    done = run("lookup", *PATIENT_LOOKUP, "--format", "json",
               *(texts if source == "arguments" else []), input="\n".join(texts), resolver=resolver)
    assert_all_conform(json.loads(done.stdout)["results"], CASES)
    assert done.returncode == EXIT_CODE["failed"]


def test_lookup_of_one_address_of_each_status(resolver):
    for case in {case["status"]: case for case in CASES}.values():
        done = run("lookup", *PATIENT_LOOKUP, "--format", "ndjson", case["address"],
                   resolver=resolver)
        assert_conforms(json.loads(done.stdout), case)
        assert done.returncode == EXIT_CODE[case["status"]]
