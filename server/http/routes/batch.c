/* POST /v1/lis: a job whose chunks go out as the client takes them. */
#include "http/accept.h"
#include "http/routes/route.h"
#include "http/text.h"
#include "http/worker.h"

typedef struct batch {
    http_exchange *exchange;
    http_worker *worker;
    job *job;
    job_tally counted;
    uint64_t caller;
    output_format format;
    bool streaming;
    bool finished;
} batch;

static void count_progress(batch *self)
{
    http_worker *worker = self->worker;
    job_tally now = job_count(self->job);
    quota_charge(worker->shared->quota, self->caller, now.addresses - self->counted.addresses,
                 uv_now(&worker->loop));
    metrics_count_job(worker->metrics, &now, &self->counted);
}

static void finish(batch *self)
{
    self->finished = true;
    quota_finish(self->worker->shared->quota, self->caller);
}

static void on_sent(void *context)
{
    const batch *self = context;
    job_output_done(self->job);
}

static void on_output(void *context, const char *data, size_t length, bool last)
{
    batch *self = context;
    lis_text piece = {data, length};
    count_progress(self);
    if (last) {
        finish(self);
    }
    if (!self->streaming) {
        lis_text type = http_text(output_format_media_type(self->format));
        if (last) {
            http_reply(self->exchange, 200, type, piece);
            return;
        }
        self->streaming = true;
        http_stream_begin(self->exchange, type, on_sent, self);
    }
    http_stream_send(self->exchange, piece, last);
}

static void on_error(void *context, job_error error, const char *message)
{
    batch *self = context;
    finish(self);
    if (self->streaming) {
        http_stream_abort(self->exchange);
    } else if (error == JOB_TOO_MANY_ADDRESSES) {
        metrics_add(self->worker->metrics, METRIC_LIMIT_ADDRESSES, 1);
        http_problem(self->exchange, 413, "%s (max-addresses)", message);
    } else {
        http_problem(self->exchange, error == JOB_BAD_INPUT ? 400 : 503, "%s", message);
    }
}

static void release(void *state)
{
    batch *self = state;
    http_worker *worker = self->worker;
    if (self->job != NULL) {
        count_progress(self);
        job_close(self->job);
    }
    if (!self->finished) {
        finish(self);
        metrics_add(worker->metrics, METRIC_BATCHES_ABANDONED, 1);
    }
    quota_return(worker->shared->quota);
    metrics_add(worker->metrics, METRIC_BATCHES_OPEN, -1);
}

static bool choose_format(const http_request *request, output_format *format)
{
    lis_text name = request->parameters.format;
    if (name.data == NULL) {
        *format = http_preferred_format(http_header_list(request->exchange, HTTP_TEXT("accept")));
    } else if (!output_format_parse(name.data, name.length, format) || *format == FORMAT_TEXT) {
        http_problem(request->exchange, 400, "format must be json, ndjson or csv, not '%s'",
                     excerpt_of(name).text);
        return false;
    }
    if (*format == FORMAT_CSV && request->parameters.explain) {
        http_problem(request->exchange, 400, "explain=true needs format=json or format=ndjson");
        return false;
    }
    return true;
}

static bool is_granted(const http_request *request, quota_verdict verdict)
{
    static const struct {
        metric limit;
        int status;
        const char *detail;
    } refusals[] = {
        [QUOTA_SERVER_FULL] = {METRIC_LIMIT_BATCHES, 503,
                               "the server runs as many batches as it may (max-batches)"},
        [QUOTA_CLIENT_FULL] = {METRIC_LIMIT_CLIENT_BATCHES, 429,
                               "this client runs as many batches as it may (max-client-batches)"},
        [QUOTA_CLIENT_IN_DEBT] = {METRIC_LIMIT_CLIENT_ADDRESS_RATE, 429,
                                  "this client's batches came too fast (client-address-rate)"}};
    if (verdict.outcome == QUOTA_GRANTED) {
        return true;
    }
    metrics_add(request->worker->metrics, refusals[verdict.outcome].limit, 1);
    http_problem_with_wait(request->exchange, refusals[verdict.outcome].status,
                           verdict.wait_seconds, refusals[verdict.outcome].detail);
    return false;
}

void route_batch_screen(const http_request *request)
{
    http_worker *worker = request->worker;
    output_format format;
    if (choose_format(request, &format)) {
        is_granted(request,
                   quota_peek(worker->shared->quota, request->caller, uv_now(&worker->loop)));
    }
}

static job *start_job(batch *self, const http_request *request)
{
    const http_parameters *wishes = &request->parameters;
    const job_options options = {
        .format = self->format,
        .column = wishes->column.length > 0 ? http_copy(self->exchange, wishes->column).data : NULL,
        .max_addresses = self->worker->shared->options.limits.max_addresses,
        .deadline_ms = wishes->deadline_ms,
        .inquiry = {.lookup.explain = wishes->explain,
                    .flow = wishes->flow,
                    .verifier = wishes->verify ? request->verifier : NULL},
        .on_output = on_output,
        .on_error = on_error,
        .context = self};
    lis_text body = http_body(self->exchange);
    return job_start_body(&self->worker->loop, request->client, &options, body.data, body.length);
}

void route_batch(const http_request *request)
{
    http_worker *worker = request->worker;
    http_quota *quota = worker->shared->quota;
    output_format format;
    if (!choose_format(request, &format) ||
        !is_granted(request, quota_take(quota, request->caller, uv_now(&worker->loop)))) {
        return;
    }
    metrics_add(worker->metrics, METRIC_LIMIT_QUOTA_CLIENTS, (int64_t)quota_take_forgiven(quota));
    metrics_add(worker->metrics, METRIC_BATCHES_OPEN, 1);
    batch *self = http_state(request->exchange, sizeof *self, release);
    *self = (batch){.exchange = request->exchange,
                    .worker = worker,
                    .caller = request->caller,
                    .format = format};
    self->job = start_job(self, request);
    if (self->job == NULL) {
        on_error(self, JOB_OUT_OF_MEMORY, "out of memory");
    }
}
