#include "settings/table.h"

#define FIELD(member)                                                                              \
    .offset = offsetof(settings, member), .width = sizeof(__typeof__(((settings *)NULL)->member))
#define SWITCH(member) .kind = SETTING_SWITCH, FIELD(member)
#define NUMBER(member, low, high)                                                                  \
    .kind = SETTING_NUMBER, FIELD(member), .least = (low), .most = (high)
#define SIZE(member, low, high) .kind = SETTING_SIZE, FIELD(member), .least = (low), .most = (high)
#define CHOICE(member) .kind = SETTING_CHOICE, FIELD(member)
#define TEXT(member) .kind = SETTING_TEXT, FIELD(member)
#define PATH(member) .kind = SETTING_PATH, FIELD(member)
#define LIST(member) .kind = SETTING_LIST, FIELD(member)
#define FOR(subcommands) .takers = (subcommands)

#define KIB 1024ULL
#define GIB (KIB * KIB * KIB)
#define MAX_BYTES (SIZE_MAX / 2)

enum {
    FOR_ALL = FOR_SERVE | FOR_LOOKUP | FOR_ZONE | FOR_SELF,
    FOR_BULK = FOR_SERVE | FOR_LOOKUP,
    FOR_HELD = FOR_SERVE | FOR_LOOKUP | FOR_SELF,
    DAY = 86400,
    DAY_MS = DAY * 1000,
    MINUTE_MS = 60000,
    MILLION = 1000000
};

