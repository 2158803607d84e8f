#include "jobs/job.h"

#include "formats/write/kept.h"
#include "jobs/intake.h"
#include "jobs/singles.h"

#include <stdlib.h>
#include <string.h>
#include <uv.h>

enum {
    SLICE = 256,              /* addresses a call to discovery */
    CHUNK_BYTES = 512 * 1024, /* output is handed over, and the job pauses, past this much */
    TURN_NS = 500 * 1000,     /* after this long, the loop's other work gets its turn */
    LINGER_MS = 10,           /* a small chunk waits this long for more results from DNS */
    PAUSE_MS = 50,            /* fed input that stops for this long has paused */
    HEARTBEAT_MS = 2000       /* until a body's summary is ready, a space keeps proxies waiting */
};

struct job {
    job_options options;
    char *column;
    uint64_t deadline; /* by the loop's clock */
    uv_idle_t turn;
    uv_timer_t linger;
    uv_timer_t silence; /* of fed input, or of a body's summary */
    unsigned open_handles;

    intake input;
    lis_batch *batch; /* one of these two is NULL */
    singles *singles;
    output results;
    batch_summary summary;
    byte_buffer chunk; /* the caller's while `chunk_is_out` */

    bool has_begun;
    bool has_ended; /* all results are written */
    bool asked_for_input;
    bool chunk_is_out;
    bool has_lingered;
    bool is_over; /* no callback is left to make */
};

static void on_turn(uv_idle_t *handle);

static void wake(void *context)
{
    job *self = context;
    if (!self->is_over) {
        uv_idle_start(&self->turn, on_turn);
    }
}

static void on_lingered(uv_timer_t *handle)
{
    job *self = handle->data;
    self->has_lingered = true;
    wake(self);
}

static void on_input_paused(uv_timer_t *handle)
{
    job *self = handle->data;
    intake_pause(&self->input);
    wake(self);
}

static void on_heartbeat(uv_timer_t *handle)
{
    job *self = handle->data;
    if (self->has_begun && !self->has_ended) {
        byte_buffer_append(&self->results.bytes, " ", 1);
        wake(self);
    }
}

static bool on_note(void *context, const entry_note *note)
{
    job *self = context;
    notes_add(&self->results.notes, note, self->options.format);
    return notes_size(&self->results.notes) < MAX_NOTE_BYTES;
}

/* ---- Discovery, by a lis_batch or by single look-ups ---- */

static void on_results(void *context, const lis_result *results, size_t count)
{
    job *self = context;
    /* A long batch will fill a chunk, and growing there by steps would copy it all again. */
    if (self->input.offered_count >= SLICE && !self->options.summary &&
        self->results.bytes.capacity < CHUNK_BYTES) {
        byte_buffer_reserve(&self->results.bytes, CHUNK_BYTES + CHUNK_BYTES / 4);
    }
    output_write(&self->results, results, count);
}

static bool open_discovery(job *self, lis_client *client)
{
    const inquiry_options *each = &self->options.inquiry;
    if (each->verifier != NULL || each->lookup.explain || each->lookup.domain ||
        each->lookup.skip_tables || each->lookup.shorter_than != 0) {
        self->singles = singles_open(&(singles_options){client, *each, &self->results, wake, self});
        return self->singles != NULL;
    }
    self->batch = lis_batch_open(client, &(lis_batch_options){
                                             .on_results = on_results,
                                             .on_ready = wake,
                                             .context = self,
                                             .deadline_ms = self->options.deadline_ms,
                                             .shortcuts = each->lookup.shortcuts,
                                         });
    return self->batch != NULL;
}

/* At least 1 with a deadline, as 0 means none. */
static uint32_t time_left_ms(const job *self)
{
    const uint64_t now = uv_now(self->turn.loop);
    return self->options.deadline_ms == 0 ? 0
           : now < self->deadline         ? (uint32_t)(self->deadline - now)
                                          : 1;
}

static size_t push(job *self)
{
    intake *input = &self->input;
    const size_t count = input->offered_count < SLICE ? input->offered_count : SLICE;
    const size_t taken = self->batch != NULL ? lis_batch_push(self->batch, input->offered, count)
                                             : singles_push(self->singles, input->offered, count,
                                                            time_left_ms(self));
    input->offered += taken;
    input->offered_count -= taken;
    self->results.tally.addresses += taken;
    return taken;
}

static size_t drain(job *self)
{
    return self->batch != NULL ? lis_batch_drain(self->batch, SLICE) : singles_drain(self->singles);
}

static size_t waiting(const job *self)
{
    return self->batch != NULL ? lis_batch_waiting(self->batch) : singles_waiting(self->singles);
}

