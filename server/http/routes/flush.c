/* POST /v1/cache/flush, on the admin listener. The walk of the cache runs off the loop. */
#include "http/routes/route.h"
#include "http/text.h"
#include "http/worker.h"
#include "log/log.h"

#include <stdio.h>
#include <stdlib.h>

/* Frees itself when done, as it may outlast the exchange. */
typedef struct flush {
    uv_work_t work;
    http_worker *worker;
    http_exchange *exchange; /* NULL once the client has left */
    struct flush **link;     /* the exchange's state, which points here until the end */
    lis_prefix prefix;
    bool everything;
    size_t names;
} flush;

static void run_flush(uv_work_t *work)
{
    flush *self = (flush *)work;
    self->names =
        lis_core_flush(self->worker->shared->core, self->everything ? NULL : &self->prefix);
}

static void on_flushed(uv_work_t *work, int status)
{
    (void)status;
    flush *self = (flush *)work;
    char prefix[LIS_PREFIX_TEXT_SIZE] = "all";
    if (!self->everything) {
        lis_prefix_format(&self->prefix.address, self->prefix.length, prefix);
    }
    metrics_add(self->worker->metrics, METRIC_CACHE_FLUSHES, 1);
    log_info("cache flushed", LOG_NUMBER("names", self->names),
             LOG_PERSONAL("prefix", prefix, strlen(prefix)));
    if (self->exchange != NULL) {
        char body[48];
        snprintf(body, sizeof body, "{\"flushed\":%zu}\n", self->names);
        *self->link = NULL;
        http_reply(self->exchange, 200, HTTP_TEXT("application/json"),
                   http_copy(self->exchange, http_text(body)));
    }
    free(self);
}

static void release(void *state)
{
    flush *self = *(flush **)state;
    if (self != NULL) {
        self->exchange = NULL;
    }
}

static bool read_request(const http_request *request, flush *wanted)
{
    /* Any web page can make a browser post to loopback, but not without this header. */
    if (http_header(request->exchange, HTTP_TEXT("origin")).data != NULL) {
        http_problem(request->exchange, 403, "a browser may not flush the cache");
        return false;
    }
    lis_text text = request->parameters.prefix;
    lis_error error = {"give prefix=PREFIX or prefix=all"};
    wanted->everything = http_text_is(text, "all");
    if (wanted->everything ||
        (text.length > 0 && lis_prefix_parse(text.data, text.length, &wanted->prefix, &error))) {
        return true;
    }
    http_problem(request->exchange, 400, "%s", error.message);
    return false;
}

void route_flush(const http_request *request)
{
    flush wanted = {.worker = request->worker, .exchange = request->exchange};
    if (!read_request(request, &wanted)) {
        return;
    }
    flush *self = malloc(sizeof *self);
    if (self == NULL) {
        http_problem(request->exchange, 503, "out of memory");
        return;
    }
    *self = wanted;
    self->link = http_state(request->exchange, sizeof(flush *), release);
    *self->link = self;
    uv_queue_work(&request->worker->loop, &self->work, run_flush, on_flushed);
}
