"""Holds HELD messages against the schemas of RFC 5985 and RFC 6155."""

import subprocess
from xml.etree import ElementTree

from .program import ROOT

HELD = "urn:ietf:params:xml:ns:geopriv:held"
HELD_ID = HELD + ":id"


def valid_held(xml):
    """The root element of a message that must be valid."""
    done = subprocess.run(
        ["xmllint", "--nonet", "--noout", "--schema", ROOT / "tests/schemas/all.xsd", "-"],
        input=xml, text=True, capture_output=True)
    assert done.returncode == 0, done.stderr
    return ElementTree.fromstring(xml)


def held_request(identity):
    return (f'<locationRequest xmlns="{HELD}"><device xmlns="{HELD_ID}">{identity}</device>'
            '</locationRequest>')
