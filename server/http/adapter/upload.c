/* Requests on their way in. h2o buffers a whole body before it calls a handler, so this is where a
 * body is refused early, and where the memory of all bodies is counted. */
#include "http/adapter/internal.h"
#include "http/target.h"

/* One HTTP/2 stream cannot be refused before it is whole, and closing its connection would fail the
 * look-ups beside it. So that happens only at this multiple of max_buffered. */
enum { HTTP2_OVERDRAFT = 2 };

void upload_recharge(connection *self)
{
    size_t coming = self->incoming > self->announced ? self->incoming : self->announced;
    size_t due = self->held + (coming > SMALL_REQUEST_BYTES ? coming : 0);
    if (due != self->charged) {
        size_t change = due - self->charged; /* wraps when it falls */
        atomic_fetch_add(&self->engine->options.usage->buffered, change);
        metrics_add(self->engine->options.metrics, METRIC_BUFFERED_BYTES, (int64_t)change);
        self->charged = due;
    }
}

/* One body alone always fits, or a max_buffered below max_body would refuse it for ever. */
static bool is_over_budget(const connection *self, size_t whole_body, size_t multiple)
{
    const http_limits *limits = self->engine->options.limits;
    size_t total = atomic_load(&self->engine->options.usage->buffered);
    size_t own = self->charged - self->held + whole_body;
    return total / multiple > limits->max_buffered &&
           (total > own || own / 2 > limits->max_body + H2O_MAX_REQLEN);
}

void upload_refuse_for_memory(http_exchange *exchange)
{
    const http_engine *engine = exchange->connection->engine;
    engine_count(engine, METRIC_LIMIT_BUFFERED);
    engine->options.refuse(exchange, 503,
                           "the server holds as many request bodies as it may (max-buffered)");
}

static void forget_arrival(connection *self)
{
    self->arriving = NULL;
    self->arriving_since = 0;
    self->incoming = 0;
    self->announced = 0;
}

bool upload_complete(http_exchange *exchange)
{
    connection *self = exchange->connection;
    size_t body = exchange->request->entity.len;
    size_t of_other_streams =
        is_http2(exchange->request) && self->incoming > body ? self->incoming - body : 0;
    forget_arrival(self);
    self->incoming = of_other_streams;
    exchange->held = body > SMALL_REQUEST_BYTES ? body : 0;
    self->held += exchange->held;
    upload_recharge(self);
    return exchange->held == 0 || !is_http2(exchange->request) || !is_over_budget(self, body, 1);
}

void upload_abandon(connection *self)
{
    h2o_socket_read_stop(self->socket);
    h2o_buffer_consume(&self->socket->input, self->socket->input->size);
    forget_arrival(self);
    upload_recharge(self);
    self->shim.linger = true;
}

/* ---- HTTP/1 ---- */

static int note_offset(h2o_req_t *request, void *offset)
{
    *(ptrdiff_t *)offset = (char *)request - (char *)request->conn;
    return 1;
}

/* The request is a member of h2o's private connection, at the same place in each. */
static h2o_req_t *http1_request(connection *self)
{
    ptrdiff_t offset = 0;
    H2O_HTTP1_CALLBACKS.foreach_request(&self->engine->context, note_offset, &offset);
    return (h2o_req_t *)((char *)self->socket->data + offset);
}

/* False when the request was refused. */
static bool screen_headers(connection *self, h2o_req_t *request)
{
    http_exchange *exchange = exchange_new(self, request);
    self->arriving = exchange;
    self->engine->options.on_headers(exchange);
    if (exchange->notes.status != 0) {
        return false;
    }
    /* h2o keeps Content-Length to itself, but leaves the head in the input. */
    const h2o_buffer_t *input = self->socket->input;
    size_t length = http_announced_length((lis_text){input->bytes, input->size});
    self->announced = length <= self->engine->options.limits->max_body ? length : 0;
    return true;
}

static void inspect_http1(connection *self)
{
    bool new_body = self->arriving == NULL && http1_request(self)->version != 0;
    if (new_body && !screen_headers(self, http1_request(self))) {
        return;
    }
    size_t before = self->charged;
    upload_recharge(self);
    if (self->charged <= before) {
        return;
    }
    /* A body that was admitted by its Content-Length is not refused for its headers' bytes. */
    bool promised = !new_body && self->incoming < self->announced + SMALL_REQUEST_BYTES;
    if (promised || !is_over_budget(self, 0, 1)) {
        if (new_body && self->announced > 0) {
            /* Growing by doubling would copy a large body again and again, and stall the loop. */
            h2o_buffer_reserve(&self->socket->input,
                               self->announced + H2O_SOCKET_INITIAL_INPUT_BUFFER_SIZE);
        }
    } else if (self->arriving != NULL) {
        upload_refuse_for_memory(self->arriving);
    } else {
        engine_count(self->engine, METRIC_LIMIT_BUFFERED);
        sweep_doom(self);
    }
}

/* ---- HTTP/2 ---- */

static int is_unfinished_stream(h2o_req_t *request, void *owner)
{
    return request->conn == owner && request->pathconf == NULL;
}

static void inspect_http2(connection *self)
{
    /* `incoming` also counts headers and control frames, so clear it when no body is arriving. */
    if (self->incoming > SMALL_REQUEST_BYTES &&
        !H2O_HTTP2_CALLBACKS.foreach_request(&self->engine->context, is_unfinished_stream,
                                             self->socket->data)) {
        self->incoming = 0;
    }
    upload_recharge(self);
    if (self->incoming <= SMALL_REQUEST_BYTES) {
        self->arriving_since = 0;
    } else if (is_over_budget(self, 0, HTTP2_OVERDRAFT)) {
        engine_count(self->engine, METRIC_LIMIT_BUFFERED);
        sweep_doom(self);
    }
}

bool upload_speaks_http2(const connection *self)
{
    if (self->handshake != NULL || !self->shim.wants_input) {
        return false;
    }
    const h2o_conn_t *protocol = self->socket->data;
    return protocol->callbacks->push_path != NULL;
}

void upload_inspect(connection *self)
{
    if (self->doomed || self->handshake != NULL ||
        (self->incoming == 0 && self->socket->input->size == 0)) {
        return;
    }
    if (self->arriving_since == 0) {
        self->arriving_since = uv_now(self->engine->loop);
    }
    if (upload_speaks_http2(self)) {
        inspect_http2(self);
    } else {
        inspect_http1(self);
    }
}
