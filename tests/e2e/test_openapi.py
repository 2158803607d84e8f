"""Holds real replies against the OpenAPI document that the server itself serves."""

import http.client
import json
import re
import signal
import urllib.parse
from pathlib import Path

import jsonschema
import pytest
import yaml

from harness import (CONFORMANCE, ROOT, conformance_zones, free_port, held_error, naptr,
                     reverse_name, run, wait_until, zone)

DOCUMENT = json.loads((ROOT / "server/web/openapi.json").read_text())
OPENAPI_SCHEMA = Path("/usr/share/openapi-specification/schemas/v3.0/schema.yaml")
TOKEN = "a-token-for-the-api"
VERIFIED, NOT_LOCATABLE, LAME, WITHOUT_LIS = "240.0.0.1", "240.0.0.2", "240.0.0.3", "240.0.0.4"


def as_json_schema(node):
    """Inlines references, and closes objects and enumerations so that nothing goes undocumented."""
    if isinstance(node, list):
        return [as_json_schema(each) for each in node]
    if not isinstance(node, dict):
        return node
    if "$ref" in node:
        _, _, kind, name = node["$ref"].split("/")
        return as_json_schema(DOCUMENT["components"][kind][name])
    node = {key: as_json_schema(value) for key, value in node.items()}
    if "properties" in node:
        node["additionalProperties"] = False
    if "x-extensible-enum" in node:
        node["enum"] = [*node["x-extensible-enum"], None]
    if node.get("nullable"):
        node["type"] = [node["type"], "null"]
    return node


OPERATIONS = {operation["operationId"]: {**operation, "method": method.upper(), "path": path}
              for path, methods in as_json_schema(DOCUMENT["paths"]).items()
              for method, operation in methods.items()}
SINGLES = ["findLis", "findLisByQuery"]
POSTS = ["findLisBatch", "redirectHeld"]


def validate(value, schema):
    jsonschema.Draft4Validator(schema).validate(value)


def check_reply(reply, response):
    """Returns the reply's values: one, or one for each line of ndjson."""
    for name, header in response.get("headers", {}).items():
        text = reply.headers[name]
        if text is None and header.get("required") is False:
            continue
        validate(int(text) if header["schema"]["type"] == "integer" else text, header["schema"])
    text = reply.read().decode()
    if "content" not in response:
        assert text == ""
        return []
    media_type = reply.headers.get_content_type()
    if media_type.endswith("json"):
        values = [json.loads(part) for part in
                  (text.splitlines() if media_type.endswith("ndjson") else [text])]
    else:
        values = [text]
    for value in values:
        validate(value, response["content"][media_type]["schema"])
    return values


def example_body(operation):
    content = operation.get("requestBody", {}).get("content", {})
    examples = [each["example"] for each in content.values()]
    return examples[-1] if examples else None


def call(server, name, status, /, body=None, headers=None, **given):
    """Sends the document's own example with these changes, and checks the reply."""
    operation = OPERATIONS[name]
    values = {each["name"]: each["schema"]["example"]
              for each in operation.get("parameters", []) if each.get("required")} | given
    path = re.sub(r"\{(\w+)\}", lambda match: urllib.parse.quote(values.pop(match[1]), safe=""),
                  operation["path"])
    connection = http.client.HTTPConnection(
        server.admin if "servers" in operation else server.address, timeout=60)
    connection.request(operation["method"], f"{path}?{urllib.parse.urlencode(values)}",
                       body or example_body(operation), {**server.headers, **(headers or {})})
    reply = connection.getresponse()
    assert reply.status == status, reply.read()
    values = check_reply(reply, operation["responses"][str(status)])
    connection.close()
    return values


def start(launch, resolver, *flags):
    tokens = launch.directory("tokens") / "tokens"
    tokens.write_text(TOKEN + "\n")
    admin = f"127.0.0.1:{free_port()}"
    server = launch.serve(resolver, "--token-file", tokens, "--admin-listen", admin,
                          "--default-deadline-ms", 20000, *flags,
                          headers={"Authorization": f"Bearer {TOKEN}"})
    server.admin = admin
    return server


@pytest.fixture(scope="module")
def resolver(module_launch):
    lis = module_launch.mock_lis()
    lis.reply(held_error(), path="/no")
    proxy = module_launch.dns_proxy(module_launch.nsd({
        **conformance_zones(),
        "240.in-addr.arpa": zone(naptr(VERIFIED, lis.uri),
                                 naptr(NOT_LOCATABLE, lis.origin + "/no")),
        "access.example.net": zone(naptr("access.example.net.", "https://lis.example.net/"))}))
    for name in (reverse_name(LAME), "lame.example.net"):
        proxy.rule(name, rcode="SERVFAIL")
    return proxy


@pytest.fixture(scope="module")
def server(module_launch, resolver):
    table = module_launch.directory("table") / "table"
    table.write_text("240.1.0.0/17,https://table.example.net/\n")
    return start(module_launch, resolver, "--table", table)


def test_the_served_document_is_valid_and_of_this_version(server):
    reply = server.get("/openapi.json", headers={"Authorization": ""})
    assert reply.headers.get_content_type() == "application/json" and reply.json() == DOCUMENT
    validate(DOCUMENT, yaml.safe_load(OPENAPI_SCHEMA.read_text()))
    assert DOCUMENT["info"]["version"] in run("--version").stdout.split()
    result = as_json_schema(DOCUMENT["components"]["schemas"]["Result"])
    validate(result["example"], result)


