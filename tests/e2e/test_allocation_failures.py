"""The libraries with each allocation failing in turn, through the program in tests/allocation.

A call may be refused, and a result may be failed or degraded. Nothing may crash, leak, hang or be
wrong, and once memory is back every answer must be right.
"""

import collections

import pytest

from discovery import LIS_32, addresses, network
from harness import BUILD, held_error, naptr, reverse_name, run, zone
from harness.namespaces import Host

DRIVER = BUILD / "tests/allocation/failing_allocations"
DELEGATED, OVER_TCP, NO_LIS = "198.18.2.1", "198.18.3.1", "198.19.0.1"
VARIED = ["198.18.1.75", "198.18.1.76", DELEGATED, OVER_TCP, NO_LIS, "access.example.net"]
REQUEST = ('<locationRequest xmlns="urn:ietf:params:xml:ns:geopriv:held"><device xmlns='
           '"urn:ietf:params:xml:ns:geopriv:held:id"><ip v="4">198.18.1.75</ip></device>'
           '</locationRequest>')


def delegation(owner, target, order=100):
    return f'{owner} NAPTR {order} 10 "" "LIS:HELD" "" {target}'


@pytest.fixture(scope="module")
def nsd(module_launch):
    return module_launch.nsd({
        **network(delegation(reverse_name(DELEGATED), "access.example.net."),
                  delegation(reverse_name(DELEGATED), "alias.example.net.", 200),
                  *(naptr(OVER_TCP, f"https://lis{n}.example.net/", order=n) for n in range(30))),
        "example.net": zone(naptr("access", "https://access.example.net/"), "alias CNAME standby",
                            naptr("standby", "https://standby.example.net/"))})


def play(scenario, resolver, directory, *subjects):
    """Checks every run, and returns the outcomes of the one with no failure."""
    done = run(scenario, resolver, directory / "file", *subjects, program=DRIVER)
    lines = [line.split("\t") for line in done.stdout.splitlines()]
    assert done.returncode == 0, (lines[-3:], done.stderr)
    sound = collections.defaultdict(set)
    for number, key, outcome in lines:
        if number == "0":
            sound[key].add(outcome)
    assert not [outcome for outcomes in sound.values() for outcome in outcomes if admits(outcome)]
    assert [(number, key, outcome) for number, key, outcome in lines
            if outcome not in sound.get(key, ())
            and not (key.startswith("during")
                     and (admits(outcome) or best(outcome) in map(best, sound[key])))] == []
    assert any(admits(outcome) for _, _, outcome in lines)
    return {key: " ".join(outcomes) for key, outcomes in sound.items()}


def best(outcome):
    """A failure behind the best URI may shorten the alternatives, and sets no flag."""
    return outcome.partition(',"alternatives"')[0]


def admits(outcome):
    """Whether the caller is told that something went wrong."""
    return (outcome.startswith("failed") or outcome.endswith("degraded")
            or outcome.startswith("refused") and "memory" in outcome)


def test_setting_up(nsd, tmp_path):
    outcomes = play("set_up", nsd.address, tmp_path, "198.18.1.75", "203.0.113.1")
    assert "second.example.net" in outcomes["after 203.0.113.1"]


def test_as_data_and_tables_with_every_kind_of_row(nsd, tmp_path):
    outcomes = play("as_data", nsd.address, tmp_path, "203.0.113.65", "203.0.113.9", "203.0.113.70")
    assert "as.example.net" in outcomes["during 203.0.113.65"]
    assert "range.example.net" in outcomes["during 203.0.113.9"]
    assert outcomes["during 203.0.113.70"].startswith("not_found")


@pytest.mark.parametrize("scenario", ["look_ups", "explained"])
def test_look_ups(nsd, tmp_path, scenario):
    outcomes = play(scenario, nsd.address, tmp_path, *VARIED)
    assert "standby" in outcomes[f"during {DELEGATED}"]
    assert "lis29" in outcomes[f"during {OVER_TCP}"]
    assert outcomes[f"during {NO_LIS}"] == "not_found no_record"


def test_a_batch(nsd, tmp_path):
    outcomes = play("batch", nsd.address, tmp_path, *VARIED[:-1], "nonsense",
                    *addresses("198.18.1.0/29"))
    assert LIS_32 in outcomes["during 198.18.1.75"]


def test_saving_flushing_and_loading_the_cache(nsd, tmp_path):
    assert play("cache_file", nsd.address, tmp_path, *VARIED)["during flush"] == "empty"
    assert [path.name for path in tmp_path.iterdir()] == ["file"]


def test_reading_a_held_request(tmp_path):
    assert play("held_request", "unused", tmp_path, REQUEST) == {"during request": "read"}


def network_with_two_lis(launch):
    """The LIS of 198.18.1.75 cannot locate it, and that of its /24, which has a name, can."""
    lis = launch.mock_lis()
    lis.reply(held_error(), path="/no")
    no, yes = f"{lis.origin}/no", f"http://lis.example.net:{lis.port}/held"
    return yes, launch.nsd({
        "in-addr.arpa": zone(naptr("198.18.1.75", no), naptr("198.18.1.0/24", yes)),
        "example.net": zone("lis A 127.0.0.1", naptr("no", no))})


def test_verifying(launch, tmp_path):
    yes, nsd = network_with_two_lis(launch)
    assert yes in play("verification", nsd.address, tmp_path, "198.18.1.75")["during 198.18.1.75"]


def test_relaying_with_credentials_loaded(launch, certificates, tmp_path):
    yes, nsd = network_with_two_lis(launch)
    outcomes = play("relay", nsd.address, tmp_path, "198.18.1.75", REQUEST, *certificates.client)
    assert yes in outcomes["during 198.18.1.75"]


@pytest.mark.namespaces
def test_the_device(launch, tmp_path):
    host = Host()
    launch.stack.callback(host.close)
    host.ip("link add name one type veth peer name two", "link set two up")
    host.bring_up("one", "198.18.1.75/24")
    host.wait_for_carrier("one")
    with host.inside():
        yes, nsd = network_with_two_lis(launch)
        outcomes = play("device", nsd.address, tmp_path, "no.example.net", "none.example.net")
    assert yes in outcomes["during 198.18.1.75"]
