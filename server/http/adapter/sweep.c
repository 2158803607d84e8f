/* Every timeout of a connection. A request only notes the time, and one timer looks at all
 * connections a few times a second. h2o's own timeouts cannot tell an idle client from a slow
 * upload, and do not cover a client that stops reading. */
#include "http/adapter/internal.h"

enum {
    SWEEP_MS = 100,
    /* A client that will be refused gets this long for its request. */
    SPARE_TIMEOUT_MS = 1000,
    /* After an early reply, a client may be silent this long before the close. */
    LINGER_QUIET_MS = 1000,
    /* In a drain, a request may already be on its way over an idle connection. */
    DRAIN_GRACE_MS = 300
};

static void close_for(connection *self, metric limit)
{
    engine_count(self->engine, limit);
    self->doomed = true;
}

/* ---- HTTP/2 streams ---- */

static bool is_overdue(const http_exchange *exchange, uint64_t now, metric *limit)
{
    const http_limits *limits = exchange->connection->engine->options.limits;
    if (!exchange->upload.is_arriving) {
        *limit = METRIC_LIMIT_SEND_TIMEOUT;
        return exchange->sending_since != 0 &&
               now - exchange->sending_since >= limits->send_timeout_ms;
    }
    bool paused = now - exchange->upload.active_at >= limits->request_timeout_ms;
    *limit = paused ? METRIC_LIMIT_REQUEST_TIMEOUT : METRIC_LIMIT_BODY_TIMEOUT;
    return paused || now - exchange->upload.began_at >= limits->body_timeout_ms;
}

/* Resets a stream that is overdue, which leaves the others on its connection running. */
static void check_streams(h2o_linklist_t *exchanges, uint64_t now)
{
    for (h2o_linklist_t *link = exchanges->next, *next; link != exchanges; link = next) {
        next = link->next;
        http_exchange *exchange = H2O_STRUCT_FROM_MEMBER(http_exchange, link, link);
        metric limit;
        if (is_http2(exchange->request) && !exchange->doomed && is_overdue(exchange, now, &limit)) {
            engine_count(exchange->connection->engine, limit);
            exchange->doomed = true;
        }
        if (exchange->doomed) {
            h2o_linklist_unlink(link);
            http2_reset(exchange);
        }
    }
}

/* ---- Connections ---- */

static bool has_stalled_write(connection *self, uint64_t now)
{
    if (self->tcp.write_queue_size == 0) {
        self->unsent = 0;
        return false;
    }
    /* libuv reports progress only in large steps, so ask the kernel whether the client reads. */
    size_t unsent = shim_unsent(self);
    if (unsent != self->unsent) {
        self->unsent = unsent;
        self->sent_at = now;
    }
    return now - self->sent_at >= self->engine->options.limits->send_timeout_ms;
}

static void check_arrival(connection *self, uint64_t now)
{
    const http_limits *limits = self->engine->options.limits;
    bool in_body = self->arriving != NULL;
    uint64_t waited = now - (in_body ? self->active_at : self->arriving_since);
    bool paused = waited >= limits->request_timeout_ms;
    if (!paused && !(in_body && now - self->arriving_since >= limits->body_timeout_ms)) {
        return;
    }
    metric limit = paused ? METRIC_LIMIT_REQUEST_TIMEOUT : METRIC_LIMIT_BODY_TIMEOUT;
    if (self->arriving == NULL) {
        close_for(self, limit);
        return;
    }
    engine_count(self->engine, limit);
    if (paused) {
        self->engine->options.refuse(self->arriving, 408,
                                     "the body paused for %u ms (request-timeout-ms)",
                                     limits->request_timeout_ms);
    } else {
        self->engine->options.refuse(self->arriving, 408,
                                     "the body took more than %u ms (body-timeout-ms)",
                                     limits->body_timeout_ms);
    }
}

