/* Replies that come in pieces. One that breaks off must never look whole.
 *
 * Chunks and HTTP/2 mark a reply's end. HTTP/1.0 has only the close, so there a break is a reset.
 * A proxy that can pass on neither sends "Lisfind-Stream: no": the pieces are then gathered, and go
 * out under a Content-Length. */
#include "http/adapter/internal.h"

struct gathered_piece {
    struct gathered_piece *next;
    size_t length;
    char bytes[];
};

static void send_piece(http_exchange *exchange, lis_text piece, bool last)
{
    /* Even an empty piece goes as one buffer: with none, h2o ends the request inside the call. */
    h2o_iovec_t bytes = h2o_iovec_init(piece.data, piece.length);
    exchange->sending_since = uv_now(exchange->connection->engine->loop);
    exchange->stream.has_ended = last;
    h2o_send(exchange->request, &bytes, 1,
             last ? H2O_SEND_STATE_FINAL : H2O_SEND_STATE_IN_PROGRESS);
}

static void drop_first_piece(reply_stream *stream)
{
    struct gathered_piece *piece = stream->first;
    stream->first = piece->next;
    free(piece);
}

static void send_first_piece(http_exchange *exchange)
{
    const struct gathered_piece *piece = exchange->stream.first;
    send_piece(exchange, (lis_text){piece->bytes, piece->length}, piece->next == NULL);
}

static void on_proceed(h2o_generator_t *generator, h2o_req_t *request)
{
    (void)request;
    http_exchange *exchange = (http_exchange *)generator;
    exchange->sending_since = 0;
    if (exchange->stream.is_gathered) {
        drop_first_piece(&exchange->stream);
        send_first_piece(exchange);
    } else {
        exchange->stream.on_sent(exchange->stream.context);
    }
}

static void on_gathered(h2o_timeout_entry_t *entry)
{
    const reply_stream *stream = H2O_STRUCT_FROM_MEMBER(reply_stream, next_turn, entry);
    stream->on_sent(stream->context);
}

static void begin_reply(http_exchange *exchange)
{
    exchange->generator.proceed = on_proceed;
    exchange_describe_reply(exchange, 200, exchange->stream.content_type);
    h2o_start_response(exchange->request, &exchange->generator);
}

static void refuse_to_gather(http_exchange *exchange)
{
    exchange->request->res.headers.size = 0;
    upload_refuse_for_memory(exchange);
}

static void gather(http_exchange *exchange, lis_text piece)
{
    reply_stream *stream = &exchange->stream;
    upload_hold(exchange, exchange->held + piece.length);
    struct gathered_piece *copy =
        upload_is_over_budget(exchange->connection, exchange->held)
            ? NULL
            : upload_allocate(exchange->connection, sizeof *copy + piece.length);
    if (copy == NULL) {
        refuse_to_gather(exchange);
        return;
    }
    *copy = (struct gathered_piece){.length = piece.length};
    memcpy(copy->bytes, piece.data, piece.length);
    *(stream->first == NULL ? &stream->first : &stream->last->next) = copy;
    stream->last = copy;
    stream->length += piece.length;
}

static void send_gathered(http_exchange *exchange)
{
    exchange->request->res.content_length = exchange->stream.length;
    begin_reply(exchange);
    send_first_piece(exchange);
}

void http_stream_begin(http_exchange *exchange, lis_text content_type,
                       void (*on_sent)(void *context), void *context)
{
    bool is_gathered =
        http_text_is_any_case(http_header(exchange, HTTP_TEXT("lisfind-stream")), "no");
    exchange->stream =
        (reply_stream){.on_sent = on_sent,
                       .context = context,
                       .content_type = content_type,
                       .is_gathered = is_gathered,
                       .ends_by_close = !is_gathered && exchange->request->version == 0x100,
                       .next_turn.cb = on_gathered};
    if (exchange->stream.ends_by_close) {
        exchange->notes.last = true;
        shim_close_by_reset(exchange->connection, true);
    }
    if (!is_gathered) {
        begin_reply(exchange);
    }
}

void http_stream_send(http_exchange *exchange, lis_text piece, bool last)
{
    if (!exchange->stream.is_gathered) {
        send_piece(exchange, piece, last);
        return;
    }
    /* An empty last piece adds nothing, and over TLS it would break the connection. */
    if (piece.length > 0 || exchange->stream.first == NULL) {
        gather(exchange, piece);
    }
    if (exchange->notes.status != 0) {
        return;
    }
    if (last) {
        send_gathered(exchange);
    } else {
        h2o_context_t *context = &exchange->connection->engine->context;
        h2o_timeout_link(context->loop, &context->zero_timeout, &exchange->stream.next_turn);
    }
}

void http_stream_abort(http_exchange *exchange)
{
    if (is_http2(exchange->request)) {
        sweep_doom_stream(exchange);
    } else {
        shim_reset(exchange->connection);
        sweep_doom(exchange->connection);
    }
}

void stream_release(http_exchange *exchange)
{
    reply_stream *stream = &exchange->stream;
    h2o_timeout_unlink(&stream->next_turn);
    while (stream->first != NULL) {
        drop_first_piece(stream);
    }
    if (stream->ends_by_close && stream->has_ended) {
        shim_close_by_reset(exchange->connection, false);
    }
}
