"""Signs zones with ldns."""

import subprocess


def sign(directory, origin, text, *options):
    """The signed zone, and its trust anchor."""
    def ldns(*command):
        return subprocess.run(command, cwd=directory, check=True, capture_output=True,
                              text=True).stdout.strip()
    key = ldns("ldns-keygen", "-a", "ECDSAP256SHA256", "-k", origin)
    (directory / "zone").write_text(text)
    signed = ldns("ldns-signzone", *options, "-o", origin, "-f", "-", "zone", key)
    return signed + "\n", (directory / f"{key}.ds").read_text()
