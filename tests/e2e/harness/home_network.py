"""A home behind a NAT, for `lisfind self`.

    device eth0 ---- lan gateway wan ---- customer provider
                     dnsmasq, miniupnpd   NSD, coturn, a mock LIS
"""

import json

from .dns_servers import Nsd, zone
from .held_lis import MockLis
from .namespaces import Host, cable
from .processes import Daemon
from .program import run

DEVICE, GATEWAY = "192.168.1.2", "192.168.1.1"
DEVICE6, GATEWAY6 = "2001:db8:1:1::2", "2001:db8:1:1::1"
# miniupnpd reports no address from a documentation range. These exist only on the test's cable.
PUBLIC, PUBLIC_PREFIX, NEXT_HOP = "11.22.33.44", "11.22.33.0/24", "11.22.33.1"
SERVERS, SERVERS6 = "192.0.2.10", "2001:db8:ffff::10"

GATEWAY_RULES = """
table inet filter {
    chain miniupnpd {}
    chain prerouting_miniupnpd {}
    chain postrouting_miniupnpd {}
    chain translate {
        type nat hook postrouting priority 100
        oifname "wan" meta nfproto ipv4 masquerade
    }
}"""


def encoded(name):
    """A domain name as in RFC 5986 section 3.1, in dnsmasq's hex."""
    labels = b"".join(bytes([len(label)]) + label.encode() for label in name.split("."))
    return (labels + b"\0").hex(":")


class ReadyOnLog(Daemon):
    def __init__(self, command, directory, sign):
        super().__init__(command, directory / "log", cwd=directory)
        self.directory = directory
        self.sign = sign

    def ready(self):
        return self.sign in self.log

    close = Daemon.kill


class ProviderNsd(Nsd):
    def write(self, zones):
        super().write(zones)
        with self.config_path.open("a") as config:
            config.write(f"server:\n    ip-address: {SERVERS}@53\n")


class HomeNetwork:
    """The hosts and the LIS. A test starts the other servers that it wants."""

    def __init__(self, launch):
        self.launch = launch
        self.device = self.add_host(forwards=False)
        self.gateway = self.add_host()
        self.provider = self.add_host()
        cable((self.device, "eth0", f"{DEVICE}/24"),
              (self.gateway, "lan", f"{GATEWAY}/24", f"{GATEWAY6}/64"))
        cable((self.gateway, "wan", f"{PUBLIC}/24", "2001:db8:2::2/64"),
              (self.provider, "customer", f"{NEXT_HOP}/24", "2001:db8:2::1/64"))
        self.provider.bring_up("lo", SERVERS, SERVERS6)
        self.provider.ip("route add 2001:db8:1::/48 via 2001:db8:2::2")
        self.gateway.ip(f"route add default via {NEXT_HOP}", "route add default via 2001:db8:2::1")
        self.gateway.nft(GATEWAY_RULES)
        self.device.ip(f"route add default via {GATEWAY}")
        self.lis = self.start(self.provider, MockLis(host=SERVERS))

    def add_host(self, forwards=True):
        host = Host(forwards)
        self.launch.stack.callback(host.close)
        return host

    def start(self, host, server):
        with host.inside():
            return self.launch.start(server)

    def add_ipv6(self, address=DEVICE6):
        self.device.ip(f"address add {address}/64 dev eth0", f"route add default via {GATEWAY6}")

    def uri(self, name):
        """A path of its own at the LIS, which shows what led there."""
        return f"{self.lis.origin}/{name}"

    @property
    def asked(self):
        return [request.path[1:] for request in self.lis.requests]

    def publish(self, *records):
        """Starts the provider's DNS. The records have absolute names."""
        zones = {origin: zone(*(line for line in records if line.split()[0].endswith(origin)))
                 for origin in ("in-addr.arpa.", "ip6.arpa.", "example.net.")}
        return self.start(self.provider, ProviderNsd(self.launch.directory("nsd"), zones))

    def dnsmasq(self, *options, host=None, interface="lan", address=DEVICE):
        """DHCPv4, stateless DHCPv6, and a relay to the provider's DNS."""
        directory = self.launch.directory("dnsmasq")
        command = [
            "/usr/sbin/dnsmasq", "--no-daemon", "--conf-file=/dev/null", "--log-facility=-",
            "--no-resolv", "--no-hosts", f"--server={SERVERS}", "--cache-size=0", "--no-ping",
            f"--interface={interface}", "--bind-interfaces", f"--dhcp-leasefile={directory}/leases",
            f"--dhcp-range={address},{address},1h", "--dhcp-range=::,static", *options]
        return self.start(host or self.gateway, ReadyOnLog(command, directory, "IP range"))

    def miniupnpd(self, pcp_and_natpmp=True, upnp=True):
        directory = self.launch.directory("miniupnpd")
        (directory / "conf").write_text("\n".join([
            "ext_ifname=wan", "listening_ip=lan", "ipv6_disable=yes", "secure_mode=yes",
            f"enable_natpmp={'yes' if pcp_and_natpmp else 'no'}",
            f"enable_upnp={'yes' if upnp else 'no'}",
            "uuid=00000000-0000-4000-8000-000000000001", ""]))
        command = ["/usr/sbin/miniupnpd", "-d", "-f", "conf", "-P", "pid"]
        daemon = self.start(self.gateway, ReadyOnLog(command, directory, "starting"))
        self.wait_for_port(daemon, self.gateway, 5351 if pcp_and_natpmp else 1900)
        return daemon

    def coturn(self, host=None, *addresses):
        host, addresses = host or self.provider, addresses or (SERVERS, SERVERS6)
        command = ["/usr/bin/turnserver", "-n", "--stun-only", "--no-cli", "--no-tls", "--no-dtls",
                   "--no-tcp", "--no-rfc5780", "--relay-threads=0", "--log-file=stdout",
                   "--pidfile=pid", "--userdb=users", *(f"-L{each}" for each in addresses)]
        daemon = self.start(host, ReadyOnLog(command, self.launch.directory("coturn"), ""))
        self.wait_for_port(daemon, host, 3478, sockets=len(addresses))

    @staticmethod
    def wait_for_port(daemon, host, port, sockets=1):
        daemon.wait_for(lambda: host.run("ss", "-Hlun").count(f":{port} ") >= sockets, "its port")

    def run(self, *flags, resolver=GATEWAY, timeout_ms=10000, **options):
        """Runs `lisfind self`. A test in which some step meets silence gives a shorter timeout."""
        with self.device.inside():
            return run("self", "--step-timeout-ms", timeout_ms, "--verify-timeout-ms", 10000,
                       *flags, resolver=resolver, **options)

    def find(self, *flags, **options):
        """The explained result, with `exit`, `warnings` and `trail` (each step as source:reply)."""
        done = self.run("--format", "json", "--explain", *flags, **options)
        assert done.stdout.count("\n") == 1, done.stderr
        result = json.loads(done.stdout)
        trail = [f"{step['source']}:{step['reply']}" for step in result.get("steps", [])
                 if step["source"] not in ("dns", "cache", "none")]
        return {**result, "exit": done.returncode, "warnings": done.stderr, "trail": trail}
