"""Stores the description of a release, in a folder named after it.

    PYTHONPATH=tests/e2e /usr/bin/python3 tests/release/describe.py CHECKOUT VERSION

CHECKOUT holds the release, with its plain build in `build`.
"""

import shutil
import sys
import tempfile
from pathlib import Path

import abi
import harness
import names


def describe(checkout, stored, scratch):
    program = checkout / "build/lisfind"
    shutil.copytree(checkout / "lib/include", stored / "include", dirs_exist_ok=True)
    libraries = abi.build_libraries(checkout, scratch / "build")
    for name in abi.LIBRARIES:
        description = abi.describe(libraries / f"lib{name}.so", checkout / "lib/include")
        (stored / f"{name}.abi").write_text(description.replace(str(checkout), "."))
    (stored / "lisfind.conf").write_text(harness.run("generate", "config", program=program).stdout)
    nsd = harness.Nsd(scratch, harness.conformance_zones())
    server = harness.Server(scratch, nsd, "--allow-verify", program=program)
    try:
        nsd.start()
        server.start()
        found = names.all_names(program, server, nsd.address)
    finally:
        server.close()
        nsd.close()
    (stored / "names.txt").write_text("".join(f"{name}\n" for name in found))


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder:
        describe(Path(sys.argv[1]).resolve(), Path(__file__).parent / sys.argv[2], Path(folder))
