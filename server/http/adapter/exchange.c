/* exchange.h on an h2o request. */
#include "http/adapter/internal.h"
#include "http/problem_text.h"

lis_text http_method(const http_exchange *exchange)
{
    return text_of(exchange->request->input.method);
}

lis_text http_target(const http_exchange *exchange)
{
    return text_of(exchange->request->input.path);
}

lis_text http_body(const http_exchange *exchange)
{
    h2o_iovec_t body = exchange->request->entity;
    return body.base != NULL ? text_of(body) : HTTP_TEXT("");
}

lis_text http_header(const http_exchange *exchange, lis_text name)
{
    const h2o_headers_t *headers = &exchange->request->headers;
    ssize_t index = h2o_find_header_by_str(headers, name.data, name.length, -1);
    return index >= 0 ? text_of(headers->entries[index].value) : (lis_text){0};
}

lis_text http_header_list(http_exchange *exchange, lis_text name)
{
    const h2o_headers_t *headers = &exchange->request->headers;
    h2o_iovec_t *parts = http_alloc(exchange, 2 * headers->size * sizeof *parts);
    size_t count = 0;
    for (ssize_t at = -1;
         (at = h2o_find_header_by_str(headers, name.data, name.length, at)) >= 0;) {
        parts[count++] = h2o_iovec_init(H2O_STRLIT(","));
        parts[count++] = headers->entries[at].value;
    }
    return count > 0 ? text_of(h2o_concat_list(&exchange->request->pool, parts + 1, count - 1))
                     : (lis_text){0};
}

const http_peer *http_peer_of(const http_exchange *exchange)
{
    return &exchange->connection->peer;
}

http_notes *http_notes_of(http_exchange *exchange)
{
    return &exchange->notes;
}

void *http_alloc(http_exchange *exchange, size_t size)
{
    return h2o_mem_alloc_pool(&exchange->request->pool, size);
}

lis_text http_copy(http_exchange *exchange, lis_text text)
{
    return text_of(h2o_strdup(&exchange->request->pool, text.data, text.length));
}

void *http_state(http_exchange *exchange, size_t size, void (*release)(void *state))
{
    return memset(h2o_mem_alloc_shared(&exchange->request->pool, size, release), 0, size);
}

/* ---- Replies ---- */

void http_add_header(http_exchange *exchange, lis_text name, lis_text value)
{
    h2o_req_t *request = exchange->request;
    lis_text copy = http_copy(exchange, value);
    h2o_add_header_by_str(&request->pool, &request->res.headers, name.data, name.length, 1, NULL,
                          copy.data, copy.length);
}

static void add_known_header(h2o_req_t *request, const h2o_token_t *name, lis_text value)
{
    h2o_add_header(&request->pool, &request->res.headers, name, NULL, value.data, value.length);
}

void exchange_describe_reply(http_exchange *exchange, int status, lis_text content_type)
{
    h2o_req_t *request = exchange->request;
    connection *owner = exchange->connection;
    exchange->notes.status = status;
    metrics_count_response(owner->engine->options.metrics, status);
    request->res.status = status;
    request->res.reason = http_status_title(status);
    /* Unless a route says otherwise, a reply is personal data or soon out of date. */
    if (h2o_find_header(&request->res.headers, H2O_TOKEN_CACHE_CONTROL, -1) < 0) {
        add_known_header(request, H2O_TOKEN_CACHE_CONTROL, HTTP_TEXT("no-store"));
    }
    if (content_type.length > 0) {
        add_known_header(request, H2O_TOKEN_CONTENT_TYPE, content_type);
    }
    if (exchange->notes.last || !owner->engine->keep_alive ||
        (owner->spare && !owner->peer.admin)) {
        request->http1_is_persistent = 0;
    }
    if (exchange->notes.last && is_http2(request)) {
        http2_retire(exchange);
    }
}

static bool is_head(const h2o_req_t *request)
{
    return h2o_memis(request->input.method.base, request->input.method.len, H2O_STRLIT("HEAD"));
}

void http_reply(http_exchange *exchange, int status, lis_text content_type, lis_text body)
{
    h2o_req_t *request = exchange->request;
    connection *owner = exchange->connection;
    if (exchange->upload.is_arriving) {
        exchange->notes.status = status;
        exchange->upload.reply_type = content_type;
        exchange->upload.reply_body = body;
        http2_drop_body(exchange);
        return;
    }
    if (owner->arriving == exchange) {
        h2o_req_bind_conf(request, owner->engine->config.hosts[0], owner->engine->path);
        exchange->notes.last = true;
        upload_abandon(owner);
    }
    exchange_describe_reply(exchange, status, content_type);
    request->res.content_length = body.length;
    h2o_start_response(request, &exchange->generator);
    h2o_iovec_t piece = h2o_iovec_init(body.data, body.length);
    bool has_body = body.length > 0 && !is_head(request) && status != 304;
    exchange->sending_since = uv_now(owner->engine->loop);
    h2o_send(request, &piece, has_body ? 1 : 0, H2O_SEND_STATE_FINAL);
}

