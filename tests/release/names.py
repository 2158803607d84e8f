"""The names that scripts and callers of the program rely on, read from the running program."""

import re

from harness import run

SUBCOMMANDS = ["serve", "lookup", "zone", "self", "check", "generate"]


def flags(program):
    """Each with whether it takes a value. A setting and its variable are named after the flag."""
    return [f"{command} {flag}{' VALUE' if value else ''}" for command in SUBCOMMANDS
            for flag, value in re.findall(r"^ +(--[\w\[\]-]+)( \S)?",
                                          run(command, "--help", program=program).stdout, re.M)]


def routes(server):
    """From the OpenAPI document, which tests/e2e/test_openapi.py holds against the server."""
    document = server.get("/openapi.json").json()
    found = []
    for path, methods in document["paths"].items():
        for method, operation in methods.items():
            found.append(f"{method.upper()} {path}")
            for parameter in operation.get("parameters", []):
                if "$ref" in parameter:
                    parameter = document["components"]["parameters"][
                        parameter["$ref"].rsplit("/")[-1]]
                found.append(f"{method.upper()} {path} {parameter['name']}")
    return found


def keys(server):
    """With their places, as CSV is often read by column number."""
    result = server.lookup("192.0.2.75", "explain=true")
    step = next(step for step in result["steps"] if step["records"])
    objects = {"result": server.lookup("192.0.2.75"), "step": step, "record": step["records"][0],
               "batch": server.post("/v1/lis", "192.0.2.75").json(),
               "problem": server.get("/nowhere").json(),
               "csv": server.post("/v1/lis?format=csv", "192.0.2.75").text.split()[0].split(",")}
    return [f"{name} {place} {key}" for name, each in objects.items()
            for place, key in enumerate(each, 1)]


def metrics(server, resolver):
    """Each family with its type, and each series with its labels."""
    text = server.get("/metrics").text.replace(resolver, "RESOLVER")
    series = [line.rsplit(" ", 1)[0] for line in text.splitlines() if not line.startswith("#")]
    return [*re.findall(r"^# TYPE (.*)", text, re.M),
            *(re.sub(r'version="[^"]*"', "version", name) for name in series)]


def all_names(program, server, resolver):
    kinds = {"flag": flags(program), "route": routes(server), "key": keys(server),
             "metric": metrics(server, resolver)}
    return [f"{kind} {name}" for kind, names in kinds.items() for name in names]