/* ---- One turn on the loop ---- */

/* Called only once there is an address or the input has ended, so refused input gives no output. */
static void begin_output(job *self)
{
    output *results = &self->results;
    if (!self->has_begun && !self->options.summary) {
        const fields *headings = &self->input.reader.found.kept_headings;
        results->writer.kept_columns = headings->count;
        if (self->options.format == FORMAT_CSV) {
            write_kept_headings(&results->bytes, headings, results->writer.as_client != NULL);
        }
        result_writer_begin(&results->writer, &results->bytes);
    }
    self->has_begun = true;
}

static void end_output(job *self)
{
    begin_output(self);
    if (!self->options.summary) {
        result_writer_end(&self->results.writer, &self->results.bytes);
    } else if (self->options.format == FORMAT_TEXT) {
        summary_write_table(&self->summary, &self->results.bytes, self->options.terminal_width);
    } else {
        summary_write_json(&self->summary, &self->results.bytes);
    }
    self->has_ended = true;
}

/* Returns whether anything moved. */
static bool step(job *self)
{
    intake *input = &self->input;
    bool moved = drain(self) > 0;
    if (input->offered_count == 0 && input->status == READ_ON &&
        notes_size(&self->results.notes) < MAX_NOTE_BYTES) {
        intake_advance(input);
        moved = true;
    }
    if (self->results.notes.bytes.failed) {
        self->results.bytes.failed = true;
        return false;
    }
    if (input->offered_count > 0) {
        begin_output(self);
        moved = push(self) > 0 || moved;
    }
    return moved;
}

static bool is_full(const job *self)
{
    return self->results.bytes.length >= CHUNK_BYTES;
}

/* Returns false when it had to stop for DNS, input or the caller, and true when time ran out. */
static bool work(job *self)
{
    const uint64_t end = uv_hrtime() + TURN_NS;
    while (!is_full(self) && step(self)) {
        self->results.tally.output_limit_hits += is_full(self) && self->chunk_is_out;
        if (uv_hrtime() >= end) {
            return true;
        }
    }
    return false;
}

static void stop(job *self)
{
    self->is_over = true;
    uv_idle_stop(&self->turn);
    uv_timer_stop(&self->linger);
    uv_timer_stop(&self->silence);
}

static void fail(job *self, job_error error, const char *message)
{
    stop(self);
    self->options.on_error(self->options.context, error, message);
}

static void swap_buffers(job *self)
{
    const byte_buffer spare = self->chunk;
    self->chunk = self->results.bytes;
    self->results.bytes = spare;
    self->results.bytes.length = 0;
}

static void hand_over(job *self)
{
    swap_buffers(self);
    self->chunk_is_out = true;
    self->has_lingered = false;
    uv_timer_stop(&self->linger);
    if (self->has_ended) {
        stop(self);
    }
    self->options.on_output(self->options.context, self->chunk.length > 0 ? self->chunk.data : "",
                            self->chunk.length, self->has_ended);
}

/* Gives a chunk or an error, if one is due, to a caller that holds no chunk. `is_quiet` means that
 * no result can come without more input. */
static void deliver(job *self, bool is_quiet)
{
    const intake *input = &self->input;
    const bool has_bytes = self->results.bytes.length > 0 &&
                           (self->results.tally.results > 0 || self->options.summary);
    if (self->results.bytes.failed || (is_quiet && input->status == READ_NO_MEMORY)) {
        fail(self, JOB_OUT_OF_MEMORY, "out of memory");
    } else if (self->has_ended || is_full(self) ||
               (has_bytes && (is_quiet || self->has_lingered))) {
        hand_over(self);
    } else if (is_quiet && input->status == READ_REFUSED) {
        fail(self,
             input->has_too_many                ? JOB_TOO_MANY_ADDRESSES
             : input->reader.input.is_too_large ? JOB_TOO_LARGE
                                                : JOB_BAD_INPUT,
             input->reader.error.cause.message);
    } else if (has_bytes && !uv_is_active((uv_handle_t *)&self->linger)) {
        uv_timer_start(&self->linger, on_lingered, LINGER_MS, 0);
    }
}

static void on_turn(uv_idle_t *handle)
{
    job *self = handle->data;
    const intake *input = &self->input;
    const bool has_more = work(self);
    /* A full chunk that leaves now makes room for the next. */
    if (!has_more && (!is_full(self) || self->chunk_is_out)) {
        uv_idle_stop(handle);
    }

    const bool is_exhausted = input->offered_count == 0 && input->status != READ_ON;
    const bool is_quiet = is_exhausted && waiting(self) == 0;
    if (is_quiet && input->status == READ_ENDED && !self->has_ended) {
        end_output(self);
    }
    if (!self->chunk_is_out) {
        deliver(self, is_quiet);
    }
    if (!self->is_over && input->status == READ_NEEDS_INPUT && !self->asked_for_input) {
        self->asked_for_input = true;
        if (reader_is_sampling(&input->reader)) {
            uv_timer_start(&self->silence, on_input_paused, PAUSE_MS, 0);
        }
        self->options.on_input_wanted(self->options.context);
    }
}

