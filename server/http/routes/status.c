/* The routes that look nothing up: probes, metrics and the built-in files. */
#include "http/routes/route.h"
#include "http/text.h"
#include "http/worker.h"
#include "web/web.h"

#include <stdlib.h>

void route_health(const http_request *request)
{
    http_reply(request->exchange, 200, HTTP_TEXT("text/plain; charset=utf-8"), HTTP_TEXT("ok\n"));
}

/* A DNS outage does not count, as the cache and the tables still answer. */
void route_readiness(const http_request *request)
{
    if (request->worker->shared->phase == PHASE_SERVING) {
        route_health(request);
    } else {
        http_problem(request->exchange, 503, "the server is stopping");
    }
}

void route_metrics(const http_request *request)
{
    size_t length = 0;
    char *text = metrics_render(request->worker->shared->options.metrics, &length);
    if (text == NULL) {
        http_problem(request->exchange, 503, "out of memory");
        return;
    }
    http_reply(request->exchange, 200, HTTP_TEXT("text/plain; version=0.0.4; charset=utf-8"),
               http_copy(request->exchange, (lis_text){text, length}));
    free(text);
}

void route_file(const http_request *request)
{
    http_exchange *exchange = request->exchange;
    const web_file *file = web_file_find(request->subject.data, request->subject.length);
    http_add_header(exchange, HTTP_TEXT("etag"), http_text(file->etag));
    http_add_header(exchange, HTTP_TEXT("cache-control"), HTTP_TEXT("no-cache"));
    http_add_header(exchange, HTTP_TEXT("content-security-policy"),
                    http_text(web_content_security_policy));
    http_add_header(exchange, HTTP_TEXT("x-content-type-options"), HTTP_TEXT("nosniff"));
    http_add_header(exchange, HTTP_TEXT("referrer-policy"), HTTP_TEXT("no-referrer"));
    lis_text known = http_header(exchange, HTTP_TEXT("if-none-match"));
    bool unchanged =
        known.data != NULL && memmem(known.data, known.length, file->etag, strlen(file->etag));
    http_reply(exchange, unchanged ? 304 : 200, http_text(file->content_type),
               (lis_text){(const char *)file->bytes, file->length});
}
