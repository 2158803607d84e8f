/* HTTP on one loop: takes accepted sockets and hands out exchanges. It enforces the limits on
 * connections, buffered bodies and time. This folder alone includes h2o, and this header does not.
 *
 * An engine is used on its loop's thread only. All that its options point to must outlive it. */
#ifndef LISFIND_HTTP_ADAPTER_ENGINE_H
#define LISFIND_HTTP_ADAPTER_ENGINE_H

#include "http/exchange.h"
#include "http/service.h"
#include "metrics/metrics.h"

struct ssl_ctx_st;
struct http_route;
struct http_worker;

typedef struct http_engine http_engine;

/* What all engines together hold now. */
typedef struct http_usage {
    _Atomic uint32_t connections;
    _Atomic size_t buffered;
} http_usage;

typedef struct http_peer {
    lis_address address;
    uint64_t certificate;       /* a digest of its verified certificate's subject; 0 without one */
    unsigned access_generation; /* of the access settings under which it connected */
    bool admin;                 /* came through the admin listener */
    bool outsider;              /* outside the client ranges; not counted in max_connections */
    bool over_limit;            /* arrived when max_connections were open */
} http_peer;

/* What the service notes on an exchange. It starts as zero, but for the worker. */
typedef struct http_notes {
    struct http_worker *worker;
    const struct http_route *route;
    uint64_t started_ns;
    int status;       /* of the reply, once begun */
    bool bare_errors; /* errors get no body, as the caller would take it for a URI */
    bool last;        /* close the connection after the reply */
} http_notes;

typedef struct http_engine_options {
    const http_limits *limits;
    http_usage *usage;
    metrics_shard *metrics;
    struct http_worker *worker;
    bool http2;
    /* The headers are in and the body is not. May reply, which refuses the body. */
    void (*on_headers)(http_exchange *exchange);
    void (*on_request)(http_exchange *exchange);
    /* The request has passed one of the engine's limits. Must reply with that status. */
    __attribute__((format(printf, 3, 4))) void (*refuse)(http_exchange *exchange, int status,
                                                         const char *detail_format, ...);
    /* The exchange is over. Its request can still be read, but for the body. */
    void (*on_end)(http_exchange *exchange);
    /* The last connection has closed. */
    void (*on_empty)(struct http_worker *worker);
} http_engine_options;

/* NULL when out of memory. */
http_engine *http_engine_new(struct uv_loop_s *loop, const http_engine_options *options);
/* Takes over a non-blocking socket. `tls` is NULL for plain HTTP. */
void http_engine_accept(http_engine *engine, int descriptor, const http_peer *peer,
                        struct ssl_ctx_st *tls);
size_t http_engine_connections(const http_engine *engine);
/* From now on connections close after each reply. */
void http_engine_end_keep_alive(http_engine *engine);
/* Also closes each connection that has no request. */
void http_engine_drain(http_engine *engine);
/* Breaks every connection. */
void http_engine_cut_off(http_engine *engine);
/* Call it with no connection left, and not from a callback: it runs the loop itself. */
void http_engine_free(http_engine *engine);

/* Adds what http_engine_accept needs to a new TLS context. */
void http_engine_prepare_tls(struct ssl_ctx_st *tls, bool http2);

const http_peer *http_peer_of(const http_exchange *exchange);
http_notes *http_notes_of(http_exchange *exchange);

#endif
