"""Running commands as a user would type them, and checking an installed program."""

import json
import subprocess

from harness import CONFORMANCE, environment, run


def shell(script, *arguments, cwd=None, env=None, prefix=()):
    """Runs a script that must succeed, with no library path, and returns what it printed."""
    variables = {name: value for name, value in environment(env).items()
                 if name != "LD_LIBRARY_PATH" and not name.startswith("GIT_")}
    done = subprocess.run(
        [*prefix, "bash", "-eo", "pipefail", "-c", script, "bash", *map(str, arguments)],
        cwd=cwd, env=variables, stdin=subprocess.DEVNULL, capture_output=True, text=True)
    assert done.returncode == 0, f"{script}\n{done.stdout[-8000:]}\n{done.stderr[-8000:]}"
    return done.stdout


def assert_does_the_main_job(launch, nsd, program, prefix=()):
    cases = json.loads((CONFORMANCE / "cases.json").read_text())
    bare = {"program": program, "prefix": [*prefix, "env", "-i"]}
    server = launch.serve(nsd, **bare)
    reply = server.post("/v1/lis", json.dumps([case["address"] for case in cases]))
    assert ([(result["status"], result["lis"]) for result in reply.json()["results"]]
            == [(case["status"], case.get("lis")) for case in cases])
    assert "<html" in server.get("/").text
    assert server.stop() == 0
    assert (run("lookup", "192.0.2.75", resolver=nsd, cwd="/", **bare).stdout
            == "192.0.2.75\thttps://lis32.example.net/held\n")
