/* HTTP/2: bounds each stream on its own, and ends floods of frames.
 *
 * h2o has no hook between a frame and what it does with it. So the program defines three calls by
 * which h2o decodes, as shim.c does for libuv's. */
#include "http/adapter/internal.h"

#include <dlfcn.h>
#include <h2o/http2_internal.h>

enum {
    /* Frames that cost us work and bring no request nearer, such as the resets of Rapid Reset
     * (CVE-2023-44487): this many at once, and one more each interval. */
    MAX_IDLE_FRAMES = 1000,
    IDLE_FRAME_INTERVAL_MS = 10,
    /* Replies wait for the client's window. Only answers to frames can queue up beyond this. */
    MAX_QUEUED_BYTES = 1024 * 1024,
    PING_BYTES = 8
};

typedef ssize_t decode_frame_fn(h2o_http2_frame_t *, const uint8_t *, size_t,
                                const h2o_http2_settings_t *, const char **);
typedef int decode_data_fn(h2o_http2_data_payload_t *, const h2o_http2_frame_t *, const char **);
typedef int parse_headers_fn(h2o_req_t *, h2o_hpack_header_table_t *, const uint8_t *, size_t,
                             int *, size_t *, h2o_cache_digests_t **, const char **);

static decode_frame_fn *h2o_decode_frame;
static decode_data_fn *h2o_decode_data;
static parse_headers_fn *h2o_parse_headers;

__attribute__((constructor)) static void find_h2o_decoders(void)
{
    *(void **)&h2o_decode_frame = dlsym(RTLD_NEXT, "h2o_http2_decode_frame");
    *(void **)&h2o_decode_data = dlsym(RTLD_NEXT, "h2o_http2_decode_data_payload");
    *(void **)&h2o_parse_headers = dlsym(RTLD_NEXT, "h2o_hpack_parse_headers");
}

static h2o_http2_stream_t *stream_of(h2o_req_t *request)
{
    return H2O_STRUCT_FROM_MEMBER(h2o_http2_stream_t, req, request);
}

/* ---- Floods ---- */

static bool is_idle_frame(const h2o_http2_frame_t *frame)
{
    switch (frame->type) {
    case H2O_HTTP2_FRAME_TYPE_DATA:
        return frame->length == 0 && (frame->flags & H2O_HTTP2_FRAME_FLAG_END_STREAM) == 0;
    case H2O_HTTP2_FRAME_TYPE_HEADERS:
    case H2O_HTTP2_FRAME_TYPE_WINDOW_UPDATE:
        return false;
    default:
        return true;
    }
}

static bool allows_idle_frame(connection *self)
{
    uint64_t now = uv_now(self->engine->loop);
    uint64_t *until = &self->idle_frames_until;
    *until = (*until > now ? *until : now) + IDLE_FRAME_INTERVAL_MS;
    return *until - now <= (uint64_t)MAX_IDLE_FRAMES * IDLE_FRAME_INTERVAL_MS;
}

static int end_flood(const connection *self, const char **cause)
{
    engine_count(self->engine, METRIC_LIMIT_HTTP2_FLOOD);
    *cause = "too many frames or headers";
    return H2O_HTTP2_ERROR_ENHANCE_YOUR_CALM;
}

FOR_H2O ssize_t h2o_http2_decode_frame(h2o_http2_frame_t *frame, const uint8_t *src, size_t len,
                                       const h2o_http2_settings_t *host_settings,
                                       const char **err_desc)
{
    ssize_t length = h2o_decode_frame(frame, src, len, host_settings, err_desc);
    if (length < 0) {
        return length;
    }
    connection *self = shim_current();
    const h2o_http2_conn_t *session = self->socket->data;
    if (session->_write.buf->size > MAX_QUEUED_BYTES ||
        (is_idle_frame(frame) && !allows_idle_frame(self))) {
        return end_flood(self, err_desc);
    }
    if (frame->type > H2O_HTTP2_FRAME_TYPE_CONTINUATION) {
        /* h2o would print a line for an unknown type. It passes over a ping's answer in silence. */
        static const uint8_t nothing[PING_BYTES];
        *frame = (h2o_http2_frame_t){.length = PING_BYTES,
                                     .type = H2O_HTTP2_FRAME_TYPE_PING,
                                     .flags = H2O_HTTP2_FRAME_FLAG_ACK,
                                     .payload = nothing};
    }
    return length;
}

/* ---- Bodies ---- */

/* Refuses the exchange unless its body may grow to `size`. */
static void admit_body(http_exchange *exchange, size_t size, bool is_whole)
{
    connection *self = exchange->connection;
    h2o_buffer_t **body = &stream_of(exchange->request)->_req_body;
    if (size > self->engine->options.limits->max_body) {
        upload_refuse_as_too_large(exchange);
    } else if (size > SMALL_REQUEST_BYTES && size > exchange->held) {
        upload_hold(exchange, size);
        if (upload_is_over_budget(self, size) ||
            (size > (*body)->capacity &&
             !upload_resize(self, body, is_whole ? size : size + size / 2))) {
            upload_refuse_for_memory(exchange);
        }
    }
}

