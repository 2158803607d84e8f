/* GET /v1/lis and GET /v1/domain: one look-up, one result. */
#include "http/routes/lookup.h"
#include "http/text.h"
#include "http/worker.h"

static void reply_as_text(http_exchange *exchange, int status, const lis_result *result)
{
    lis_text uri =
        result->uris != NULL ? http_copy(exchange, result->uris->uris[0]) : HTTP_TEXT("");
    http_reply(exchange, status, HTTP_TEXT("text/plain; charset=utf-8"), uri);
}

static void reply_as_json(http_exchange *exchange, int status, const lis_result *result)
{
    http_worker *worker = http_notes_of(exchange)->worker;
    byte_buffer *out = &worker->scratch;
    out->length = 0;
    result_writer writer = result_writer_new(FORMAT_NDJSON, worker->client);
    result_writer_write(&writer, out, result, NULL, 1);
    if (out->failed) {
        byte_buffer_free(out);
        http_problem(exchange, 503, "out of memory");
        return;
    }
    http_reply(exchange, status, HTTP_TEXT("application/json"),
               http_copy(exchange, (lis_text){out->data, out->length}));
}

static void reply(http_exchange *exchange, const lis_result *result)
{
    static const int statuses[LIS_STATUS_COUNT] = {
        [LIS_FOUND] = 200, [LIS_NOT_FOUND] = 404, [LIS_FAILED] = 503, [LIS_INVALID] = 400};
    if (result->status == LIS_FAILED) {
        http_add_header(exchange, HTTP_TEXT("retry-after"), HTTP_TEXT("1"));
    }
    if (http_notes_of(exchange)->bare_errors) {
        reply_as_text(exchange, statuses[result->status], result);
    } else {
        reply_as_json(exchange, statuses[result->status], result);
    }
}

static bool check_format(const http_request *request)
{
    lis_text format = request->parameters.format;
    bool text = http_text_is(format, "text");
    if (format.data != NULL && !text && !http_text_is(format, "json")) {
        http_problem(request->exchange, 400, "format must be json or text, not '%s'",
                     excerpt_of(format).text);
        return false;
    }
    if (text && request->parameters.explain) {
        http_problem(request->exchange, 400, "explain=true needs format=json");
        return false;
    }
    return true;
}

static void look_up(const http_request *request, lis_text text, bool domain)
{
    if (check_format(request)) {
        http_request asked = *request;
        asked.parameters.best_uri_only = http_text_is(request->parameters.format, "text");
        http_look_up(&asked, text, domain, reply);
    }
}

void route_address(const http_request *request)
{
    lis_text address =
        request->subject.data != NULL ? request->subject : request->parameters.address;
    if (address.data == NULL) {
        http_problem(request->exchange, 400,
                     "give an address, as /v1/lis/ADDRESS or /v1/lis?address=ADDRESS");
        return;
    }
    look_up(request, address, false);
}

void route_domain(const http_request *request)
{
    look_up(request, request->subject, true);
}