/* ---- The caller's side ---- */

static void prepare_reading(job *self)
{
    const job_options *options = &self->options;
    self->input.options = (read_options){
        .column = self->column,
        .kind = options->inquiry.lookup.domain ? COLUMN_OF_DOMAINS : COLUMN_OF_ADDRESSES,
        .keep = !options->keep                           ? KEEP_NOTHING
                : output_format_is_json(options->format) ? KEEP_FIELDS
                                                         : KEEP_COLUMNS};
    self->input.on_note = options->summary ? NULL : on_note;
    self->input.context = self;
}

static job *job_new(uv_loop_t *loop, lis_client *client, const job_options *options)
{
    job *self = calloc(1, sizeof *self);
    if (self == NULL) {
        return NULL;
    }
    self->options = *options;
    self->results.writer = result_writer_new(options->format, client);
    self->results.writer.keeps_input = options->keep;
    self->summary.as_client = client;
    self->results.summary = options->summary ? &self->summary : NULL;
    self->deadline = uv_now(loop) + options->deadline_ms;
    self->column = options->column == NULL ? NULL : strdup(options->column);
    if ((options->column != NULL && self->column == NULL) || !open_discovery(self, client)) {
        free(self->column);
        free(self);
        return NULL;
    }
    prepare_reading(self);
    uv_idle_init(loop, &self->turn);
    uv_timer_init(loop, &self->linger);
    uv_timer_init(loop, &self->silence);
    self->turn.data = self;
    self->linger.data = self;
    self->silence.data = self;
    self->open_handles = 3;
    wake(self);
    return self;
}

job *job_start_body(uv_loop_t *loop, lis_client *client, const job_options *options,
                    const char *body, size_t length)
{
    job *self = job_new(loop, client, options);
    if (self != NULL) {
        intake_open_body(&self->input, (lis_text){body, length}, options->max_addresses,
                         options->max_unpacked);
        if (options->summary) {
            uv_timer_start(&self->silence, on_heartbeat, HEARTBEAT_MS, HEARTBEAT_MS);
        }
    }
    return self;
}

job *job_start_fed(uv_loop_t *loop, lis_client *client, const job_options *options)
{
    job *self = job_new(loop, client, options);
    if (self != NULL) {
        intake_open_fed(&self->input);
    }
    return self;
}

job *job_start_list(uv_loop_t *loop, lis_client *client, const job_options *options,
                    lis_strings addresses)
{
    job *self = job_new(loop, client, options);
    if (self != NULL) {
        intake_open_list(&self->input, addresses);
    }
    return self;
}

void job_feed(job *self, const char *data, size_t length)
{
    self->asked_for_input = false;
    uv_timer_stop(&self->silence);
    intake_feed(&self->input, (lis_text){data, length});
    wake(self);
}

void job_output_done(job *self)
{
    self->chunk_is_out = false;
    /* The bytes just sent are still in the processor's cache, so fill them again if we can. */
    if (self->results.bytes.length == 0 && !self->results.bytes.failed) {
        swap_buffers(self);
    }
    wake(self);
}

size_t job_size(const job *self)
{
    return self->input.counted;
}

const char *job_rival_column(const job *self, unsigned which)
{
    const char *picker = self->input.reader.error.columns[which].text;
    return picker[0] != '\0' ? picker : NULL;
}

job_tally job_count(const job *self)
{
    job_tally tally = self->results.tally;
    tally.input_bytes = self->input.bytes_read;
    return tally;
}

static void on_handle_closed(uv_handle_t *handle)
{
    job *self = handle->data;
    if (--self->open_handles == 0) {
        intake_free(&self->input);
        output_free(&self->results);
        summary_free(&self->summary);
        byte_buffer_free(&self->chunk);
        free(self->column);
        free(self);
    }
}

void job_close(job *self)
{
    stop(self);
    if (self->batch != NULL) {
        lis_batch_close(self->batch);
    } else {
        singles_close(self->singles);
    }
    uv_close((uv_handle_t *)&self->turn, on_handle_closed);
    uv_close((uv_handle_t *)&self->linger, on_handle_closed);
    uv_close((uv_handle_t *)&self->silence, on_handle_closed);
}