// clang-format off
const setting setting_table[] = {
    {"config", "FILE", "Read settings from this file.",
     PATH(config_file), FOR(FOR_ALL), .heading = "Settings file"},

    {"input", "FILE", "Read the addresses from this file, or from standard input for -.",
     PATH(lookup.input), FOR(FOR_LOOKUP), .unset = "standard input", .heading = "Input and output"},
    {"column", "NAME", "The column that holds the addresses, by its header or its number from 1.",
     TEXT(column), FOR(FOR_LOOKUP), .unset = "detected"},
    {"format", "text|json|ndjson|csv", "How results are printed.",
     CHOICE(format), FOR(FOR_LOOKUP | FOR_ZONE | FOR_SELF)},
    {"keep", NULL, "Carry the input's other columns along with each result.",
     SWITCH(lookup.keep), FOR(FOR_LOOKUP)},
    {"summary", NULL, "In place of the results, show what share of the addresses has a LIS, which "
     "LISs serve them, and which networks are the largest gaps.",
     SWITCH(lookup.summary), FOR(FOR_LOOKUP)},
    {"explain", NULL, "Show each name asked, its reply, and why each record was used or skipped.",
     SWITCH(explain), FOR(FOR_LOOKUP | FOR_SELF)},
    {"domain", NULL, "Take the input as access network domain names (RFC 5986), not addresses.",
     SWITCH(lookup.domain), FOR(FOR_LOOKUP)},
    {"same-host", NULL, "For a domain name, skip a URI whose host is not that name.",
     SWITCH(same_host), FOR(FOR_LOOKUP | FOR_SELF)},
    {"deadline-ms", "MS", "Stop waiting for DNS this long after the start, and give every "
     "remaining address the best result at hand. 0 sets no deadline.",
     NUMBER(lookup.deadline_ms, 0, DAY_MS), FOR(FOR_LOOKUP)},
    {"progress", NULL, "Draw a progress bar when standard error is a terminal.",
     SWITCH(lookup.progress), FOR(FOR_LOOKUP)},

    {"check", NULL, "Compare the table with live DNS instead of printing records.",
     SWITCH(zone.check), FOR(FOR_ZONE), .heading = "Publishing"},
    {"origin", "NAME", "Cover only the names in this zone.",
     TEXT(zone.origin), FOR(FOR_ZONE)},
    {"ttl", "SECONDS", "The TTL of the records printed.",
     NUMBER(zone.ttl, 0, INT32_MAX), FOR(FOR_ZONE)},
    {"max-records", "N", "Refuse a table that needs more records than this.",
     NUMBER(zone.max_records, 1, UINT32_MAX), FOR(FOR_ZONE)},
    {"max-sweep", "N", "With --check, look for stray records at up to this many names a family.",
     NUMBER(zone.max_sweep, 0, UINT32_MAX), FOR(FOR_ZONE)},

    {"stun", "HOST[:PORT]", "Learn the public address from this STUN server.",
     LIST(self.stun), FOR(FOR_SELF), .heading = "The device"},
    {"static-uri", "URI", "Try this LIS before any discovery.",
     LIST(self.static_uris), FOR(FOR_SELF)},
    {"static-domain", "NAME", "Try this access network domain before DHCP.",
     LIST(self.static_domains), FOR(FOR_SELF)},
    {"dhcp-access-domain", "VALUE", "DHCPv4 option 213 or DHCPv6 option 57, from a client's hook.",
     LIST(self.dhcp_access_domains), FOR(FOR_SELF), .may_be_empty = true},
    {"dhcp-domain-name", "VALUE", "DHCPv4 option 15, from a client's hook.",
     LIST(self.dhcp_domain_names), FOR(FOR_SELF), .may_be_empty = true},
    {"interface", "NAME", "Use only this interface.",
     LIST(self.interfaces), FOR(FOR_SELF), .unset = "all"},
    {"vpn-interface", "NAME", "Treat this interface as a VPN, and so try it last.",
     LIST(self.vpn_interfaces), FOR(FOR_SELF)},
    {"skip", "STEP", "Leave out a step: dhcp, local, pcp, natpmp or upnp.",
     LIST(self.skip), FOR(FOR_SELF)},
    {"step-timeout-ms", "MS", "How long each step may take.",
     NUMBER(self.step_timeout_ms, 1, MINUTE_MS), FOR(FOR_SELF)},

    {"listen", "HOST:PORT", "Take requests here. Port 0 picks a free one.",
     LIST(http.listen), FOR(FOR_SERVE), .unset = "127.0.0.1:7216", .heading = "Serving"},
    {"admin-listen", "HOST:PORT", "Take administrative requests, such as a cache flush, here.",
     TEXT(http.admin_listen), FOR(FOR_SERVE)},
    {"workers", "N", "Event loops. All share one cache.",
     NUMBER(http.workers, 1, 256), FOR(FOR_SERVE), .unset = "the usable cores"},
    {"default-deadline-ms", "MS", "The deadline of a single look-up that gives no deadline_ms.",
     NUMBER(http.deadline_ms, 1, MINUTE_MS), FOR(FOR_SERVE)},
    {"http2", NULL, "Accept HTTP/2. For trusted callers only.",
     SWITCH(http.http2), FOR(FOR_SERVE)},
    {"drain-delay-ms", "MS", "On SIGTERM, fail /readyz but go on accepting for this long, so that "
     "a load balancer can turn away first.",
     NUMBER(serve.drain_delay_ms, 0, DAY_MS), FOR(FOR_SERVE)},
    {"drain-timeout-ms", "MS", "After that, wait this long for the requests in progress.",
     NUMBER(serve.drain_timeout_ms, 0, DAY_MS), FOR(FOR_SERVE)},
    {"exit-timeout-ms", "MS", "After that, exit within this time, even if the cache is not saved.",
     NUMBER(serve.exit_timeout_ms, 100, DAY_MS), FOR(FOR_SERVE)},

    {"resolver", "HOST[:PORT]", "A DNS resolver, in order of preference. The word system stands "
     "for those in /etc/resolv.conf.",
     LIST(core.resolvers), FOR(FOR_ALL), .unset = "system", .reloads = true, .heading = "DNS"},
    {"private-resolver", "HOST[:PORT]", "A resolver for private addresses. Without one, only self "
     "looks them up.",
     LIST(core.private_resolvers), FOR(FOR_ALL), .reloads = true},
    {"inside-private-network", NULL, "With no private resolver, send private addresses to the "
     "ordinary ones.",
     SWITCH(core.inside_private_network), FOR(FOR_BULK | FOR_ZONE)},
    {"query-timeout-ms", "MS", "Give a name up after this long, retries included.",
     NUMBER(core.query_timeout_ms, 10, MINUTE_MS), FOR(FOR_ALL)},
    {"address-timeout-ms", "MS", "Give an address in a batch up this long after its first query.",
     NUMBER(core.address_timeout_ms, 10, MINUTE_MS), FOR(FOR_BULK | FOR_ZONE)},
    {"batch-window", "N", "Names in flight for all batches together.",
     NUMBER(core.batch_window, 1, MILLION), FOR(FOR_BULK | FOR_ZONE)},
    {"max-queries", "N", "Names in flight in all. Past it, a look-up fails as overloaded.",
     NUMBER(core.max_queries, 1, MILLION), FOR(FOR_BULK | FOR_ZONE)},
    {"batch-rate", "N", "Batch queries a second in all, where a rate has been agreed.",
     NUMBER(core.batch_rate, 1, 10 * MILLION), FOR(FOR_BULK | FOR_ZONE), .unset = "no limit"},
    {"batch-network-rate", "N", "Batch queries a second for one IPv4 /16 or IPv6 /32.",
     NUMBER(core.batch_network_rate, 1, 10 * MILLION), FOR(FOR_BULK | FOR_ZONE),
     .unset = "no limit"},
    {"outage-wait-ms", "MS", "When no resolver answers, batches wait this long for one to come "
     "back, and then fail fast.",
     NUMBER(core.outage_wait_ms, 0, DAY_MS), FOR(FOR_BULK | FOR_ZONE)},

    {"service", "TAG", "The service and protocol to look for, such as LoST:https.",
     TEXT(core.service), FOR(FOR_BULK | FOR_ZONE), .heading = "Discovery"},
    {"table", "FILE", "A prefix table, used where DNS gives no LIS or fails.",
     PATH(table_file), FOR(FOR_BULK), .reloads = true},
    {"override", "FILE", "A prefix table that wins over DNS, with no query.",
     PATH(override_file), FOR(FOR_BULK), .reloads = true},
    {"asn-data", "FILE", "Says which autonomous system (AS) an address is in, for AS rows in "
     "tables and for results: .mmdb, pfx2as, CSV or TSV, gzipped or not.",
     LIST(asn_files), FOR(FOR_BULK), .reloads = true},
    {"allow-host", "HOST", "Skip URIs from DNS with any other host. *.example.net allows the names "
     "below example.net.",
     LIST(core.allowed_hosts), FOR(FOR_ALL), .unset = "any"},
    {"https-only", NULL, "Skip plain http URIs from DNS.",
     SWITCH(core.https_only), FOR(FOR_ALL)},
    {"require-dnssec", NULL, "Count a reply that the resolver did not validate as a failure.",
     SWITCH(core.require_dnssec), FOR(FOR_ALL)},
    {"trust-nxdomain", NULL, "Let an unsigned NXDOMAIN on a prefix rule out the names below it "
     "(RFC 8020). Many reverse servers get this wrong.",
     SWITCH(core.trust_nxdomain), FOR(FOR_ALL)},

    {"cache-size", "SIZE", "The bound on the cache's memory.",
     SIZE(core.cache_bytes, 16 * KIB, MAX_BYTES), FOR(FOR_BULK), .heading = "Cache"},
    {"cache-file", "PATH", "Keep the cache in this file between runs.",
     PATH(cache_file), FOR(FOR_BULK)},
    {"cache-save-interval", "SECONDS", "Save the cache file this often. 0 saves at exit only.",
     NUMBER(serve.cache_save_interval, 0, 7 * DAY), FOR(FOR_SERVE)},
    {"max-ttl", "SECONDS", "The cap on a record's TTL.",
     NUMBER(core.max_ttl, 0, 7 * DAY), FOR(FOR_BULK)},
    {"max-negative-ttl", "SECONDS", "The cap on a negative reply's TTL.",
     NUMBER(core.max_negative_ttl, 0, 7 * DAY), FOR(FOR_BULK)},
    {"max-stale", "SECONDS", "When DNS fails, serve an answer up to this long past its TTL. "
     "0 never does.",
     NUMBER(core.max_stale, 0, 30 * DAY), FOR(FOR_BULK)},
    {"stale-wait-ms", "MS", "Wait this long for a refresh before serving a stale answer.",
     NUMBER(core.stale_wait_ms, 0, MINUTE_MS), FOR(FOR_BULK)},
    {"failure-ttl-ms", "MS", "Remember this long that a name failed.",
     NUMBER(core.failure_ttl_ms, 0, 5 * MINUTE_MS), FOR(FOR_BULK)},
    {"prefetch", NULL, "Refresh entries in use before they expire.",
     SWITCH(core.prefetch), FOR(FOR_BULK)},

    {"verify", NULL, "Ask each LIS found, by HELD, whether it serves the address.",
     SWITCH(lookup.verify), FOR(FOR_LOOKUP), .heading = "Verifying and relaying"},
    {"peer", "ADDRESS:PORT", "With --verify, the other end of the callers' connections, which "
     "the LIS is sent as a flow (RFC 6915). Add /tcp or /sctp if they are not UDP.",
     TEXT(lookup.peer), FOR(FOR_LOOKUP)},
    {"allow-verify", NULL, "Accept verify=true, which makes the server connect to the LIS found.",
     SWITCH(http.allow_verify), FOR(FOR_SERVE)},
    {"allow-relay", NULL, "Accept relay=true on /v1/held, which passes locations through the "
     "server. The --verify-* settings bind the relay too.",
     SWITCH(http.allow_relay), FOR(FOR_SERVE)},
    {"lis-cert", "FILE", "A PEM client certificate, with its chain, for a LIS that asks for one.",
     PATH(lis_cert), FOR(FOR_BULK), .reloads = true},
    {"lis-key", "FILE", "That certificate's PEM key.",
     PATH(lis_key), FOR(FOR_BULK), .unset = "in the certificate's file", .reloads = true},
    {"lis-cert-host", "HOST", "Show that certificate to this host, and to no host that is not "
     "named. *.example.net stands for the names below example.net.",
     LIST(lis_cert_hosts), FOR(FOR_BULK), .reloads = true},
    {"verify-ca", "FILE", "Trust these PEM certificates to authenticate a LIS.",
     PATH(held.ca_file), FOR(FOR_HELD), .unset = "the system's"},
    {"verify-allow-private", NULL, "Connect to a LIS at any loopback, private or link-local "
     "address.",
     SWITCH(held.allow_private), FOR(FOR_BULK)},
    {"verify-allow-range", "PREFIX", "Connect to a LIS in this range although it is not public.",
     LIST(held.allowed_ranges), FOR(FOR_BULK)},
    {"verify-timeout-ms", "MS", "How long one URI may take, redirects included.",
     NUMBER(held.timeout_ms, 1, MINUTE_MS), FOR(FOR_HELD)},
    {"verify-max-redirects", "N", "Redirects followed from one URI.",
     NUMBER(held.max_redirects, 0, 20), FOR(FOR_HELD)},
    {"verify-max-reply-size", "SIZE", "The largest HELD reply read.",
     SIZE(held.max_reply_bytes, KIB, GIB), FOR(FOR_HELD)},
    {"verify-max-active", "N", "HELD requests at once, for each worker.",
     NUMBER(held.max_active, 1, 10000), FOR(FOR_BULK)},
    {"verify-max-waiting", "N", "HELD requests that wait their turn, for each worker.",
     NUMBER(held.max_waiting, 0, MILLION), FOR(FOR_BULK)},

    {"token-file", "FILE", "Require one of these bearer tokens, one a line.",
     PATH(http.access.token_file), FOR(FOR_SERVE), .reloads = true, .heading = "Access"},
    {"tls-cert", "FILE", "Serve TLS with this PEM certificate chain.",
     PATH(http.access.tls_cert), FOR(FOR_SERVE), .reloads = true},
    {"tls-key", "FILE", "The certificate's PEM key.",
     PATH(http.access.tls_key), FOR(FOR_SERVE), .reloads = true},
    {"tls-client-ca", "FILE", "Require a client certificate signed by one of these.",
     PATH(http.access.tls_client_ca), FOR(FOR_SERVE), .reloads = true},
    {"allow-client", "PREFIX", "Accept only clients in this range.",
     LIST(http.access.allowed_clients), FOR(FOR_SERVE), .unset = "any", .reloads = true},
    {"allow-anyone", NULL, "Listen beyond loopback with no access control.",
     SWITCH(http.access.allow_anyone), FOR(FOR_SERVE), .reloads = true},

    {"max-addresses", "N", "Addresses in one request. Past it: 413.",
     NUMBER(http.limits.max_addresses, 1, UINT32_MAX), FOR(FOR_SERVE), .heading = "Limits"},
    {"max-body", "SIZE", "Bytes in one request's body. Past it: 413.",
     SIZE(http.limits.max_body, 1, MAX_BYTES), FOR(FOR_SERVE)},
    {"max-buffered", "SIZE", "Bytes in all large request bodies together. Past it: 503.",
     SIZE(http.limits.max_buffered, 1, MAX_BYTES), FOR(FOR_SERVE)},
    {"max-connections", "N", "Connections at once. Past it: 503.",
     NUMBER(http.limits.max_connections, 1, MILLION), FOR(FOR_SERVE)},
    {"max-batches", "N", "Batches at once. Past it: 503.",
     NUMBER(http.limits.max_batches, 1, MILLION), FOR(FOR_SERVE)},
    {"max-client-batches", "N", "Batches at once for one client. Past it: 429. 0 sets no quota.",
     NUMBER(http.limits.max_client_batches, 0, MILLION), FOR(FOR_SERVE)},
    {"client-address-rate", "N", "Batch addresses a second for one client. Past it: 429. "
     "0 sets no quota.",
     NUMBER(http.limits.client_address_rate, 0, UINT32_MAX), FOR(FOR_SERVE)},
    {"request-timeout-ms", "MS", "Time for a request's headers, and for a pause in its body.",
     NUMBER(http.limits.request_timeout_ms, 1, DAY_MS), FOR(FOR_SERVE)},
    {"body-timeout-ms", "MS", "Time for a request's whole body.",
     NUMBER(http.limits.body_timeout_ms, 1, DAY_MS), FOR(FOR_SERVE)},
    {"idle-timeout-ms", "MS", "Time between requests on one connection.",
     NUMBER(http.limits.idle_timeout_ms, 1, DAY_MS), FOR(FOR_SERVE)},
    {"send-timeout-ms", "MS", "Time that a client may go without reading its reply.",
     NUMBER(http.limits.send_timeout_ms, 1, DAY_MS), FOR(FOR_SERVE)},

    {"log-level", "error|warning|info|debug", "The least severe records logged.",
     CHOICE(serve.log_level), FOR(FOR_SERVE), .reloads = true, .heading = "Logs"},
    {"log-format", "logfmt|json", "How each record is written to standard error.",
     CHOICE(serve.log_format), FOR(FOR_SERVE), .reloads = true},
    {"log-requests", NULL, "Log each request.",
     SWITCH(http.log_requests), FOR(FOR_SERVE)},
    {"log-addresses", NULL, "Let logs hold clients' and callers' addresses, which are personal "
     "data.",
     SWITCH(serve.log_addresses), FOR(FOR_SERVE), .reloads = true},
};
// clang-format on

const size_t setting_count = sizeof setting_table / sizeof setting_table[0];

_Static_assert(sizeof setting_table / sizeof setting_table[0] <= MAX_SETTINGS,
               "each setting needs a place in `layers`");

void settings_init(settings *values)
{
    *values = (settings){
        .format = FORMAT_TEXT,
        .serve = {.cache_save_interval = 300,
                  .drain_timeout_ms = 25000,
                  .exit_timeout_ms = 4000,
                  .log_level = LOG_LEVEL_INFO,
                  .log_format = LOG_FORMAT_LOGFMT},
        .lookup = {.progress = true},
        .zone = {.ttl = 3600, .max_records = MILLION, .max_sweep = 1 << 17},
        .self = {.step_timeout_ms = 1000},
    };
    lis_config_init(&values->core);
    lis_held_config_init(&values->held);
    http_options_init(&values->http);
    values->http.workers = 0; /* serve counts the usable cores */
}
