"""Writes .mmdb files with MaxMind's own writer."""

import json
import subprocess

WRITER = r"""
use JSON::PP; use MaxMind::DB::Writer::Tree;
my $job = decode_json(do { local $/; <STDIN> });
my $tree = MaxMind::DB::Writer::Tree->new(
    ip_version => $job->{version}, record_size => $job->{record_size}, database_type => 'Test',
    languages => ['en'], description => {en => 'Test'}, remove_reserved_networks => 0,
    alias_ipv6_to_ipv4 => $job->{version} == 6,
    map_key_type_callback => sub {
        $_[0] eq 'autonomous_system_number' ? 'uint32' : 'utf8_string' });
$tree->insert_network(@$_) for @{$job->{networks}};
binmode STDOUT; $tree->write_tree(\*STDOUT);
"""


def maxmind_record(number, name):
    """DB-IP has the same keys."""
    return {"autonomous_system_number": number, "autonomous_system_organization": name}


def mmdb(networks, version=6, record_size=28):
    """The file's bytes, for pairs of a prefix and its record. A later pair overwrites."""
    job = {"networks": list(networks), "version": version, "record_size": record_size}
    return subprocess.run(["perl", "-e", WRITER], input=json.dumps(job).encode(),
                          stdout=subprocess.PIPE, check=True).stdout
