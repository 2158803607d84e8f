/* What the adapter's files share.
 *
 * h2o decides when a connection closes. A `connection` is freed in its handle's close callback, so
 * it outlives its exchanges and any call into h2o. An exchange is freed with its h2o request. */
#ifndef LISFIND_HTTP_ADAPTER_INTERNAL_H
#define LISFIND_HTTP_ADAPTER_INTERNAL_H

#include "http/adapter/engine.h"

#include <h2o.h>
#include <h2o/http1.h>
#include <h2o/http2.h>

enum {
    /* A request up to this size is never refused for want of memory: batches cannot crowd out
     * HELD requests, and max_connections bounds the sum. */
    SMALL_REQUEST_BYTES = 16 * 1024,
    DISCARD_BYTES = 64 * 1024
};

struct http_engine {
    http_engine_options options;
    uv_loop_t *loop;
    h2o_globalconf_t config;
    h2o_context_t context;
    h2o_accept_ctx_t accept;
    h2o_pathconf_t *path;
    h2o_linklist_t connections;
    size_t connection_count;
    size_t spare_count;     /* connections that do not count towards max_connections */
    h2o_linklist_t written; /* connections whose write is over, for `reporter` to tell h2o */
    uv_idle_t reporter;
    uv_timer_t sweeper;
    uint64_t drain_began; /* 0 unless draining; all times are the loop's milliseconds */
    bool keep_alive;
    char discard[DISCARD_BYTES];
};

/* What h2o has asked of the socket, and what libuv is really doing with it. */
typedef struct shim {
    uv_alloc_cb h2o_alloc;
    uv_read_cb h2o_read;
    h2o_socket_cb h2o_reader; /* the latest, kept after h2o stops reading */
    uv_write_cb h2o_written;
    uv_write_t *write;
    h2o_linklist_t written; /* in the engine's list */
    int write_error;
    bool wants_input; /* h2o reads */
    bool polling;     /* libuv reads */
    bool writing;
    bool linger;    /* after the next write, discard input until the client closes */
    bool lingering; /* doing so; h2o has not been told that the write is over */
} shim;

typedef struct connection {
    uv_tcp_t tcp;
    shim shim;
    http_engine *engine;
    h2o_socket_t *socket;
    SSL_CTX *handshake; /* a reference, until the handshake ends */
    http_peer peer;
    h2o_linklist_t link;
    h2o_linklist_t exchanges; /* whole requests being answered */
    http_exchange *arriving;  /* HTTP/1: the request whose body is still coming */
    uint64_t arriving_since;  /* 0 when no request is on its way */
    uint64_t opened_at;
    uint64_t sent_at;   /* when the client was last seen to take output */
    uint64_t active_at; /* when bytes last moved */
    size_t incoming;    /* bytes read for requests that are not whole yet */
    size_t announced;   /* by the Content-Length of `arriving` */
    size_t held;        /* by the large bodies of `exchanges` */
    size_t charged;     /* what it has added to `usage->buffered` */
    size_t unsent;      /* bytes that the client had not taken at the last sweep */
    bool spare;         /* does not count towards max_connections */
    bool doomed;        /* the next sweep closes it */
} connection;

struct http_exchange {
    h2o_generator_t generator;
    h2o_req_t *request;
    connection *connection;
    h2o_linklist_t link;
    http_notes notes;
    void (*on_sent)(void *context);
    void *context;
    uint64_t sending_since; /* 0 unless output waits for the client */
    size_t held;
};

static inline lis_text text_of(h2o_iovec_t bytes)
{
    return (lis_text){bytes.base, bytes.len};
}

static inline bool is_http2(const h2o_req_t *request)
{
    return request->version >= 0x200;
}

static inline void engine_count(const http_engine *engine, metric which)
{
    metrics_add(engine->options.metrics, which, 1);
}

/* ---- shim.c ---- */

/* Routes h2o's reads and writes on this connection through the shim. */
void shim_adopt(connection *self);
/* Bytes written that the client has not taken. */
size_t shim_unsent(const connection *self);
/* Resets the TCP connection, so that the client cannot take what it has for whole. */
void shim_reset(connection *self);
/* Makes h2o close the connection, now or when its write fails. Never from inside h2o. */
void shim_fail(connection *self);

/* ---- connection.c ---- */

connection *connection_of_request(const h2o_req_t *request);

/* ---- upload.c ---- */

/* After h2o has handled a read or a write: looks at the request that is still on its way. */
void upload_inspect(connection *self);
/* False while h2o does not read, as the protocol cannot be told then. */
bool upload_speaks_http2(const connection *self);
/* The request is whole. False when there is no room for its body. */
bool upload_complete(http_exchange *exchange);
/* HTTP/1: drops what has come of a request that is answered before it is whole. */
void upload_abandon(connection *self);
/* Brings the shared count of buffered bytes up to date. */
void upload_recharge(connection *self);
void upload_refuse_for_memory(http_exchange *exchange);

/* ---- sweep.c ---- */

/* Keeps the timeouts running while there are connections. */
void sweep_start(http_engine *engine);
/* Closes the connection on the loop's next turn. */
void sweep_doom(connection *self);

/* ---- exchange.c ---- */

http_exchange *exchange_new(connection *owner, h2o_req_t *request);
/* Installs the handler, and the filter that turns h2o's own refusals into problem documents. */
void exchange_register(h2o_pathconf_t *path, h2o_pathconf_t *refusals);

#endif
