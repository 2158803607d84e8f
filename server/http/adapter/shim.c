/* Stands between h2o and libuv. h2o 2.2 has no hook there, so the program defines the three stream
 * calls that h2o makes, and the dynamic linker binds h2o to them. Other streams pass through.
 *
 * This mends three faults of h2o:
 * - Over TLS, it takes a read of zero bytes for an error.
 * - For an empty piece, and after a failed SSL_write, it writes zero buffers, and libuv aborts.
 * - It waits for ever on a write that libuv refused.
 *
 * The shim also lets the limits see each read and write. And it keeps polling while h2o pauses its
 * reading, so a request costs one read and one write, with no epoll_ctl. */
#include "http/adapter/internal.h"

#include <dlfcn.h>
#include <linux/sockios.h>
#include <poll.h>
#include <sys/ioctl.h>

enum {
    /* libuv reads up to 32 times in one turn, and look-ups wait meanwhile. */
    MAX_READ_BYTES = 192 * 1024,
    /* A write of more is left to libuv from the start. */
    MAX_DIRECT_PIECES = 8
};

static int (*libuv_read_start)(uv_stream_t *, uv_alloc_cb, uv_read_cb);
static int (*libuv_read_stop)(uv_stream_t *);

static _Thread_local connection *current;

__attribute__((constructor)) static void find_libuv(void)
{
    *(void **)&libuv_read_start = dlsym(RTLD_NEXT, "uv_read_start");
    *(void **)&libuv_read_stop = dlsym(RTLD_NEXT, "uv_read_stop");
}

/* Marks a stream as ours, and is never called. h2o owns the stream's `data`, but the field for this
 * callback is free, as only listeners use it. */
static void adopted_mark(uv_stream_t *stream, int status)
{
    (void)stream;
    (void)status;
}

void shim_adopt(connection *self)
{
    self->tcp.connection_cb = adopted_mark;
}

connection *shim_current(void)
{
    return current;
}

static bool is_closing(const connection *self)
{
    return uv_is_closing((const uv_handle_t *)&self->tcp);
}

static connection *adopted(uv_stream_t *stream)
{
    return stream->connection_cb == adopted_mark ? (connection *)stream : NULL;
}

static int descriptor_of(const connection *self)
{
    int descriptor = -1;
    uv_fileno((const uv_handle_t *)&self->tcp, &descriptor);
    return descriptor;
}

static void report_write(connection *self)
{
    shim *state = &self->shim;
    state->lingering = false;
    int error = state->write_error;
    current = self;
    state->h2o_written(state->write, error);
    if (!state->wants_input || is_closing(self)) {
        return;
    }
    if (error != 0) {
        /* h2o ignores the failure of a reply's last write, and waits for the next request. */
        sweep_doom(self);
    } else {
        upload_inspect(self);
    }
}

/* ---- Reading ---- */

static void on_alloc(uv_handle_t *handle, size_t suggested, uv_buf_t *buffer)
{
    connection *self = (connection *)handle;
    if (self->shim.wants_input) {
        self->shim.h2o_alloc(handle, suggested, buffer);
        buffer->len = buffer->len < MAX_READ_BYTES ? buffer->len : MAX_READ_BYTES;
    } else {
        /* An empty buffer leaves the bytes in the socket, and on_read then stops polling. */
        *buffer = uv_buf_init(self->engine->discard, self->shim.lingering ? DISCARD_BYTES : 0);
    }
}

/* Only a reset means that the client has left. After a half-close it may still await the reply. */
static bool was_reset(const connection *self)
{
    struct pollfd state = {.fd = descriptor_of(self)};
    return poll(&state, 1, 0) > 0 && (state.revents & POLLERR) != 0;
}

static void on_read(uv_stream_t *stream, ssize_t count, const uv_buf_t *buffer)
{
    connection *self = (connection *)stream;
    shim *state = &self->shim;
    if (count == 0) {
        return;
    }
    if (count < 0) {
        state->polling = false;
        libuv_read_stop(stream);
    } else {
        self->active_at = uv_now(stream->loop);
    }
    if (state->wants_input) {
        self->incoming += count > 0 ? (size_t)count : 0;
        current = self;
        state->h2o_read(stream, count, buffer);
        if (state->wants_input && !is_closing(self)) {
            upload_inspect(self);
        }
    } else if (count < 0 && state->lingering) {
        report_write(self);
    } else if (count < 0 && was_reset(self)) {
        sweep_doom(self);
    }
}

static void start_polling(connection *self)
{
    if (!self->shim.polling) {
        self->shim.polling = true;
        if (libuv_read_start((uv_stream_t *)&self->tcp, on_alloc, on_read) != 0) {
            sweep_doom(self);
        }
    }
}

int uv_read_start(uv_stream_t *stream, uv_alloc_cb alloc_cb, uv_read_cb read_cb)
{
    connection *self = adopted(stream);
    if (self == NULL) {
        return libuv_read_start(stream, alloc_cb, read_cb);
    }
    self->shim.h2o_alloc = alloc_cb;
    self->shim.h2o_read = read_cb;
    self->shim.h2o_reader = self->socket->_cb.read;
    self->shim.wants_input = true;
    start_polling(self);
    return 0;
}