/* ---- From h2o's request to an exchange ---- */

static void on_request_disposed(void *memory)
{
    http_exchange *exchange = memory;
    connection *owner = exchange->connection;
    owner->engine->options.on_end(exchange);
    if (h2o_linklist_is_linked(&exchange->link)) {
        h2o_linklist_unlink(&exchange->link);
    }
    if (owner->arriving == exchange) {
        owner->arriving = NULL;
    }
    if (exchange->held > 0) {
        upload_hold(exchange, 0);
    }
    stream_release(exchange);
}

http_exchange *exchange_new(connection *owner, h2o_req_t *request)
{
    http_exchange *exchange =
        h2o_mem_alloc_shared(&request->pool, sizeof *exchange, on_request_disposed);
    *exchange = (http_exchange){
        .request = request, .connection = owner, .notes.worker = owner->engine->options.worker};
    return exchange;
}

/* The exchange of a request that h2o reads no more of. */
static http_exchange *exchange_of(h2o_req_t *request)
{
    connection *owner = connection_of_request(request);
    http_exchange *exchange = is_http2(request) ? http2_upload_of(owner, request) : owner->arriving;
    if (exchange == NULL) {
        return exchange_new(owner, request);
    }
    if (exchange->upload.is_arriving) {
        exchange->upload.is_arriving = false;
        h2o_linklist_unlink(&exchange->link);
    }
    return exchange;
}

static int on_request(h2o_handler_t *handler, h2o_req_t *request)
{
    (void)handler;
    http_exchange *exchange = exchange_of(request);
    const http_engine *engine = exchange->connection->engine;
    h2o_linklist_insert(&exchange->connection->exchanges, &exchange->link);
    upload_complete(exchange);
    if (exchange->notes.status != 0) {
        http_reply(exchange, exchange->notes.status, exchange->upload.reply_type,
                   exchange->upload.reply_body);
    } else if (request->entity.len > engine->options.limits->max_body) {
        upload_refuse_as_too_large(exchange);
    } else {
        engine->options.on_request(exchange);
    }
    return 0;
}

static void send_as_problem(h2o_ostream_t *stream, h2o_req_t *request, h2o_iovec_t *pieces,
                            size_t count, h2o_send_state_t state)
{
    http_exchange *exchange = exchange_of(request);
    const http_engine *engine = exchange->connection->engine;
    int status = request->res.status;
    char detail[HTTP_DETAIL_SIZE] = "";
    if (status == 413) {
        engine_count(engine, METRIC_LIMIT_BODY);
        snprintf(detail, sizeof detail, TOO_LARGE, engine->options.limits->max_body);
    } else if (exchange->connection->head.refusal != NULL) {
        snprintf(detail, sizeof detail, "%s", exchange->connection->head.refusal);
    } else if (count > 0) {
        snprintf(detail, sizeof detail, "%.*s", (int)pieces->len, pieces->base);
    }
    if (!is_http2(request)) {
        upload_abandon(exchange->connection);
    }
    byte_buffer out = {0};
    lis_text document = http_copy(exchange, http_problem_document(&out, status, detail));
    byte_buffer_free(&out);
    request->res.headers.size = 0;
    exchange_describe_reply(exchange, status, HTTP_TEXT(HTTP_PROBLEM_TYPE));
    request->res.content_length = document.length;
    h2o_iovec_t body = h2o_iovec_init(document.data, document.length);
    h2o_ostream_send_next(stream, request, &body, count > 0 ? 1 : 0, state);
}

static void on_refusal(h2o_filter_t *filter, h2o_req_t *request, h2o_ostream_t **slot)
{
    (void)filter;
    h2o_add_ostream(request, sizeof(h2o_ostream_t), slot)->do_send = send_as_problem;
}

void exchange_register(h2o_pathconf_t *path, h2o_pathconf_t *refusals)
{
    h2o_create_handler(path, sizeof(h2o_handler_t))->on_req = on_request;
    h2o_create_filter(refusals, sizeof(h2o_filter_t))->on_setup_ostream = on_refusal;
}
