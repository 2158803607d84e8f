/* liblisfind: from an IP address or an access network domain name to its Location Information
 * Server, by U-NAPTR records in DNS (RFC 7216, RFC 5986).
 *
 * A lis_core holds what threads share: the cache, the names in flight, the resolvers' health and
 * the prefix tables. Its functions may be called from any thread. A lis_client joins a core to one
 * libuv loop; it and its look-ups and batches are used on that loop's thread only.
 *
 * Arguments are copied, so the caller may free them once a call returns. A lis_result, and all that
 * it points to, is valid only during the callback that receives it.
 *
 * No structure here changes its size, and no constant its value, except that a _COUNT may grow. So
 * a newer library may give a value at or above the _COUNT that you compiled with. */
#ifndef LISFIND_H
#define LISFIND_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#ifdef __cplusplus
extern "C" {
#endif

#define LIS_API __attribute__((visibility("default")))

struct uv_loop_s;

LIS_API const char *lis_version(void);

/* Filled by a call that fails, with a message for a person. May be passed as NULL. */
typedef struct lis_error {
    char message[256];
} lis_error;

typedef struct lis_text {
    const char *data; /* need not end in NUL */
    size_t length;
} lis_text;

/* ---- Statuses, flags and reasons ---- */

typedef enum lis_status {
    LIS_FOUND = 0,
    LIS_NOT_FOUND = 1, /* every name gave a definite no */
    LIS_FAILED = 2,    /* we cannot tell */
    LIS_INVALID = 3,
    LIS_STATUS_COUNT = 4
} lis_status;

enum {
    LIS_FLAG_STALE = 1 << 0,    /* rests on a record past its TTL */
    LIS_FLAG_DEGRADED = 1 << 1, /* a more specific name or a preferred record was not checked */
    LIS_FLAG_DNSSEC = 1 << 2,   /* the resolver validated all that the result rests on */
    LIS_FLAG_STATIC = 1 << 3,   /* from a prefix table */
    LIS_FLAG_VERIFIED = 1 << 4, /* the LIS answered a HELD request */
    LIS_FLAG_COUNT = 5
};

typedef enum lis_reason {
    LIS_REASON_NONE = 0,
    LIS_REASON_NO_RECORD = 1,
    LIS_REASON_PRIVATE_ADDRESS = 2,
    LIS_REASON_TIMEOUT = 3,
    LIS_REASON_DNS_ERROR = 4,
    LIS_REASON_OVERLOADED = 5,
    LIS_REASON_NOT_AN_ADDRESS = 6,
    LIS_REASON_LEADING_ZERO = 7,
    LIS_REASON_NOT_A_DOMAIN = 8,
    LIS_REASON_DELEGATION_LIMIT = 9, /* too many hops or names behind one address */
    LIS_REASON_NOT_VALIDATED = 10,   /* DNSSEC is required and a reply lacked it */
    LIS_REASON_NOT_LOCATABLE = 11,   /* verification: every LIS found said notLocatable */
    LIS_REASON_LIS_UNREACHABLE = 12, /* verification: a LIS found gave no HELD reply */
    LIS_REASON_NOT_PERMITTED = 13,   /* on the device: a step lacked its privilege */
    LIS_REASON_NETWORK_ERROR = 14,   /* on the device: a step could not use the network */
    LIS_REASON_COUNT = 15
} lis_reason;

LIS_API const char *lis_status_name(lis_status status);
LIS_API const char *lis_flag_name(unsigned flag);       /* one LIS_FLAG_* bit */
LIS_API const char *lis_reason_name(lis_reason reason); /* NULL for LIS_REASON_NONE */

/* ---- Addresses and prefixes ---- */

enum { LIS_IPV4 = 4, LIS_IPV6 = 6 };

typedef struct lis_address {
    uint8_t bytes[16]; /* network order; IPv4 fills the first four and the rest are zero */
    uint8_t family;    /* LIS_IPV4, LIS_IPV6, or 0 for no address */
    uint16_t port;     /* 0 unless the text had one */
} lis_address;

typedef struct lis_prefix {
    lis_address address;
    uint8_t length;
} lis_prefix;

/* Buffer sizes, NUL included. */
enum { LIS_ADDRESS_TEXT_SIZE = 48, LIS_PREFIX_TEXT_SIZE = 52, LIS_REVERSE_NAME_SIZE = 76 };

/* Reads any accepted spelling of an address. Returns LIS_REASON_NONE, or why it is invalid. */
LIS_API lis_reason lis_address_parse(const char *text, size_t length, lis_address *address);
LIS_API bool lis_address_is_private(const lis_address *address);

/* Reads "192.0.2.128/25", or a bare address as a full-length prefix. Refuses set host bits. */
LIS_API bool lis_prefix_parse(const char *text, size_t length, lis_prefix *prefix,
                              lis_error *error);
LIS_API lis_prefix lis_prefix_of(const lis_address *address, unsigned length);
LIS_API bool lis_prefix_contains(const lis_prefix *prefix, const lis_address *address);

/* These return the length written and add a NUL. IPv6 follows RFC 5952. They may write anywhere in
 * the buffer. A prefix is written as the first `length` bits of the address. */
LIS_API size_t lis_address_format(const lis_address *address, char text[LIS_ADDRESS_TEXT_SIZE]);
LIS_API size_t lis_prefix_format(const lis_address *address, unsigned length,
                                 char text[LIS_PREFIX_TEXT_SIZE]);
/* "2.0.192.in-addr.arpa." for 192.0.2.0/24. The length is a multiple of 8. */
LIS_API size_t lis_reverse_name(const lis_prefix *prefix, char text[LIS_REVERSE_NAME_SIZE]);

typedef struct lis_host_port {
    lis_text host; /* points into the text, without brackets; not checked */
    uint16_t port;
    bool has_port;
    bool in_brackets;
} lis_host_port;

/* Splits HOST, HOST:PORT, [HOST] or [HOST]:PORT. Text with several colons and no brackets is all
 * host. False for an unclosed bracket, or a port that is no number from 0 to 65535. */
LIS_API bool lis_host_port_split(const char *data, size_t length, lis_host_port *parts);

/* The prefix lengths that RFC 7216 asks for a family, longest first. Returns how many. */
LIS_API size_t lis_discovery_lengths(unsigned family, const uint8_t **lengths);

/* ---- Results ---- */

/* NULL for an absolute http(s) URI with a host and only URI characters, else what is wrong. */
LIS_API const char *lis_uri_fault(const char *uri, size_t length);

/* `json` may be read this many bytes past its end, so that it can be copied in whole vectors. */
enum { LIS_JSON_PADDING = 64 };

/* The URIs of one name, best first, without repeats. They need no escaping in JSON. */
typedef struct lis_uris {
    size_t count;         /* at least 1 */
    const lis_text *uris; /* each also ends in NUL */
    lis_text json;        /* "lis":"https://a/","alternatives":["https://b/"] */
} lis_uris;

/* Frozen: it comes in arrays, so it never gains a field. */
typedef struct lis_step_record {
    const char *text;    /* as in a zone file, printable ASCII: 100 10 "u" "LIS:HELD" "!.*!..!" . */
    const char *verdict; /* why it was used or skipped, for a person */
    bool used;           /* it gave a URI, or was followed */
    bool our_service;    /* its service field names the service that we look for */
} lis_step_record;

/* One name consulted. Steps come most specific name first, each followed by the names that it
 * delegates to. Frozen, as it comes in arrays. */
typedef struct lis_step {
    const char *name;      /* absolute, printable ASCII; the prefix when the source is a table */
    const char *source;    /* dns, cache, stale, override, table; none when it was not asked */
    const char *reply;     /* records, alias, nodata, nxdomain, ruled_out, timeout, servfail,
                              refused, referral, malformed, unreachable, overloaded, not_validated,
                              limit, loop, not_needed */
    uint8_t prefix_length; /* of the address's own name that this step belongs to; 0 for a domain */
    uint8_t depth;         /* hops from that name */
    bool dnssec;
    uint32_t ttl;
    uint32_t elapsed_ms;
    size_t record_count;
    const lis_step_record *records;
} lis_step;

/* What a step's `reply` amounts to, for code that must act on it. More words may come. */
typedef enum lis_step_kind {
    LIS_STEP_UNCHECKED = 0, /* a failure, or a step that is not about a DNS name or a table */
    LIS_STEP_ANSWERED = 1,  /* the name has records, or is an alias */
    LIS_STEP_DEAD_END = 2,  /* the name has no records, does not exist, or leads in a circle */
    LIS_STEP_RULED_OUT = 3, /* not asked, as a shorter name shows that it does not exist */
    LIS_STEP_NOT_NEEDED = 4 /* the result does not rest on it */
} lis_step_kind;

LIS_API lis_step_kind lis_step_kind_of(const lis_step *step);

enum { LIS_NO_PREFIX = 255 };

/* Frozen, as it comes in arrays. What is added later is read through new functions. */
typedef struct lis_result {
    lis_text text;        /* the caller's text, trimmed of surrounding space */
    const lis_uris *uris; /* NULL unless found */
    lis_address address;  /* family 0 when invalid, and for a domain */
    uint32_t ttl;
    uint8_t status;        /* a lis_status */
    uint8_t reason;        /* a lis_reason */
    uint8_t flags;         /* LIS_FLAG_* */
    uint8_t prefix_length; /* of the prefix that gave the answer, or LIS_NO_PREFIX */
    bool plain_text;       /* text is a bare address: hex digits, dots and colons only */
    uint16_t step_count;
    const lis_step *steps; /* NULL unless explain was asked for */
} lis_result;

/* A list made from other URIs, for callers that amend a result. Each must pass lis_uri_fault.
 * Returns NULL when out of memory. */
LIS_API const lis_uris *lis_uris_new(const lis_text *uris, size_t count);
/* Keeps a result's list past its callback. Each new and each retain needs one release. */
LIS_API const lis_uris *lis_uris_retain(const lis_uris *uris);
LIS_API void lis_uris_release(const lis_uris *uris);

/* ---- Prefix tables ---- */

typedef struct lis_table lis_table;

/* Frozen, as it comes in arrays. */
typedef struct lis_table_entry {
    lis_prefix prefix;
    const lis_uris *uris;
} lis_table_entry;

LIS_API lis_table *lis_table_new(void);
/* Refuses an unusable URI. Adding a prefix again gives it alternatives, in the order added. */
LIS_API bool lis_table_add(lis_table *table, const lis_prefix *prefix, const char *uri,
                           size_t uri_length, lis_error *error);
/* Ends the adding; the calls below need it. Returns false when out of memory. */
LIS_API bool lis_table_seal(lis_table *table);

/* A row of any kind. Start from all zero. */
typedef struct lis_table_row {
    lis_address first; /* a range, which becomes the fewest prefixes that make it up */
    lis_address last;
    uint32_t as_number; /* when not 0, the row is for this AS instead (see lisfind_asn.h) */
    uint32_t line;      /* yours, for lis_table_seal_rows to name the row by */
    lis_text uri;
    bool says_none; /* in place of a URI: no answer here, whatever wider rows or AS rows say */
    uint64_t reserved[2];
} lis_table_row;

/* Any prefix that matches beats an AS row. Where a part of a range is also another row's prefix,
 * the narrower row wins. */
LIS_API bool lis_table_add_row(lis_table *table, const lis_table_row *row, lis_error *error);
/* lis_table_seal with a cause. It also fails when one network has both a URI and none, and then
 * gives the line of the row that says none. Otherwise `line` is 0. */
LIS_API bool lis_table_seal_rows(lis_table *table, uint32_t *line, lis_error *error);

/* The entries by family, then address, then length. AS rows are left out, and the entry of a row
 * that says none has NULL for `uris`. */
LIS_API size_t lis_table_entries(const lis_table *table, const lis_table_entry **entries);
/* The longest match. NULL when there is none, or it says none. AS rows are not looked at. */
LIS_API const lis_table_entry *lis_table_match(const lis_table *table, const lis_address *address);
LIS_API void lis_table_free(lis_table *table);

/* ---- The shared core ---- */

typedef struct lis_core lis_core;

typedef struct lis_strings {
    const char *const *items;
    size_t count;
} lis_strings;

enum { LIS_MAX_RESOLVERS = 8 }; /* ordinary and private each */

typedef struct lis_config {
    lis_strings resolvers;         /* HOST[:PORT] or "system", best first; none: the system's */
    lis_strings private_resolvers; /* for private addresses; none: they are not looked up */
    lis_strings allowed_hosts;     /* "lis.example.net" or "*.example.net"; none: any host */
    const char *service;           /* "LIS:HELD" */
    size_t cache_bytes;            /* 256 MiB */
    uint32_t max_ttl;              /* 86400 s */
    uint32_t max_negative_ttl;     /* 3600 s */
    uint32_t max_stale;            /* 86400 s past the TTL; 0 never serves stale */
    uint32_t stale_wait_ms;        /* 100: wait for the refresh this long before serving stale */
    uint32_t failure_ttl_ms;       /* 3000: a name's failure is remembered this long */
    uint32_t query_timeout_ms;     /* 5000: a name is given up, all retries included */
    uint32_t address_timeout_ms;   /* 3000: an address in a batch is given up */
    uint32_t batch_window;         /* 2000 names in flight for all batches together */
    uint32_t max_queries;          /* 10000 names in flight in all; past it: overloaded */
    bool prefetch;                 /* true: refresh entries in use before they expire */
    bool require_dnssec;           /* a reply that was not validated is a failure */
    bool trust_nxdomain;           /* any NXDOMAIN on a prefix rules out the names below it */
    bool https_only;               /* skip http: URIs */
    bool inside_private_network;   /* with no private resolver, use the ordinary ones instead */
    uint64_t batch_rate;           /* 0, no limit: batch queries a second in all */
    uint64_t batch_network_rate;   /* 0, no limit: the same for one IPv4 /16 or IPv6 /32 */
    uint64_t outage_wait_ms;       /* 10000: batches wait this long for a resolver to come back */
    uint64_t reserved[5];
} lis_config;

/* Sets the defaults shown above. */
LIS_API void lis_config_init(lis_config *config);

/* Sends nothing. Blocks only to resolve a resolver given by name. */
LIS_API lis_core *lis_core_new(const lis_config *config, lis_error *error);
/* After every client's close callback has run. */
LIS_API void lis_core_free(lis_core *core);

/* Replaces the resolvers. The cache is kept, except that other resolvers for private addresses mean
 * another site: what the old ones said is then flushed, as by lis_core_flush. On failure nothing
 * changes. */
LIS_API bool lis_core_set_resolvers(lis_core *core, lis_strings resolvers,
                                    lis_strings private_resolvers, lis_error *error);
/* Takes over two sealed tables, either of which may be NULL, and frees the previous ones. */
LIS_API void lis_core_set_tables(lis_core *core, lis_table *override, lis_table *fallback);
/* A table or AS data that a look-up was reading when it was replaced is freed only later. This
 * frees it now if it can, and returns true once none is left. */
LIS_API bool lis_core_free_replaced(lis_core *core);

typedef struct lis_table_stats {
    bool is_set;
    uint64_t rows; /* as added; rows that follow each other with the same `line` count once */
    uint64_t reserved[4];
} lis_table_stats;

LIS_API void lis_core_table_stats(lis_core *core, lis_table_stats *override,
                                  lis_table_stats *fallback);

/* Forgets every name that an address in the prefix rests on, or all names for NULL. Returns how
 * many. Takes time in proportion to the cache, so call it off the loop. */
LIS_API size_t lis_core_flush(lis_core *core, const lis_prefix *prefix);

/* Writes the cache to a file of mode 0600, replacing it atomically. Blocks, so call it off the
 * loop; look-ups go on meanwhile. */
LIS_API bool lis_core_save(lis_core *core, const char *path, lis_error *error);

typedef enum lis_load_outcome {
    LIS_LOAD_DONE = 0,
    LIS_LOAD_MISSING = 1,
    LIS_LOAD_DAMAGED = 2, /* or of a later format; nothing was loaded, and the file is untouched */
    LIS_LOAD_UNREADABLE = 3 /* such as for want of permission */
} lis_load_outcome;

/* Loads a saved cache, counting the time since it was saved against each TTL. Blocks. */
LIS_API lis_load_outcome lis_core_load(lis_core *core, const char *path, lis_error *error);

typedef struct lis_resolver_stats {
    char address[LIS_ADDRESS_TEXT_SIZE + 8]; /* HOST:PORT */
    bool is_private;
    bool is_loopback;
    bool up;
    uint32_t round_trip_us; /* smoothed; 0 before the first reply */
    uint64_t queries;       /* retries and hedges included, probes not */
    uint64_t replies;
    uint64_t errors;   /* replies that were failures, and refused connections */
    uint64_t timeouts; /* queries never answered */
    uint64_t probes;
    uint64_t load;         /* queries that it is thought to be working on, given-up ones included */
    uint64_t batch_window; /* the load up to which batches may send */
    uint64_t batch_rate;   /* batch queries a second that it was found to take; 0: no limit met */
    uint64_t reserved[1];
} lis_resolver_stats;

typedef struct lis_stats {
    uint64_t cache_bytes;
    uint64_t cache_limit_bytes;
    uint64_t cache_names;
    uint64_t cache_evictions;
    uint64_t cache_hits;   /* look-ups answered without waiting for DNS */
    uint64_t cache_misses; /* look-ups that waited */
    uint64_t names_in_flight;
    uint64_t names_asked;
    uint64_t names_joined; /* needed while already in flight */
    uint64_t prefetches;
    uint64_t retries;
    uint64_t hedges;
    uint64_t tcp_fallbacks;
    uint64_t batch_window_hits; /* times a batch waited for room in batch_window */
    uint64_t look_ahead_hits;   /* times a batch waited for its oldest address */
    uint64_t max_queries_hits;
    uint64_t delegation_limit_hits;
    uint64_t names_held;   /* that batches need, and that wait for their turn to be asked */
    uint64_t names_spared; /* failed without a query, as their range was found silent */
    /* Microseconds for which batch queries were held back, summed over the clients. */
    uint64_t held_by_resolver_us; /* it was found to take no more */
    uint64_t held_by_network_us;  /* a network slowed down */
    uint64_t held_by_silence_us;  /* silent ranges have used up their share of the resolver */
    uint64_t held_by_rate_us;     /* batch_rate or batch_network_rate */
    uint64_t held_by_outage_us;   /* no resolver answers */
    uint64_t reserved[1];
    size_t resolver_count;
    lis_resolver_stats resolvers[2 * LIS_MAX_RESOLVERS];
} lis_stats;

LIS_API void lis_core_stats(lis_core *core, lis_stats *stats);

/* Delivered in arrays, so frozen at this size. */
typedef struct lis_resolver_info {
    lis_address address; /* with its port */
    uint32_t scope;      /* the interface index of a link-local address, else 0 */
    bool is_private;
    bool up;
    uint64_t reserved[2];
} lis_resolver_info;

/* The ordinary resolvers, then the private ones, each in the order given. Returns how many. */
LIS_API size_t lis_core_resolvers(lis_core *core,
                                  lis_resolver_info resolvers[2 * LIS_MAX_RESOLVERS]);

/* As lis_uri_fault, but also refuses what the core's allowed_hosts and https_only rule out. */
LIS_API const char *lis_core_uri_fault(const lis_core *core, const char *uri, size_t length);

/* ---- Look-ups ---- */

typedef struct lis_client lis_client;
typedef struct lis_lookup lis_lookup;

/* A client keeps its loop alive only while a look-up or a batch waits. NULL when out of memory. */
LIS_API lis_client *lis_client_new(lis_core *core, struct uv_loop_s *loop);
/* Close its batches first. Look-ups that still wait get their best result now. The loop must run on
 * until `on_closed`, which may be NULL, is called. May be called from a callback. */
LIS_API void lis_client_close(lis_client *client, void (*on_closed)(void *context), void *context);

enum {
    /* The caller uses only the best URI, so no delegation behind it is waited for. The list may
     * then lack alternatives, and `ttl` and the flags need not take account of them. */
    LIS_SHORTCUT_BEST_URI = 1 << 0
};

/* All zero is a look-up of an address with the default deadline. */
typedef struct lis_lookup_options {
    uint32_t deadline_ms; /* 0: 1000, or none when bulk */
    uint8_t shorter_than; /* when not 0, use only prefixes shorter than this */
    bool domain;          /* the text is an access network domain name (RFC 5986) */
    bool same_host;       /* with domain: skip a URI whose host is not that name (section 5) */
    bool explain;         /* fill the result's steps */
    bool skip_tables;     /* DNS alone decides */
    bool bulk;            /* as in a batch: yield to others, and keep to address_timeout_ms */
    uint64_t shortcuts;   /* LIS_SHORTCUT_* */
    uint64_t reserved[1];
} lis_lookup_options;

typedef void (*lis_result_fn)(void *context, const lis_result *result);

/* Calls `on_result` exactly once unless cancelled; every failure is a result. When there is nothing
 * to wait for, it does so before returning and returns NULL. Otherwise it returns a handle that is
 * valid until the callback. `options` may be NULL. The callback may start and cancel look-ups. */
LIS_API lis_lookup *lis_lookup_start(lis_client *client, const char *text, size_t length,
                                     const lis_lookup_options *options, lis_result_fn on_result,
                                     void *context);
/* No callback follows. The look-up's queries go on and fill the cache. */
LIS_API void lis_lookup_cancel(lis_lookup *lookup);

/* ---- Batches ----
 *
 * A batch turns a stream of addresses into a stream of results in the same order. The caller drives
 * it, and applies back-pressure by not calling:
 *
 *     while there is room for output:
 *         moved  = lis_batch_drain(batch, slice);
 *         moved += lis_batch_push(batch, next addresses, up to slice);
 *         if (moved == 0) wait for on_ready, or finish if no input is left and none is waiting
 */

typedef struct lis_batch lis_batch;

typedef struct lis_batch_options {
    /* The next results in order. Called only inside push and drain; must not call the batch. */
    void (*on_results)(void *context, const lis_result *results, size_t count);
    /* Called from the loop, never inside a batch call, when push or drain may move again. It may
     * call or close the batch. */
    void (*on_ready)(void *context);
    void *context;
    uint32_t deadline_ms; /* for the whole batch, after which no address waits; 0: none */
    uint64_t shortcuts;   /* LIS_SHORTCUT_* */
    uint64_t reserved[1];
} lis_batch_options;

/* NULL when out of memory. */
LIS_API lis_batch *lis_batch_open(lis_client *client, const lis_batch_options *options);
/* Returns how many addresses it took, and delivers at most that many results. When it takes fewer
 * than offered, offer the rest again after on_ready or after a drain that moved. */
LIS_API size_t lis_batch_push(lis_batch *batch, const lis_text *addresses, size_t count);
/* Delivers up to `most` results that had to wait. Returns how many. */
LIS_API size_t lis_batch_drain(lis_batch *batch, size_t most);
/* Addresses taken whose results are not yet delivered. */
LIS_API size_t lis_batch_waiting(const lis_batch *batch);
/* At any time but inside on_results. No callback follows. */
LIS_API void lis_batch_close(lis_batch *batch);

#ifdef __cplusplus
}
#endif

#endif