static void screen_headers(connection *self, h2o_req_t *request, size_t announced)
{
    http_exchange *exchange = exchange_new(self, request);
    exchange->upload = (http2_upload){.is_arriving = true,
                                      .began_at = uv_now(self->engine->loop),
                                      .active_at = uv_now(self->engine->loop)};
    h2o_linklist_insert(&self->uploads, &exchange->link);
    self->engine->options.on_headers(exchange);
    if (exchange->notes.status == 0 && announced != SIZE_MAX) {
        admit_body(exchange, announced, true);
    }
}

FOR_H2O int h2o_hpack_parse_headers(h2o_req_t *req, h2o_hpack_header_table_t *header_table,
                                    const uint8_t *src, size_t len, int *pseudo_header_exists_map,
                                    size_t *content_length, h2o_cache_digests_t **digests,
                                    const char **err_desc)
{
    const int needed = H2O_HPACK_PARSE_HEADERS_METHOD_EXISTS | H2O_HPACK_PARSE_HEADERS_PATH_EXISTS;
    int error = h2o_parse_headers(req, header_table, src, len, pseudo_header_exists_map,
                                  content_length, digests, err_desc);
    connection *self = shim_current();
    if (req->headers.size > H2O_MAX_HEADERS) {
        return end_flood(self, err_desc);
    }
    bool is_trailer = pseudo_header_exists_map == NULL;
    if (error != 0 || is_trailer) {
        return error;
    }
    if (self->is_retired) {
        /* Without its pseudo-headers, h2o resets the stream. */
        *pseudo_header_exists_map = 0;
    } else if (stream_of(req)->_req_body != NULL &&
               (*pseudo_header_exists_map & needed) == needed) {
        screen_headers(self, req, *content_length);
    }
    return 0;
}

static http_exchange *upload_on_stream(connection *self, uint32_t id)
{
    for (h2o_linklist_t *link = self->uploads.next; link != &self->uploads; link = link->next) {
        http_exchange *exchange = H2O_STRUCT_FROM_MEMBER(http_exchange, link, link);
        if (stream_of(exchange->request)->stream_id == id) {
            return exchange;
        }
    }
    return NULL;
}

FOR_H2O int h2o_http2_decode_data_payload(h2o_http2_data_payload_t *payload,
                                          const h2o_http2_frame_t *frame, const char **err_desc)
{
    int error = h2o_decode_data(payload, frame, err_desc);
    connection *self = shim_current();
    http_exchange *exchange = error == 0 ? upload_on_stream(self, frame->stream_id) : NULL;
    if (exchange == NULL) {
        return error;
    }
    exchange->upload.active_at = uv_now(self->engine->loop);
    if (exchange->notes.status == 0) {
        admit_body(exchange, stream_of(exchange->request)->_req_body->size + payload->length,
                   false);
    }
    if (exchange->notes.status != 0) {
        /* To h2o the frame is then all padding, which it counts and drops. */
        payload->length = 0;
    }
    return 0;
}

http_exchange *http2_upload_of(connection *self, h2o_req_t *request)
{
    return upload_on_stream(self, stream_of(request)->stream_id);
}

void http2_drop_body(http_exchange *exchange)
{
    h2o_http2_stream_t *stream = stream_of(exchange->request);
    h2o_buffer_dispose(&stream->_req_body);
    h2o_buffer_init(&stream->_req_body, &h2o_socket_buffer_prototype);
    stream->_expected_content_length = SIZE_MAX;
    upload_hold(exchange, 0);
}

/* ---- Endings ---- */

void http2_reset(http_exchange *exchange)
{
    h2o_http2_conn_t *session = (h2o_http2_conn_t *)exchange->request->conn;
    h2o_http2_stream_t *stream = stream_of(exchange->request);
    h2o_http2__encode_rst_stream_frame(&session->_write.buf, stream->stream_id,
                                       -H2O_HTTP2_ERROR_CANCEL);
    h2o_http2_conn_request_write(session);
    h2o_http2_stream_reset(session, stream);
}

void http2_retire(http_exchange *exchange)
{
    h2o_http2_conn_t *session = (h2o_http2_conn_t *)exchange->request->conn;
    if (!exchange->connection->is_retired) {
        exchange->connection->is_retired = true;
        h2o_http2_encode_goaway_frame(&session->_write.buf, session->pull_stream_ids.max_open,
                                      H2O_HTTP2_ERROR_NONE, h2o_iovec_init("", 0));
        h2o_http2_conn_request_write(session);
    }
}
