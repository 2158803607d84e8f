"""Holds HELD messages against the schemas in tests/schemas."""

import subprocess
from xml.etree import ElementTree

from .program import ROOT

HELD = "urn:ietf:params:xml:ns:geopriv:held"
HELD_ID = HELD + ":id"
HELD_FLOW = HELD + ":flow"


def valid_held(xml):
    """The root element of a message that must be valid."""
    done = subprocess.run(
        ["xmllint", "--nonet", "--noout", "--schema", ROOT / "tests/schemas/all.xsd", "-"],
        input=xml, text=True, capture_output=True)
    assert done.returncode == 0, done.stderr
    return ElementTree.fromstring(xml)


def held_flow(source, destination, attributes='layer4="udp" layer3="ipv4"'):
    """Each end is an address and a port."""
    ends = "".join(f"<{name}><address>{address}</address><port>{port}</port></{name}>"
                   for name, (address, port) in [("src", source), ("dst", destination)])
    return f'<flow xmlns="{HELD_FLOW}" {attributes}>{ends}</flow>'


def held_request(identity=None, flow=""):
    device = "" if identity is None else f'<device xmlns="{HELD_ID}">{identity}</device>'
    return f'<locationRequest xmlns="{HELD}">{device}{flow}</locationRequest>'
