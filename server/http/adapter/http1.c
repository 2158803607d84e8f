/* HTTP/1 requests on their way in.
 *
 * h2o is lax about where a request ends, and has no hook before it acts on the headers. So the
 * program defines the two calls by which h2o parses, as shim.c does for libuv's. */
#include "http/adapter/internal.h"

#include <dlfcn.h>

/* With this much free, h2o's next read does not make it grow the input by itself. */
enum { READ_ROOM_BYTES = 64 * 1024, MAX_IDLE_INPUT_BYTES = 4 * H2O_MAX_REQLEN };

/* From picohttpparser.h, which Debian does not ship. Its phr_header has http_field's layout. */
typedef int parse_request_fn(const char *text, size_t length, const char **method,
                             size_t *method_length, const char **path, size_t *path_length,
                             int *minor_version, http_field *fields, size_t *count, size_t seen);
typedef ssize_t decode_chunked_fn(void *decoder, char *bytes, size_t *length);

FOR_H2O parse_request_fn phr_parse_request;
FOR_H2O decode_chunked_fn phr_decode_chunked;

static parse_request_fn *h2o_parse_request;
static decode_chunked_fn *h2o_decode_chunked;

__attribute__((constructor)) static void find_h2o_parsers(void)
{
    *(void **)&h2o_parse_request = dlsym(RTLD_NEXT, "phr_parse_request");
    *(void **)&h2o_decode_chunked = dlsym(RTLD_NEXT, "phr_decode_chunked");
}

/* ---- Parsing ---- */

/* Leaves one header, to which h2o answers 400 and closes. exchange.c then gives the true cause. */
static size_t replace_by_refusal(http_field *fields)
{
    /* h2o lowers a name's case in place. */
    static _Thread_local char name[] = "transfer-encoding";
    fields[0] = (http_field){{name, sizeof name - 1}, HTTP_TEXT("refused")};
    return 1;
}

/* h2o goes by the last Connection header alone, and closes unless that says keep-alive. */
static lis_text connection_for_h2o(const http_framing *framing)
{
    /* After an upgrade Debian 12's curl fails on a long reply, so a batch stays with HTTP/1.1. */
    if (framing->upgrade && !framing->has_body) {
        return framing->keep_alive ? HTTP_TEXT("keep-alive, upgrade, http2-settings")
                                   : HTTP_TEXT("upgrade, http2-settings");
    }
    return framing->keep_alive ? HTTP_TEXT("keep-alive") : HTTP_TEXT("close");
}

/* Rewrites the fields so that h2o does what RFC 9112 asks, and returns how many are left. */
static size_t mend_fields(http_field *fields, size_t count, const http_framing *framing,
                          bool is_http_1_0)
{
    if (!framing->has_connection_header && !framing->has_body) {
        return count;
    }
    size_t kept = 0;
    for (size_t i = 0; i < count; i++) {
        http_field field = fields[i];
        if (http_text_is_any_case(field.name, "connection")) {
            field.value = connection_for_h2o(framing);
        } else if (framing->has_body) {
            /* h2o would take a space after a length for a part of it. */
            field.value = http_text_trim(field.value);
        }
        /* An HTTP/1.0 client would take "100 Continue" for the reply. */
        if (!is_http_1_0 || !http_text_is_any_case(field.name, "expect")) {
            fields[kept++] = field;
        }
    }
    return kept;
}

int phr_parse_request(const char *text, size_t length, const char **method, size_t *method_length,
                      const char **path, size_t *path_length, int *minor_version,
                      http_field *fields, size_t *count, size_t seen)
{
    int head_length = h2o_parse_request(text, length, method, method_length, path, path_length,
                                        minor_version, fields, count, seen);
    if (head_length > 0) {
        connection *self = shim_current();
        bool is_http_1_0 = *minor_version == 0;
        http_framing framing = http_framing_read(fields, *count, is_http_1_0);
        self->head = (http1_head){
            .refusal = framing.refusal, .length = (size_t)head_length, .body = framing.length};
        *count = framing.refusal != NULL ? replace_by_refusal(fields)
                                         : mend_fields(fields, *count, &framing, is_http_1_0);
    }
    return head_length;
}

ssize_t phr_decode_chunked(void *decoder, char *bytes, size_t *length)
{
    bool sound = http_chunks_check(&shim_current()->head.chunks, (lis_text){bytes, *length});
    return sound ? h2o_decode_chunked(decoder, bytes, length) : -1;
}

/* ---- Bodies ---- */

static int note_offset(h2o_req_t *request, void *offset)
{
    *(ptrdiff_t *)offset = (char *)request - (char *)request->conn;
    return 1;
}

/* The request is a member of h2o's private connection, at the same place in each. */
static h2o_req_t *request_of(connection *self)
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
    self->announced =
        self->head.body <= self->engine->options.limits->max_body ? self->head.body : 0;
    return true;
}

/* Sizes the input for a large body before h2o has to. False when there is no memory for it. */
static bool make_room(connection *self)
{
    h2o_buffer_t **input = &self->socket->input;
    size_t size = (*input)->size;
    if (self->announced > SMALL_REQUEST_BYTES) {
        size_t whole = self->head.length + self->announced + READ_ROOM_BYTES;
        return upload_free_space(*input) + size >= whole || upload_resize(self, input, whole);
    }
    return self->announced > 0 || size <= SMALL_REQUEST_BYTES ||
           upload_free_space(*input) >= READ_ROOM_BYTES ||
           upload_resize(self, input, size + size / 2 + 2 * (size_t)READ_ROOM_BYTES);
}

/* True unless the request has just grown past what all bodies together may take. */
static bool fits_budget(connection *self, bool new_body)
{
    size_t before = self->charged;
    upload_recharge(self);
    /* A body that was admitted by its Content-Length is not refused for its headers' bytes. */
    bool promised = !new_body && self->incoming < self->announced + SMALL_REQUEST_BYTES;
    return self->charged <= before || promised ||
           !upload_is_over_budget(self, self->charged - self->held);
}

void http1_inspect(connection *self)
{
    if (self->arriving_since == 0) {
        self->arriving_since = uv_now(self->engine->loop);
    }
    bool new_body = self->arriving == NULL && request_of(self)->version != 0;
    if (new_body && !screen_headers(self, request_of(self))) {
        return;
    }
    bool fits = fits_budget(self, new_body);
    h2o_buffer_t **input = &self->socket->input;
    if (self->arriving != NULL) {
        if (!fits || !make_room(self)) {
            upload_refuse_for_memory(self->arriving);
        }
    } else if (!fits) {
        engine_count(self->engine, METRIC_LIMIT_BUFFERED);
        sweep_doom(self);
    } else if ((*input)->capacity > MAX_IDLE_INPUT_BYTES) {
        /* The start of the next request would keep all the memory of the body before it. */
        upload_resize(self, input, (*input)->size + H2O_SOCKET_INITIAL_INPUT_BUFFER_SIZE);
    }
}
