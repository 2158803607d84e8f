"""The machine that a figure was measured on."""

import os
import platform
import re
import subprocess
from pathlib import Path

from .figures import Values

PACKAGES = {"gcc": "gcc", "libh2o0.13": "h2o", "libc-ares-dev": "c-ares", "nsd": "NSD",
            "unbound": "Unbound", "bind9": "BIND", "knot-resolver": "Knot Resolver",
            "pdns-recursor": "PowerDNS Recursor", "dnsmasq-base": "dnsmasq"}


def version_of(package: str) -> str:
    """Empty where the package is not installed."""
    try:
        version = subprocess.run(["dpkg-query", "-W", "-f=${Version}", package],
                                 capture_output=True, text=True).stdout
    except FileNotFoundError:
        return ""
    return re.split(r"[-+~]", version.split(":")[-1])[0]


def this_machine() -> Values:
    first_core = Path("/proc/cpuinfo").read_text().split("\n\n")[0]
    cpu = dict(re.findall(r"^(.*?)\s*: (.*)", first_core, re.MULTILINE))
    versions = {title: version_of(name) for name, title in PACKAGES.items()}
    software = [platform.freedesktop_os_release()["PRETTY_NAME"],
                f"Linux {platform.release().split('-')[0]}",
                *(f"{title} {version}" for title, version in versions.items() if version)]
    return {"processor": cpu.get("model name", platform.machine()),
            "family": cpu.get("cpu family", cpu.get("CPU architecture")),
            "model": cpu.get("model", cpu.get("CPU part")),
            "cores": os.cpu_count(), "virtual": "hypervisor" in cpu.get("flags", "").split(),
            "memory_gib": round(os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE") / 2**30),
            "software": ", ".join(software)}


def describe(machine: Values) -> str:
    kind = f" (family {machine['family']}, model {machine['model']})" if machine["family"] else ""
    return (f"{machine['cores']} {'virtual ' if machine['virtual'] else ''}cores of "
            f"{machine['processor']}{kind} with {machine['memory_gib']} GiB: {machine['software']}")