static bool is_silent(connection *self)
{
    return self->socket->input->size == 0 && self->incoming == 0 &&
           h2o_linklist_is_empty(&self->uploads);
}

static void check_waiting(connection *self, uint64_t now)
{
    const http_engine *engine = self->engine;
    bool busy = !h2o_linklist_is_empty(&self->exchanges);
    uint64_t quiet = now - self->active_at;
    bool drained = engine->drain_began != 0 && now - engine->drain_began >= DRAIN_GRACE_MS;
    bool outstayed = self->spare && !self->peer.admin && now - self->opened_at >= SPARE_TIMEOUT_MS;
    bool retired = self->is_retired && quiet >= DRAIN_GRACE_MS;
    if (!busy && (outstayed || ((drained || retired) && is_silent(self)))) {
        self->doomed = true;
    } else if (self->arriving_since != 0) {
        check_arrival(self, now);
    } else if (!busy && h2o_linklist_is_empty(&self->uploads) &&
               quiet >= engine->options.limits->idle_timeout_ms) {
        close_for(self, METRIC_LIMIT_IDLE_TIMEOUT);
    }
}

static void check(connection *self, uint64_t now)
{
    if (self->shim.lingering) {
        self->doomed =
            now - self->active_at >= LINGER_QUIET_MS ||
            now - self->arriving_since >= self->engine->options.limits->request_timeout_ms;
    } else if (has_stalled_write(self, now)) {
        close_for(self, METRIC_LIMIT_SEND_TIMEOUT);
    } else {
        check_streams(&self->uploads, now);
        check_streams(&self->exchanges, now);
        if (self->shim.wants_input && !self->shim.writing) {
            check_waiting(self, now);
        }
    }
}

static int is_upgrading(h2o_req_t *request, void *unused)
{
    (void)unused;
    return request->conn->callbacks->get_socket(request->conn) == NULL;
}

/* Sends GOAWAY to HTTP/2 clients. It waits while any connection is upgrading, on which h2o would
 * crash. h2o's second GOAWAY is cancelled: after it, h2o drops bodies that are still arriving and
 * spins on a CONTINUATION frame. The sweep closes the connections instead. */
static void announce_drain(h2o_context_t *context)
{
    if (!context->shutdown_requested &&
        !H2O_HTTP2_CALLBACKS.foreach_request(context, is_upgrading, NULL)) {
        h2o_context_request_shutdown(context);
        h2o_timeout_unlink(&context->http2._graceful_shutdown_timeout);
    }
}

static void on_sweep(uv_timer_t *timer)
{
    http_engine *engine = timer->data;
    uint64_t now = uv_now(engine->loop);
    if (engine->connection_count == 0) {
        uv_timer_stop(timer);
    }
    if (engine->drain_began != 0) {
        announce_drain(&engine->context);
    }
    /* A connection leaves the list only in its close callback, so never during this walk. */
    for (h2o_linklist_t *link = engine->connections.next; link != &engine->connections;
         link = link->next) {
        connection *self = H2O_STRUCT_FROM_MEMBER(connection, link, link);
        if (uv_is_closing((uv_handle_t *)&self->tcp)) {
            continue;
        }
        if (!self->doomed) {
            check(self, now);
        }
        if (self->doomed) {
            shim_fail(self);
        }
    }
}

void sweep_start(http_engine *engine)
{
    if (!uv_is_active((uv_handle_t *)&engine->sweeper)) {
        uv_timer_start(&engine->sweeper, on_sweep, SWEEP_MS, SWEEP_MS);
    }
}

void sweep_doom_stream(http_exchange *exchange)
{
    exchange->doomed = true;
    uv_timer_start(&exchange->connection->engine->sweeper, on_sweep, 1, SWEEP_MS);
}

void sweep_doom(connection *self)
{
    if (!self->doomed) {
        self->doomed = true;
        uv_timer_start(&self->engine->sweeper, on_sweep, 1, SWEEP_MS);
    }
}