def test_it_has_every_route():
    routes = re.findall(r'PATH\("(.+?)"\)', (ROOT / "server/http/routes/routes.c").read_text())
    assert sorted(routes) == sorted(each["path"].split("{")[0] for each in OPERATIONS.values())


@pytest.mark.parametrize("name", OPERATIONS)
def test_example_and_credentials(server, name):
    call(server, name, 307 if name == "redirectHeld" else 200)
    is_open = OPERATIONS[name].get("security") == []
    call(server, name, 200 if is_open else 401, headers={"Authorization": "Bearer wrong"})


@pytest.mark.parametrize("name", [name for name in OPERATIONS if "parameters" in OPERATIONS[name]])
def test_it_has_the_parameters_that_the_server_takes(server, name):
    parameters = {each["name"]: each["schema"] for each in OPERATIONS[name]["parameters"]
                  if each["in"] == "query"}
    [problem] = call(server, name, 400, unknown=1)
    assert set(re.findall(r"\w+", problem["detail"].split("takes")[1])) - {"and"} == set(parameters)
    for parameter, schema in parameters.items():
        good = schema.get("enum") or {"boolean": ["false"], "string": [], "integer": [
            schema.get("maximum")]}[schema["type"]]
        for value in good:
            call(server, name, 307 if name == "redirectHeld" else 200, **{parameter: value})
        if good:
            call(server, name, 400, **{parameter: schema.get("maximum", 1) + 1})


@pytest.mark.parametrize("name", SINGLES)
@pytest.mark.parametrize("explain", ["true", "false"])
def test_single_results(server, name, explain):
    for address, status in [("192.0.2.75", 200), ("240.1.0.1", 200), (WITHOUT_LIS, 404),
                            ("10.0.0.1", 404), (LAME, 503), ("192.0.2.010", 400)]:
        [result] = call(server, name, status, address=address, explain=explain)
        assert result["address"] == address and (explain == "true" or "steps" not in result)


@pytest.mark.parametrize("domain, status", [
    ("access.example.net", 200), ("none.example.net", 404), ("lame.example.net", 503),
    ("a..b", 400)])
def test_domain_results(server, domain, status):
    [result] = call(server, "findLisOfDomain", status, name=domain, explain="true")
    assert result["address"] == domain


def test_batches(server):
    examples = OPERATIONS["findLisBatch"]["requestBody"]["content"]
    for media_type, each in examples.items():
        validate(each["example"], each["schema"])
        body = json.dumps(each["example"]) if "json" in media_type else each["example"]
        [batch] = call(server, "findLisBatch", 200, body, {"Content-Type": media_type})
        assert [result["address"] for result in batch["results"]] == ["192.0.2.75", "2001:db8::1"]
    addresses = [case["address"] for case in json.loads((CONFORMANCE / "cases.json").read_text())]
    results = call(server, "findLisBatch", 200, json.dumps({"addresses": addresses}),
                   format="ndjson", explain="true")
    assert len(results) == len(addresses)
    call(server, "findLisBatch", 400, "[1]")
    records = f"name,ip\na,192.0.2.75\nb,{WITHOUT_LIS}\n"
    [batch] = call(server, "findLisBatch", 200, records, keep="true")
    assert batch["results"][0]["input"] == {"name": "a"}
    [summary] = call(server, "findLisBatch", 200, records, summary="true")
    assert summary["lis"] and summary["uncovered"]
    assert call(server, "findLisBatch", 400, "src_ip,dst_ip\n::1,::2\n")[0]["columns"]


def test_held(server):
    assert "notLocatable" in call(server, "redirectHeld", 200, address=WITHOUT_LIS)[0]
    assert "xmlError" in call(server, "redirectHeld", 200, "<")[0]
    call(server, "redirectHeld", 503, address=LAME)


def test_verification(server, launch, resolver):
    for name in (*SINGLES, *POSTS, "findLisOfDomain"):
        call(server, name, 403, verify="true")
    verifying = start(launch, resolver, "--allow-verify", "--verify-allow-range", "127.0.0.1/32",
                      "--allow-host", "127.0.0.1")
    results = call(verifying, "findLisBatch", 200, f"{VERIFIED}\n{NOT_LOCATABLE}", format="ndjson",
                   verify="true", explain="true")
    assert (results[0]["flags"], results[1]["reason"]) == (["verified"], "not_locatable")


def test_refusals(launch, resolver):
    server = start(launch, resolver, "--max-body", 1000, "--client-address-rate", 1,
                   "--body-timeout-ms", 1000, "--drain-delay-ms", 60000)
    for name in POSTS:
        call(server, name, 413, "x" * 1001)
        call(server, name, 415, headers={"Content-Encoding": "br"})
        call(server, name, 408, "x", {"Content-Length": "2"})
    call(server, "findLisBatch", 200, "x\n" * 400)
    call(server, "findLisBatch", 429)
    call(server, "flushCache", 403, headers={"Origin": "https://example.com"})
    server.signal(signal.SIGTERM)
    wait_until(lambda: server.get("/readyz").status != 200)
    call(server, "checkReadiness", 503)
    server.kill()
