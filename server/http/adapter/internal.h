/* What the adapter's files share.
 *
 * h2o decides when a connection closes. A `connection` is freed in its handle's close callback, so
 * it outlives its exchanges and any call into h2o. An exchange is freed with its h2o request. */
#ifndef LISFIND_HTTP_ADAPTER_INTERNAL_H
#define LISFIND_HTTP_ADAPTER_INTERNAL_H

#include "http/adapter/engine.h"
#include "http/framing.h"

#include <h2o.h>
#include <h2o/http1.h>
#include <h2o/http2.h>

/* Marks a function of h2o's that the program defines in its place. */
#define FOR_H2O __attribute__((visibility("default")))
#define TOO_LARGE "the body is larger than %zu bytes (max-body)"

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

/* What the head of the latest HTTP/1 request said. */
typedef struct http1_head {
    const char *refusal; /* why it gets 400, or NULL */
    size_t length;
    size_t body; /* by Content-Length, or 0 */
    http_chunks chunks;
} http1_head;

typedef struct connection {
    uv_tcp_t tcp;
    shim shim;
    http_engine *engine;
    h2o_socket_t *socket;
    SSL_CTX *handshake; /* a reference, until the handshake ends */
    http_peer peer;
    h2o_linklist_t link;
    h2o_linklist_t exchanges; /* whole requests being answered */
    h2o_linklist_t uploads;   /* HTTP/2: requests whose bodies are still coming */
    http1_head head;
    http_exchange *arriving; /* HTTP/1: the request whose body is still coming */
    uint64_t arriving_since; /* 0 when no request is on its way */
    uint64_t opened_at;
    uint64_t sent_at;           /* when the client was last seen to take output */
    uint64_t active_at;         /* when bytes last moved */
    uint64_t idle_frames_until; /* HTTP/2: when its frames so far will be within the rate */
    size_t incoming;            /* bytes read for requests that are not whole yet */
    size_t announced;           /* by the Content-Length of `arriving` */
    size_t held;                /* by `exchanges` and `uploads` */
    size_t charged;             /* what it has added to `usage->buffered` */
    size_t unsent;              /* bytes that the client had not taken at the last sweep */
    bool spare;                 /* does not count towards max_connections */
    bool is_retired;            /* HTTP/2: was told to go away, and gets no new stream */
    bool doomed;                /* the next sweep closes it */
} connection;

/* An HTTP/2 request until its body is whole. h2o can send no reply before that, so one waits here
 * while the rest of the body is dropped. */
typedef struct http2_upload {
    bool is_arriving;
    uint64_t began_at;
    uint64_t active_at;
    lis_text reply_type;
    lis_text reply_body;
} http2_upload;

typedef struct reply_stream {
    void (*on_sent)(void *context);
    void *context;
    lis_text content_type;
    struct gathered_piece *first;
    struct gathered_piece *last;
    size_t length; /* of all that was gathered */
    h2o_timeout_entry_t next_turn;
    bool is_gathered;
    bool ends_by_close;
    bool has_ended; /* h2o has the last piece */
} reply_stream;

struct http_exchange {
    h2o_generator_t generator;
    h2o_req_t *request;
    connection *connection;
    h2o_linklist_t link;
    http_notes notes;
    http2_upload upload;
    reply_stream stream;
    uint64_t sending_since; /* 0 unless output waits for the client */
    size_t held;            /* by a large body, and by a gathered reply */
    bool doomed;            /* HTTP/2: the next sweep resets its stream */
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
/* The connection for which h2o is running on this thread. */
connection *shim_current(void);
/* Bytes written that the client has not taken. */
size_t shim_unsent(const connection *self);
/* Resets the TCP connection, so that the client cannot take what it has for whole. */
void shim_reset(connection *self);
/* While on, any close is a reset, even the one that the kernel makes if we are killed. */
void shim_close_by_reset(connection *self, bool on);
/* Makes h2o close the connection, now or when its write fails. Never from inside h2o. */
void shim_fail(connection *self);

/* ---- connection.c ---- */

connection *connection_of_request(const h2o_req_t *request);

/* ---- upload.c ---- */

/* After h2o has handled a read or a write: looks at the request that is still on its way. */
void upload_inspect(connection *self);
/* False while h2o does not read, as the protocol cannot be told then. */
bool upload_speaks_http2(const connection *self);
/* The request is whole. */
void upload_complete(http_exchange *exchange);
/* HTTP/1: drops what has come of a request that is answered before it is whole. */
void upload_abandon(connection *self);
/* Brings the shared count of buffered bytes up to date. */
void upload_recharge(connection *self);
/* Sets what an exchange adds to that count. */
void upload_hold(http_exchange *exchange, size_t bytes);
/* `own` is the part of the count that the request in question has added. */
bool upload_is_over_budget(const connection *self, size_t own);
/* NULL also when the block would leave too little for all else. The caller frees it. */
void *upload_allocate(const connection *self, size_t bytes);
size_t upload_free_space(const h2o_buffer_t *buffer);
/* False when out of memory, which leaves the buffer as it was. */
bool upload_resize(const connection *self, h2o_buffer_t **buffer, size_t capacity);
void upload_refuse_for_memory(http_exchange *exchange);
void upload_refuse_as_too_large(http_exchange *exchange);

/* ---- http1.c ---- */

/* Screens a request whose body is still coming, and makes room for that body. */
void http1_inspect(connection *self);

/* ---- http2.c ---- */

/* NULL unless the request is among the connection's uploads. */
http_exchange *http2_upload_of(connection *self, h2o_req_t *request);
/* Frees what has come of a refused upload. */
void http2_drop_body(http_exchange *exchange);
/* Resets the stream, which may free the exchange at once. Never from inside h2o. */
void http2_reset(http_exchange *exchange);
/* Tells the client to send further requests over a new connection. */
void http2_retire(http_exchange *exchange);

/* ---- stream.c ---- */

/* At the exchange's end. */
void stream_release(http_exchange *exchange);

/* ---- sweep.c ---- */

/* Keeps the timeouts running while there are connections. */
void sweep_start(http_engine *engine);
/* Closes the connection on the loop's next turn. */
void sweep_doom(connection *self);
/* Resets an HTTP/2 stream likewise. */
void sweep_doom_stream(http_exchange *exchange);

/* ---- exchange.c ---- */

http_exchange *exchange_new(connection *owner, h2o_req_t *request);
/* Sets the status and the usual headers, and counts the reply. */
void exchange_describe_reply(http_exchange *exchange, int status, lis_text content_type);
/* Installs the handler, and the filter that turns h2o's own refusals into problem documents. */
void exchange_register(h2o_pathconf_t *path, h2o_pathconf_t *refusals);

#endif
