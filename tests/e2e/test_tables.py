"""Tables as IPAMs export them, in --table, --override and `zone`, and what is said of them."""

import gzip
import signal

import pytest

from harness import run, wait_until, zone

LIS = "https://north.example.net/held"
NETBOX = ("Prefix,Status,Children,VRF,Utilization,Tenant,Site,VLAN,Role,Description,LIS URL\n"
          f"192.0.2.0/24,Active,0,,10,,North,,,,{LIS}\n198.51.100.0/24,Container,2,,50,,,,,,\n")
EXPORTS = {
    "netbox": NETBOX.encode(),
    "netmask": f"192.0.2.0/255.255.255.0,{LIS}\n".encode(),
    "broadcast": f"network,broadcast,uri\n192.0.2.0,192.0.2.255,{LIS}\n".encode(),
    "mask": f"network\tmask\turi\r\n192.0.2.0\t255.255.255.0\t{LIS}\r\n".encode("utf-16"),
    "phpipam": ("Section,Subnet,Mask,Description,custom_LIS_URL\n"
                f"Voice,192.0.2.0,24,north,{LIS}\n").encode(),
    "columns": gzip.compress(f"start_ip,end_ip,uri\n192.0.2.0,192.0.2.255,{LIS}\n".encode()),
    "range": f"192.0.2.0-192.0.2.255,{LIS}\n".encode(),
}


@pytest.fixture(scope="module")
def nsd(module_launch):
    return module_launch.nsd({"in-addr.arpa": zone()})


@pytest.mark.parametrize("export", EXPORTS)
def test_an_export_gives_its_whole_network(nsd, tmp_path, export):
    path = tmp_path / "table"
    path.write_bytes(EXPORTS[export])
    for flag in ("--table", "--override"):
        done = run("lookup", flag, path, "192.0.2.254", "192.0.3.0", resolver=nsd)
        assert done.stdout == f"192.0.2.254\t{LIS}\n192.0.3.0\tnot_found\n"
    done = run("zone", path)
    assert [line.split()[0] for line in done.stdout.splitlines()] == ["2.0.192.in-addr.arpa."]
    assert (done.stderr != "") == (export == "netbox")


@pytest.mark.parametrize("text, rows, warning", [
    (NETBOX, "1 row", "skipped rows with no URI"),
    (f"Subnet,Description,LIS\n192.0.2.0,north,{LIS}\n", "1 row", "rows with no length"),
    ("", "0 rows", "the table is empty"),
    (f"prefix,uri,backup\n192.0.2.1-192.0.2.9,{LIS},{LIS}2\n10.0.0.1,none,\n", "2 rows", None),
])
def test_check_counts_rows_and_warns(nsd, tmp_path, text, rows, warning):
    (tmp_path / "t.csv").write_text(text)
    done = run("check", "--table", tmp_path / "t.csv", resolver=nsd)
    assert done.returncode == 0 and f"t.csv has {rows}." in done.stdout
    assert warning in done.stderr if warning else done.stderr == ""


def test_the_log_and_the_metrics_count_rows_at_start_and_reload(launch, nsd, tmp_path):
    table, override = tmp_path / "t.csv", tmp_path / "o.csv"
    table.write_text(NETBOX)
    override.write_text("")
    server = launch.serve(nsd, "--table", table, "--override", override)

    def rows():
        metrics = server.metrics()
        return [metrics[f'lisfind_table_rows{{table="{each}"}}'] for each in ("table", "override")]
    assert rows() == [1, 0]
    assert f"table=table path={table} rows=1" in server.log and "the table is empty" in server.log
    override.write_text(f"10.0.0.0/8,{LIS}\n10.0.0.0-10.0.0.6,none\n")
    server.process.send_signal(signal.SIGHUP)
    wait_until(lambda: f"table=override path={override} rows=2" in server.log)
    assert rows() == [1, 2]


def test_zone_publishes_around_none_or_says_why_it_cannot():
    done = run("zone", "-", input=f"192.0.0.0/16,{LIS}\n192.0.2.0/25,none\n")
    names = {line.split()[0].removesuffix(".0.192.in-addr.arpa.")
             for line in done.stdout.splitlines()}
    assert names == {str(n) for n in range(256) if n != 2} | {f"{n}.2" for n in range(128, 256)}
    done = run("zone", "-", input=f"2001:db8::/64,{LIS}\n2001:db8::1,none\n")
    assert (done.returncode, done.stdout) == (2, "") and "No record can say none" in done.stderr
