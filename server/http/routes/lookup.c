#include "http/routes/lookup.h"

#include "http/worker.h"

typedef struct lookup {
    http_exchange *exchange;
    http_result_fn reply;
    inquiry inquiry;
    bool waiting;
} lookup;

static void on_result(void *context, const lis_result *result)
{
    lookup *self = context;
    self->waiting = false;
    metrics_count_result(http_notes_of(self->exchange)->worker->metrics, result);
    self->reply(self->exchange, result);
}

static void release(void *state)
{
    lookup *self = *(lookup **)state;
    if (self->waiting) {
        inquiry_cancel(&self->inquiry);
    }
}

void http_look_up(const http_request *request, lis_text text, bool domain, http_result_fn reply)
{
    const http_parameters *wishes = &request->parameters;
    const uint32_t usual_ms = request->worker->shared->options.deadline_ms;
    const bool takes_shortcut = wishes->best_uri_only && !wishes->verify && !wishes->explain;
    const inquiry_options options = {
        .lookup = {.deadline_ms = wishes->deadline_ms != 0 ? wishes->deadline_ms : usual_ms,
                   .domain = domain,
                   .same_host = wishes->same_host,
                   .explain = wishes->explain,
                   .shortcuts = takes_shortcut ? LIS_SHORTCUT_BEST_URI : 0},
        .flow = wishes->flow,
        .verifier = wishes->verify ? request->verifier : NULL};
    lookup *self = http_alloc(request->exchange, sizeof *self);
    *self = (lookup){.exchange = request->exchange, .reply = reply};
    self->waiting = inquiry_start(&self->inquiry, request->client, text.data, text.length, &options,
                                  on_result, self);
    /* Registered only for a look-up that waits, which spares a cached answer an allocation. */
    if (self->waiting) {
        *(lookup **)http_state(request->exchange, sizeof(lookup *), release) = self;
    }
}
