/* POST /v1/lis: a job whose chunks go out as the client takes them. */
#include "base/characters.h"
#include "base/escape.h"
#include "http/accept.h"
#include "http/routes/route.h"
#include "http/text.h"
#include "http/worker.h"

#include <stdio.h>

enum { MAX_PREAMBLE = 4096 };

typedef struct batch {
    http_exchange *exchange;
    http_worker *worker;
    job *job;
    job_tally counted;
    uint64_t caller;
    output_format format;
    bool is_summary;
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

/* Lets any client check that it got the whole reply. */
static void announce_result_count(const batch *self)
{
    char count[sizeof "18446744073709551615"];
    snprintf(count, sizeof count, "%zu", job_size(self->job));
    http_add_header(self->exchange, HTTP_TEXT("lisfind-result-count"), http_text(count));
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
        if (!self->is_summary) {
            announce_result_count(self);
        }
        if (last) {
            http_reply(self->exchange, 200, type, piece);
            return;
        }
        self->streaming = true;
        http_stream_begin(self->exchange, type, on_sent, self);
    }
    http_stream_send(self->exchange, piece, last);
}

/* The problem's member "columns" has a value of column= for each of the two. */
static void refuse_columns(const batch *self, const char *message)
{
    byte_buffer out = {0};
    http_problem_document(&out, 400, message);
    const char *brace = out.failed ? NULL : memrchr(out.data, '}', out.length);
    out.length = brace != NULL ? (size_t)(brace - out.data) : 0;
    for (unsigned which = 0; which < 2; which++) {
        const char *picker = job_rival_column(self->job, which);
        byte_buffer_append_string(&out, which == 0 ? ",\"columns\":[" : ",");
        write_json_string(&out, picker, strlen(picker));
    }
    byte_buffer_append_string(&out, "]}\n");
    if (out.failed) {
        http_problem(self->exchange, 400, "%s", message);
    } else {
        http_reply(self->exchange, 400, HTTP_TEXT(HTTP_PROBLEM_TYPE),
                   http_copy(self->exchange, text_of_buffer(&out)));
    }
    byte_buffer_free(&out);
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
    } else if (error == JOB_TOO_LARGE) {
        metrics_add(self->worker->metrics, METRIC_LIMIT_BODY, 1);
        http_problem(self->exchange, 413, "%s (max-body)", message);
    } else if (error == JOB_BAD_INPUT && job_rival_column(self->job, 0) != NULL) {
        refuse_columns(self, message);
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
    const http_parameters *wishes = &request->parameters;
    lis_text name = wishes->format;
    if (name.data == NULL) {
        *format = http_preferred_format(http_header_list(request->exchange, HTTP_TEXT("accept")));
    } else if (!output_format_parse(name.data, name.length, format) || *format == FORMAT_TEXT) {
        http_problem(request->exchange, 400, "format must be json, ndjson or csv, not '%s'",
                     excerpt_of(name).text);
        return false;
    }
    if (wishes->summary) {
        if (wishes->keep || wishes->explain || (name.data != NULL && *format == FORMAT_CSV)) {
            http_problem(request->exchange, 400,
                         "summary=true gives one JSON object in place of the results, so it goes "
                         "with neither keep, explain nor format=csv");
            return false;
        }
        *format = *format == FORMAT_CSV ? FORMAT_JSON : *format;
    }
    if (*format == FORMAT_CSV && wishes->explain) {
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

/* The reader knows a form by its first boundary, so any preamble before that is dropped. */
static lis_text without_preamble(lis_text body, lis_text content_type)
{
    if (!starts_with(content_type, "multipart/") || starts_with(body, "--")) {
        return body;
    }
    while (content_type.length > 0) {
        lis_text value = take_until(&content_type, ';');
        if (is_word(without_space(take_until(&value, '=')), "boundary") && body.length > 0) {
            value = without_quotes(without_space(value));
            char line[80];
            snprintf(line, sizeof line, "\n--%.*s", (int)value.length, value.data);
            const char *first =
                memmem(body.data, text_up_to(body, MAX_PREAMBLE).length, line, strlen(line));
            return first != NULL ? text_between(first + 1, end_of(body)) : body;
        }
    }
    return body;
}

static job *start_job(batch *self, const http_request *request)
{
    const http_parameters *wishes = &request->parameters;
    const job_options options = {
        .format = self->format,
        .column = wishes->column.length > 0 ? http_copy(self->exchange, wishes->column).data : NULL,
        .max_addresses = self->worker->shared->options.limits.max_addresses,
        .max_unpacked = self->worker->shared->options.limits.max_body,
        .keep = wishes->keep,
        .summary = wishes->summary,
        .deadline_ms = wishes->deadline_ms,
        .inquiry = {.lookup.explain = wishes->explain,
                    .flow = wishes->flow,
                    .verifier = wishes->verify ? request->verifier : NULL},
        .on_output = on_output,
        .on_error = on_error,
        .context = self};
    lis_text body = without_preamble(http_body(self->exchange),
                                     http_header(self->exchange, HTTP_TEXT("content-type")));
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
                    .format = format,
                    .is_summary = request->parameters.summary};
    self->job = start_job(self, request);
    if (self->job == NULL) {
        on_error(self, JOB_OUT_OF_MEMORY, "out of memory");
    }
}
