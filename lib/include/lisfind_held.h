/* liblisfind_held: asks a LIS, by HELD (RFC 5985), whether it serves a device (RFC 5986 section 2),
 * and reads and relays the HELD requests of others. It is apart from the core, which needs no HTTP
 * or XML.
 *
 * A lis_held holds what threads share: the settings and the counters. A lis_verifier joins it to
 * one libuv loop; it and its verifications and probes are used on that loop's thread only. A LIS's
 * host name is resolved through the hosts file and the core's resolvers. No location is ever kept.
 *
 * Arguments are copied. What a callback receives is valid only during that callback. The program
 * must ignore SIGPIPE. */
#ifndef LISFIND_HELD_H
#define LISFIND_HELD_H

#include "lisfind.h"

#ifdef __cplusplus
extern "C" {
#endif

/* ---- What threads share ---- */

typedef struct lis_held lis_held;

typedef struct lis_held_config {
    const char *ca_file;        /* PEM certificates to trust; NULL: the system's */
    lis_strings allowed_ranges; /* prefixes that may be connected to although they are not public */
    bool allow_private;         /* connect to any unicast address: loopback, private, link-local */
    bool https_only;            /* refuse http: URIs, also in a redirect */
    uint32_t timeout_ms;        /* 2000: one URI, with its host's look-up and its redirects */
    uint32_t max_redirects;     /* 3 */
    uint32_t max_reply_bytes;   /* 262144 */
    uint32_t max_active;        /* 64 probes at once for each verifier; more wait their turn */
    uint32_t max_waiting;       /* 4096 for each verifier; past it: overloaded */
    uint64_t max_stale;         /* 86400 s past their TTL, a host's addresses outlast failing DNS */
    uint64_t reserved[3];
} lis_held_config;

/* Sets the defaults shown above. */
LIS_API void lis_held_config_init(lis_held_config *config);
/* Checks the settings, and sends nothing. The core must outlive it. */
LIS_API lis_held *lis_held_new(lis_core *core, const lis_held_config *config, lis_error *error);
/* After every verifier's close callback has run. */
LIS_API void lis_held_free(lis_held *held);

/* A client certificate, and the hosts that may be shown it. */
typedef struct lis_credentials lis_credentials;

/* Reads and checks the PEM files, and blocks. The certificate may be followed by its chain. With a
 * NULL `key_file` the key is in `cert_file` too. `hosts` are like lis_config's allowed_hosts, but
 * at least one is needed. */
LIS_API lis_credentials *lis_credentials_load(const char *cert_file, const char *key_file,
                                              lis_strings hosts, lis_error *error);
/* For credentials that were not handed over. Accepts NULL. */
LIS_API void lis_credentials_free(lis_credentials *credentials);
/* From any thread. Takes over the credentials, which may be NULL, and frees the previous ones. No
 * later request uses a connection that was made with another certificate. */
LIS_API void lis_held_set_credentials(lis_held *held, lis_credentials *credentials);

typedef enum lis_probe_outcome {
    LIS_PROBE_VERIFIED = 0,      /* HTTP 200 with any HELD reply but notLocatable */
    LIS_PROBE_NOT_LOCATABLE = 1, /* the one outcome that is a no; all below mean "we cannot tell" */
    LIS_PROBE_UNREACHABLE = 2, /* no address, no connection, or a host that was not authenticated */
    LIS_PROBE_TIMEOUT = 3,
    LIS_PROBE_FORBIDDEN = 4, /* an address or a scheme that the settings do not allow */
    LIS_PROBE_BAD_REPLY = 5, /* another HTTP status, or no HELD message */
    LIS_PROBE_TOO_LARGE = 6,
    LIS_PROBE_TOO_MANY_REDIRECTS = 7,
    LIS_PROBE_OVERLOADED = 8,
    LIS_PROBE_OUTCOME_COUNT = 9
} lis_probe_outcome;

/* "verified", "not_locatable", "unreachable" and so on. */
LIS_API const char *lis_probe_outcome_name(lis_probe_outcome outcome);

/* The length of `probes`. It stays 9 even if a later version adds outcomes. */
enum { LIS_HELD_STATS_PROBES = 9 };

/* Frozen at this size and layout, as the caller allocates it. New counters take reserved fields. */
typedef struct lis_held_stats {
    uint64_t probes[LIS_HELD_STATS_PROBES]; /* ended, by outcome */
    uint64_t active;                        /* probes under way now */
    uint64_t max_active_hits;               /* probes that had to wait their turn */
    uint64_t max_probes_hits;               /* look-ups that had too many URIs to try */
    uint64_t reserved[4];
} lis_held_stats;

/* From any thread. */
LIS_API void lis_held_get_stats(lis_held *held, lis_held_stats *stats);

/* ---- One loop's verifier ---- */

typedef struct lis_verifier lis_verifier;

/* `client` is on the same loop. It keeps the loop alive only while work waits. NULL when out of
 * memory. */
LIS_API lis_verifier *lis_verifier_new(lis_held *held, lis_client *client, struct uv_loop_s *loop);
/* Before closing the client. Verifications and probes that still wait fail now. The loop must run
 * on until `on_closed`, which may be NULL, is called. May be called from a callback. */
LIS_API void lis_verifier_close(lis_verifier *verifier, void (*on_closed)(void *context),
                                void *context);

/* ---- A look-up that verifies ---- */

typedef struct lis_verification lis_verification;

/* As lis_lookup_start, with the same callback rule, but a found result is always `verified`, and
 * its `lis` is the URI that answered. If a LIS gives no HELD reply, its alternatives are tried.
 * After notLocatable, or the last alternative, the next shorter name is. With none left the result
 * is not_found (not_locatable) if every LIS said so, else failed.
 *
 * The deadline covers all of it; a bulk look-up without one is bounded by each step's own timeout.
 * Each probe is a step whose source is "held", whose name is the URI, and whose reply is the
 * outcome's name. */
LIS_API lis_verification *lis_verify_start(lis_verifier *verifier, const char *text, size_t length,
                                           const lis_lookup_options *options,
                                           lis_result_fn on_result, void *context);

/* The other end of a device's connection (RFC 6915). Behind a carrier-grade NAT, many devices share
 * an address, and only both ends with their ports tell them apart. */
typedef struct lis_flow {
    lis_address peer; /* with its port; family 0 when it is not known */
    uint8_t protocol; /* such as IPPROTO_TCP; 0: as the device's SIP URI says, else UDP */
    bool device_is_destination;
    uint64_t reserved[2];
} lis_flow;

/* Reads "198.51.100.7:5060", "[2001:db8::7]:5061/tcp", or a SIP URI with an address and a port. */
LIS_API bool lis_flow_parse(const char *text, size_t length, lis_flow *flow, lis_error *error);

/* As lis_verify_start, but the request has a flow beside the ip if the address has a port and is of
 * the peer's family. `flow` may be NULL. */
LIS_API lis_verification *lis_verify_flow_start(lis_verifier *verifier, const char *text,
                                                size_t length, const lis_flow *flow,
                                                const lis_lookup_options *options,
                                                lis_result_fn on_result, void *context);

/* No callback follows. */
LIS_API void lis_verify_cancel(lis_verification *verification);

/* ---- One HELD request to one URI ---- */

typedef struct lis_probe lis_probe;

typedef struct lis_probe_options {
    lis_address identity;  /* RFC 6155, with its port unless 0; family 0: the device asks itself */
    const char *interface; /* send through this interface; may be NULL */
    uint32_t timeout_ms;   /* counts time spent waiting for a turn; 0: the setting alone */
    bool bulk;             /* yield to other probes */
    bool tcp_port;         /* the identity's port is TCP's rather than UDP's */
    uint64_t reserved[2];
} lis_probe_options;

typedef struct lis_probe_result {
    lis_probe_outcome outcome;
    const char *detail; /* for a person; printable ASCII, and nothing of the reply's body */
    uint32_t elapsed_ms;
} lis_probe_result;

typedef void (*lis_probe_fn)(void *context, const lis_probe_result *result);

/* Returns NULL, and never calls back, when out of memory or closing. Otherwise calls back exactly
 * once unless cancelled, from the loop and never inside this call. `options` may be NULL. */
LIS_API lis_probe *lis_probe_start(lis_verifier *verifier, const char *uri,
                                   const lis_probe_options *options, lis_probe_fn on_result,
                                   void *context);
/* No callback follows. */
LIS_API void lis_probe_cancel(lis_probe *probe);

/* ---- A host's addresses ---- */

typedef void (*lis_addresses_fn)(void *context, const lis_address *addresses, size_t count);

/* Resolves a name or reads an address, as for a LIS's host. Returns false, and never calls back,
 * when out of memory. Otherwise calls back exactly once, from the loop, by `timeout_ms`, even if
 * the verifier has closed by then. A failure gives no addresses. */
LIS_API bool lis_verifier_resolve(lis_verifier *verifier, const char *host, uint32_t timeout_ms,
                                  lis_addresses_fn on_addresses, void *context);

/* ---- Answering HELD requests ---- */

typedef enum lis_held_code {
    LIS_HELD_OK = 0,
    LIS_HELD_XML_ERROR = 1,
    LIS_HELD_UNSUPPORTED_MESSAGE = 2,
    LIS_HELD_BAD_IDENTIFIER = 3,
    LIS_HELD_NOT_LOCATABLE = 4,
    LIS_HELD_GENERAL_LIS_ERROR = 5,
    LIS_HELD_CODE_COUNT = 6
} lis_held_code;

enum { LIS_HELD_CHARSET_SIZE = 16 };

typedef struct lis_held_request {
    lis_text xml;       /* borrowed from the caller of lis_held_read */
    lis_address device; /* with its port, if given; family 0 unless the code was LIS_HELD_OK */
    lis_flow flow;
    /* It names a device in a way that a LIS would see, if only by a telephone number or a MAC
     * address. Without that, a LIS locates whoever sends it the request. */
    bool has_identity;
    char charset[LIS_HELD_CHARSET_SIZE]; /* from the Content-Type; empty if that did not decide */
    uint64_t reserved[4];
} lis_held_request;

/* Reads a locationRequest for its device's address: an `ip` (RFC 6155), else the target of a `flow`
 * (RFC 6915), else the IP host of a `uri`. A public flow also beats a private ip. `content_type`
 * may be empty; its charset counts as in RFC 7303. Refuses DTDs. On any code but LIS_HELD_OK,
 * `error` names the cause. */
LIS_API lis_held_code lis_held_read(lis_text xml, lis_text content_type, lis_held_request *request,
                                    lis_error *error);
/* The same with no Content-Type, for the address alone. */
LIS_API lis_held_code lis_held_read_request(const char *xml, size_t length, lis_address *address,
                                            lis_error *error);

enum { LIS_HELD_ERROR_SIZE = 2048 };

/* Writes a HELD error document, cutting a message longer than a lis_error's. Returns its length. */
LIS_API size_t lis_held_write_error(lis_held_code code, const char *message,
                                    char xml[LIS_HELD_ERROR_SIZE]);

/* ---- Relaying a request ---- */

typedef struct lis_held_reply {
    lis_text xml;          /* as the LIS sent it */
    lis_text content_type; /* always application/held+xml, in printable ASCII */
    uint64_t reserved[2];
} lis_held_reply;

/* `reply` is the LIS's when the result is found, the last notLocatable when every LIS said so, and
 * otherwise NULL. */
typedef void (*lis_relay_fn)(void *context, const lis_result *result, const lis_held_reply *reply);

/* As lis_verify_start for the address in `text`, but each LIS is sent the request's own bytes. A
 * request without `has_identity` gives an invalid result. Cancel it with lis_verify_cancel. */
LIS_API lis_verification *lis_relay_start(lis_verifier *verifier, const char *text, size_t length,
                                          const lis_held_request *request,
                                          const lis_lookup_options *options,
                                          lis_relay_fn on_relayed, void *context);

#ifdef __cplusplus
}
#endif

#endif