int uv_read_stop(uv_stream_t *stream)
{
    connection *self = adopted(stream);
    if (self == NULL || is_closing(self)) {
        return libuv_read_stop(stream);
    }
    self->shim.wants_input = false;
    return 0;
}

/* ---- Writing ---- */

/* Closing with input unread would reset the connection, and the client would lose the reply. */
static void linger(connection *self)
{
    self->shim.linger = false;
    self->shim.lingering = true;
    self->arriving_since = self->active_at;
    shutdown(descriptor_of(self), SHUT_WR);
    start_polling(self);
}

static void end_write(connection *self)
{
    shim *state = &self->shim;
    state->writing = false;
    self->active_at = uv_now(self->tcp.loop);
    if (is_closing(self)) {
        return;
    }
    if (state->linger && state->write_error == 0 && !self->doomed) {
        linger(self);
    } else {
        report_write(self);
    }
}

static void on_written(uv_write_t *write, int status)
{
    connection *self = (connection *)write->handle;
    self->shim.write_error = status;
    end_write(self);
}

static void on_reporting_turn(uv_idle_t *idle)
{
    http_engine *engine = idle->data;
    /* Writes that these reports lead to wait for the next turn. */
    h2o_linklist_t due;
    h2o_linklist_init_anchor(&due);
    h2o_linklist_insert_list(&due, &engine->written);
    uv_idle_stop(idle);
    while (!h2o_linklist_is_empty(&due)) {
        connection *self = H2O_STRUCT_FROM_MEMBER(connection, shim.written, due.next);
        h2o_linklist_unlink(&self->shim.written);
        end_write(self);
    }
}

/* Returns 0 when all is written, UV_EAGAIN when libuv has the rest, or an error. A write that
 * libuv sees through to its end costs an epoll_ctl, even if it never waited. */
static int write_pieces(connection *self, const uv_buf_t *pieces, unsigned count)
{
    uv_stream_t *stream = (uv_stream_t *)&self->tcp;
    uv_buf_t rest[MAX_DIRECT_PIECES];
    if (count <= MAX_DIRECT_PIECES) {
        int result = uv_try_write(stream, pieces, count);
        if (result < 0 && result != UV_EAGAIN) {
            return result;
        }
        size_t sent = result > 0 ? (size_t)result : 0;
        for (; count > 0 && sent >= pieces->len; count--, pieces++) {
            sent -= pieces->len;
        }
        if (count == 0) {
            return 0;
        }
        pieces = memcpy(rest, pieces, count * sizeof *pieces);
        rest->base += sent;
        rest->len -= sent;
    }
    int error = uv_write2(self->shim.write, stream, pieces, count, NULL, on_written);
    return error != 0 ? error : UV_EAGAIN;
}

int uv_write(uv_write_t *req, uv_stream_t *handle, const uv_buf_t bufs[], unsigned int nbufs,
             uv_write_cb cb)
{
    connection *self = adopted(handle);
    if (self == NULL) {
        return uv_write2(req, handle, bufs, nbufs, NULL, cb);
    }
    shim *state = &self->shim;
    state->h2o_written = cb;
    state->write = req;
    state->writing = true;
    self->sent_at = uv_now(handle->loop);
    /* An empty piece ends its connection anyway, so both causes of no buffers count as failures. */
    state->write_error = nbufs > 0 ? write_pieces(self, bufs, nbufs) : UV_EPIPE;
    if (state->write_error != UV_EAGAIN) {
        h2o_linklist_insert(&self->engine->written, &state->written);
        uv_idle_start(&self->engine->reporter, on_reporting_turn);
    }
    return 0;
}

size_t shim_unsent(const connection *self)
{
    int in_kernel = 0;
    ioctl(descriptor_of(self), SIOCOUTQ, &in_kernel);
    return self->tcp.write_queue_size + (size_t)in_kernel;
}

/* ---- Ending ---- */

void shim_reset(connection *self)
{
    /* On Linux this sends a reset and drops the unsent bytes, yet leaves the descriptor open. */
    const struct sockaddr nowhere = {.sa_family = AF_UNSPEC};
    if (connect(descriptor_of(self), &nowhere, sizeof nowhere) != 0) {
        shutdown(descriptor_of(self), SHUT_RDWR);
    }
}

void shim_close_by_reset(connection *self, bool on)
{
    const struct linger none = {.l_onoff = on};
    setsockopt(descriptor_of(self), SOL_SOCKET, SO_LINGER, &none, sizeof none);
}

void shim_fail(connection *self)
{
    shim *state = &self->shim;
    if (is_closing(self)) {
        return;
    }
    if (state->lingering) {
        report_write(self);
    } else if (state->writing) {
        if (self->tcp.write_queue_size > 0) {
            shim_reset(self);
        }
    } else {
        state->h2o_reader(self->socket, h2o_socket_error_closed);
    }
}
