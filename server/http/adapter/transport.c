/* Stands between h2o and libuv. h2o 2.2 has no hook there, so the program defines the three stream
 * calls that h2o makes, and the dynamic linker binds h2o to them. Other streams pass through.
 *
 * This mends three faults: over TLS, h2o takes a read of zero bytes for an error; it writes zero
 * buffers, which libuv aborts on, for an empty piece and after a failed SSL_write; and it waits for
 * ever on a write that libuv refused. It also shows the limits each read and write, and spares each
 * request the two epoll_ctl calls of stopping and restarting its read. */
#include "http/adapter/internal.h"

#include <dlfcn.h>
#include <linux/sockios.h>
#include <poll.h>
#include <sys/ioctl.h>

/* libuv reads up to 32 times in one turn, and look-ups wait meanwhile. */
enum { MAX_READ_BYTES = 192 * 1024 };

static int (*libuv_read_start)(uv_stream_t *, uv_alloc_cb, uv_read_cb);
static int (*libuv_read_stop)(uv_stream_t *);

__attribute__((constructor)) static void find_libuv(void)
{
    *(void **)&libuv_read_start = dlsym(RTLD_NEXT, "uv_read_start");
    *(void **)&libuv_read_stop = dlsym(RTLD_NEXT, "uv_read_stop");
}

/* Never called: h2o owns the stream's `data`, and only a listener uses this callback's field. */
static void adopted_mark(uv_stream_t *stream, int status)
{
    (void)stream;
    (void)status;
}

void transport_adopt(connection *self)
{
    self->tcp.connection_cb = adopted_mark;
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

bool transport_is_lingering(const connection *self)
{
    return self->transport.held_write != NULL;
}

static void report_write(connection *self, uv_write_t *write)
{
    transport *state = &self->transport;
    state->held_write = NULL;
    int error = state->write_error;
    state->h2o_written(write, error);
    if (!state->wants_input || is_closing(self)) {
        return;
    }
    if (error != 0) {
        /* h2o ignores the failure of a reply's last write, and waits for the next request. */
        sweep_doom(self);
    } else {
        intake_inspect(self);
    }
}

/* ---- Reading ---- */

static void on_alloc(uv_handle_t *handle, size_t suggested, uv_buf_t *buffer)
{
    connection *self = (connection *)handle;
    if (self->transport.wants_input) {
        self->transport.h2o_alloc(handle, suggested, buffer);
        buffer->len = buffer->len < MAX_READ_BYTES ? buffer->len : MAX_READ_BYTES;
    } else {
        /* An empty buffer leaves the bytes in the socket, and on_read then stops polling. */
        *buffer =
            uv_buf_init(self->engine->discard, transport_is_lingering(self) ? DISCARD_BYTES : 0);
    }
}

/* A client that has only ended its input may still wait for the reply, so that is no departure. */
static bool was_reset(const connection *self)
{
    struct pollfd state = {.fd = descriptor_of(self)};
    return poll(&state, 1, 0) > 0 && (state.revents & POLLERR) != 0;
}

static void on_read(uv_stream_t *stream, ssize_t count, const uv_buf_t *buffer)
{
    connection *self = (connection *)stream;
    transport *state = &self->transport;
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
        state->h2o_read(stream, count, buffer);
        if (state->wants_input && !is_closing(self)) {
            intake_inspect(self);
        }
    } else if (count < 0 && transport_is_lingering(self)) {
        report_write(self, state->held_write);
    } else if (count < 0 && was_reset(self)) {
        sweep_doom(self);
    }
}

static void start_polling(connection *self)
{
    if (!self->transport.polling) {
        self->transport.polling = true;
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
    self->transport.h2o_alloc = alloc_cb;
    self->transport.h2o_read = read_cb;
    self->transport.h2o_reader = self->socket->_cb.read;
    self->transport.wants_input = true;
    start_polling(self);
    return 0;
}

int uv_read_stop(uv_stream_t *stream)
{
    connection *self = adopted(stream);
    if (self == NULL || is_closing(self)) {
        return libuv_read_stop(stream);
    }
    self->transport.wants_input = false;
    return 0;
}

/* ---- Writing ---- */

/* Closing with input unread would reset the connection, and the client would lose the reply. */
static void linger(connection *self, uv_write_t *write)
{
    self->transport.linger = false;
    self->transport.held_write = write;
    self->arriving_since = self->active_at;
    shutdown(descriptor_of(self), SHUT_WR);
    start_polling(self);
}

static void on_written(uv_write_t *write, int status)
{
    connection *self = (connection *)write->handle;
    transport *state = &self->transport;
    state->writing = false;
    state->write_error = state->write_error != 0 ? state->write_error : status;
    self->active_at = uv_now(self->tcp.loop);
    if (state->linger && state->write_error == 0 && !self->doomed && !is_closing(self)) {
        linger(self, write);
    } else {
        report_write(self, write);
    }
}

int uv_write(uv_write_t *req, uv_stream_t *handle, const uv_buf_t bufs[], unsigned int nbufs,
             uv_write_cb cb)
{
    connection *self = adopted(handle);
    if (self == NULL) {
        return uv_write2(req, handle, bufs, nbufs, NULL, cb);
    }
    transport *state = &self->transport;
    state->h2o_written = cb;
    /* An empty piece ends its connection anyway, so both causes can be reported as a failure. */
    state->write_error = nbufs == 0 ? UV_EPIPE : 0;
    const uv_buf_t nothing = uv_buf_init(self->engine->discard, 0);
    int error = nbufs == 0 ? uv_write2(req, handle, &nothing, 1, NULL, on_written)
                           : uv_write2(req, handle, bufs, nbufs, NULL, on_written);
    if (error != 0) {
        state->write_error = error;
        state->held_write = req;
        sweep_doom(self);
        return 0;
    }
    state->writing = true;
    self->sent_at = uv_now(handle->loop);
    return 0;
}

size_t transport_unsent(const connection *self)
{
    int in_kernel = 0;
    ioctl(descriptor_of(self), SIOCOUTQ, &in_kernel);
    return self->tcp.write_queue_size + (size_t)in_kernel;
}

/* ---- Ending ---- */

void transport_reset(connection *self)
{
    /* On Linux this sends a reset and drops the unsent bytes, yet leaves the descriptor open. */
    const struct sockaddr nowhere = {.sa_family = AF_UNSPEC};
    if (connect(descriptor_of(self), &nowhere, sizeof nowhere) != 0) {
        shutdown(descriptor_of(self), SHUT_RDWR);
    }
}

void transport_fail(connection *self)
{
    transport *state = &self->transport;
    if (is_closing(self)) {
        return;
    }
    if (state->held_write != NULL) {
        report_write(self, state->held_write);
    } else if (state->writing) {
        if (self->tcp.write_queue_size > 0) {
            transport_reset(self);
        }
    } else {
        state->h2o_reader(self->socket, h2o_socket_error_closed);
    }
}
