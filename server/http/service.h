/* The HTTP service: listeners, and worker threads that each run a loop on one shared lis_core.
 *
 * Call every function from one thread that is not a worker. Options are copied. The core
 * stays the caller's and must outlive the service. The caller ignores SIGPIPE. */
#ifndef LISFIND_HTTP_SERVICE_H
#define LISFIND_HTTP_SERVICE_H

#include <lisfind.h>

struct lis_held;
struct metrics_registry;

/* Who may call. All of it can be reloaded, but TLS cannot be turned on or off. */
typedef struct http_access_options {
    const char *token_file; /* each path may be NULL */
    const char *tls_cert;
    const char *tls_key;
    const char *tls_client_ca;
    lis_strings allowed_clients; /* prefixes; none: any client */
    bool allow_anyone;           /* listen beyond loopback with no access control */
    bool has_lis_cert;           /* then allow_anyone does not do for a relay */
} http_access_options;

typedef struct http_limits {
    uint32_t max_addresses;       /* 1,000,000 a request; past it: 413 */
    size_t max_body;              /* 32 MiB a request; past it: 413 */
    size_t max_buffered;          /* 256 MiB of large request bodies in all; past it: 503 */
    uint32_t max_connections;     /* 10,000; past it: 503 */
    uint32_t max_batches;         /* 64 at once; past it: 503 */
    uint32_t max_client_batches;  /* 0 (no quota) at once for one client; past it: 429 */
    uint32_t client_address_rate; /* 0 (no quota) batch addresses a second for one client: 429 */
    uint32_t request_timeout_ms;  /* 10,000 for a request's headers, and for a pause in its body */
    uint32_t body_timeout_ms;     /* 120,000 for a whole body */
    uint32_t idle_timeout_ms;     /* 60,000 between requests on one connection */
    uint32_t send_timeout_ms;     /* 30,000 for a client that has stopped reading */
    /* These two come from the limit on the process's memory, and are no settings. */
    size_t body_memory;               /* SIZE_MAX; as max_buffered, but it binds a lone body too */
    bool (*has_memory)(size_t bytes); /* NULL, or asked on any thread before a large allocation */
} http_limits;

typedef struct http_options {
    lis_strings listen;       /* HOST:PORT; port 0 picks a free one; none: 127.0.0.1:7216 */
    const char *admin_listen; /* HOST:PORT, or NULL for none */
    unsigned workers;         /* 1 */
    uint32_t deadline_ms;     /* 1000: a single look-up's default */
    bool http2;
    bool log_requests;                /* one log line a request */
    bool allow_verify;                /* accept verify=true */
    bool allow_relay;                 /* accept relay=true */
    struct lis_held *held;            /* needed for those two; must outlive the service */
    struct metrics_registry *metrics; /* must outlive the service */
    http_access_options access;
    http_limits limits;
} http_options;

typedef struct http_service http_service;

/* Sets the defaults shown above. */
void http_options_init(http_options *options);

/* Loads the tokens, certificates and ranges and reads the listen addresses, binding nothing. */
bool http_service_check(const http_options *options, lis_error *error);

/* Returns once every worker takes requests, having logged "listening" with each bound address. */
http_service *http_service_start(const http_options *options, lis_core *core, lis_error *error);

/* Replaces all of the access settings or, on failure, none. No request is lost. */
bool http_service_reload(http_service *service, const http_access_options *access,
                         lis_error *error);

/* True when every worker's loop has run since the previous call. Does not block. */
bool http_service_alive(http_service *service);

/* From now on /readyz answers 503 and connections close after each reply. All else still works. */
void http_service_fail_readiness(http_service *service);

/* Stops accepting and blocks until every request begun has its reply, or for `deadline_ms`, after
 * which it cuts off the rest and returns false. */
bool http_service_drain(http_service *service, uint32_t deadline_ms);

/* Cuts off whatever was not drained, joins the workers and frees the service. Accepts NULL. */
void http_service_stop(http_service *service);

#endif
