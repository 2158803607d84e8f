/* The memory of request bodies. h2o buffers a whole body before it calls a handler, and aborts if
 * it cannot. So a large body is counted, and its buffer made, before h2o needs it. */
#include "http/adapter/internal.h"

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

void upload_hold(http_exchange *exchange, size_t bytes)
{
    connection *owner = exchange->connection;
    owner->held = owner->held - exchange->held + bytes;
    exchange->held = bytes;
    upload_recharge(owner);
}

bool upload_is_over_budget(const connection *self, size_t own)
{
    const http_limits *limits = self->engine->options.limits;
    size_t total = atomic_load(&self->engine->options.usage->buffered);
    /* One body alone may pass max_buffered, or a low setting would refuse it for ever. */
    bool is_excused = total <= own && own / 2 <= limits->max_body + H2O_MAX_REQLEN;
    return total > limits->body_memory || (total > limits->max_buffered && !is_excused);
}

void *upload_allocate(const connection *self, size_t bytes)
{
    bool (*has_memory)(size_t) = self->engine->options.limits->has_memory;
    return has_memory == NULL || has_memory(bytes) ? malloc(bytes) : NULL;
}

size_t upload_free_space(const h2o_buffer_t *buffer)
{
    return buffer->bytes == NULL
               ? 0
               : buffer->capacity - buffer->size - (size_t)(buffer->bytes - buffer->_buf);
}

bool upload_resize(const connection *self, h2o_buffer_t **buffer, size_t capacity)
{
    h2o_buffer_t *resized = upload_allocate(self, sizeof *resized + capacity);
    if (resized == NULL) {
        return false;
    }
    *resized = (h2o_buffer_t){.capacity = capacity,
                              .size = (*buffer)->size,
                              .bytes = resized->_buf,
                              ._prototype = &h2o_socket_buffer_prototype,
                              ._fd = -1};
    if (resized->size > 0) {
        memcpy(resized->bytes, (*buffer)->bytes, resized->size);
    }
    h2o_buffer_dispose(buffer);
    *buffer = resized;
    return true;
}

void upload_refuse_for_memory(http_exchange *exchange)
{
    const http_engine *engine = exchange->connection->engine;
    engine_count(engine, METRIC_LIMIT_BUFFERED);
    engine->options.refuse(exchange, 503,
                           "the server has no memory for a batch of this size now (max-buffered)");
}

void upload_refuse_as_too_large(http_exchange *exchange)
{
    const http_engine *engine = exchange->connection->engine;
    engine_count(engine, METRIC_LIMIT_BODY);
    engine->options.refuse(exchange, 413, TOO_LARGE, engine->options.limits->max_body);
}

static void forget_arrival(connection *self)
{
    self->arriving = NULL;
    self->arriving_since = 0;
    self->incoming = 0;
    self->announced = 0;
}

void upload_complete(http_exchange *exchange)
{
    size_t body = exchange->request->entity.len;
    forget_arrival(exchange->connection);
    upload_hold(exchange, body > SMALL_REQUEST_BYTES ? body : 0);
}

void upload_abandon(connection *self)
{
    h2o_socket_read_stop(self->socket);
    h2o_buffer_consume(&self->socket->input, self->socket->input->size);
    forget_arrival(self);
    upload_recharge(self);
    self->shim.linger = true;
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
    if (upload_speaks_http2(self)) {
        /* Its streams are counted and timed one by one. */
        forget_arrival(self);
        upload_recharge(self);
    } else {
        http1_inspect(self);
    }
}
