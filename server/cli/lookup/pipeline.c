#include "cli/lookup/pipeline.h"

#include "cli/console.h"
#include "cli/lookup/progress.h"

#include <errno.h>
#include <fcntl.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

enum { READ_BYTES = 64 * 1024, PROGRESS_DELAY_MS = 300, PROGRESS_INTERVAL_MS = 100 };

typedef struct pipeline {
    uv_loop_t *loop;
    const pipeline_input *input;
    job *job;
    uv_poll_t readable;
    bool polls; /* a file is always ready, and cannot be polled */

    uv_work_t write;
    lis_text chunk; /* the writing thread's while `writing` */
    int write_fault;
    bool writing;
    bool mid_line;

    uv_timer_t redraw;
    progress bar;
    bool output_is_terminal;
    uint64_t start_ms;

    bool ended;
    int exit_code;
    lis_error error; /* why the input ended early, or empty */
    char bytes[READ_BYTES];
} pipeline;

static void raise_exit_code(pipeline *self, int code)
{
    self->exit_code = code > self->exit_code ? code : self->exit_code;
}

/* The job owns the chunk being written, so it closes only after the write. */
static void end(pipeline *self)
{
    self->ended = true;
    if (self->polls) {
        uv_poll_stop(&self->readable);
    }
    if (self->writing) {
        return;
    }
    if (self->job != NULL) {
        job_tally tally = job_count(self->job);
        for (unsigned status = 0; status < LIS_STATUS_COUNT; status++) {
            raise_exit_code(self, tally.by_status[status] > 0 ? exit_code_of(status) : EXIT_OK);
        }
        progress_finish(&self->bar, &tally, uv_now(self->loop) - self->start_ms);
        job_close(self->job);
    }
    uv_close((uv_handle_t *)&self->redraw, NULL);
    if (self->polls) {
        uv_close((uv_handle_t *)&self->readable, NULL);
    }
}

static void on_error(void *context, job_error error, const char *message)
{
    pipeline *self = context;
    fault(&self->error, "%s", message);
    raise_exit_code(self, error == JOB_OUT_OF_MEMORY ? EXIT_FAILED : EXIT_INVALID);
    end(self);
}

static void read_input(pipeline *self)
{
    ssize_t length = 0;
    do {
        length = read(self->input->descriptor, self->bytes, sizeof self->bytes);
    } while (length < 0 && errno == EINTR);

    if (length < 0 && errno == EAGAIN && self->polls) {
        return;
    }
    if (length < 0) {
        on_error(self, JOB_BAD_INPUT, strerror(errno));
        return;
    }
    if (self->polls) {
        uv_poll_stop(&self->readable);
    }
    job_feed(self->job, self->bytes, (size_t)length);
}

static void on_readable(uv_poll_t *handle, int status, int events)
{
    (void)status; /* the read reports it better */
    (void)events;
    read_input(handle->data);
}

static void on_input_wanted(void *context)
{
    pipeline *self = context;
    if (self->ended) {
        return;
    }
    if (self->polls) {
        uv_poll_start(&self->readable, UV_READABLE, on_readable);
    } else {
        read_input(self);
    }
}

static void write_chunk(uv_work_t *work)
{
    pipeline *self = work->data;
    self->write_fault = write_all(STDOUT_FILENO, self->chunk.data, self->chunk.length);
}

static void draw_progress(pipeline *self)
{
    if (!self->output_is_terminal || (!self->writing && !self->mid_line)) {
        job_tally tally = job_count(self->job);
        progress_draw(&self->bar, &tally, uv_now(self->loop) - self->start_ms);
    }
}

static void on_written(uv_work_t *work, int status)
{
    (void)status; /* never cancelled */
    pipeline *self = work->data;
    self->writing = false;
    if (self->ended || self->write_fault != 0) {
        end(self);
    } else {
        job_output_done(self->job);
    }
}

static void on_output(void *context, const char *data, size_t length, bool last)
{
    pipeline *self = context;
    if (self->output_is_terminal && length > 0) {
        progress_erase(&self->bar);
        self->mid_line = data[length - 1] != '\n';
    }
    self->chunk = (lis_text){data, length};
    self->writing = true;
    self->ended = self->ended || last;
    uv_queue_work(self->loop, &self->write, write_chunk, on_written);
}

static void on_redraw(uv_timer_t *timer)
{
    draw_progress(timer->data);
}

static void watch_input(pipeline *self)
{
    int descriptor = self->input->descriptor;
    int flags = fcntl(descriptor, F_GETFL);
    self->polls = uv_poll_init(self->loop, &self->readable, descriptor) == 0;
    self->readable.data = self;
    /* libuv made it non-blocking, which would outlast us in the shell that shares it. */
    fcntl(descriptor, F_SETFL, flags);

    struct stat status;
    if (fstat(descriptor, &status) == 0 && S_ISREG(status.st_mode)) {
        self->bar.total_bytes = (uint64_t)status.st_size;
    }
}

int pipeline_run(finder *discovery, const pipeline_input *input, job_options options)
{
    pipeline self = {.loop = &discovery->loop, .input = input, .write.data = &self};
    options.on_output = on_output;
    options.on_error = on_error;
    options.on_input_wanted = on_input_wanted;
    options.context = &self;

    uv_update_time(self.loop);
    self.start_ms = uv_now(self.loop);
    self.output_is_terminal = isatty(STDOUT_FILENO);
    uv_timer_init(self.loop, &self.redraw);
    self.redraw.data = &self;
    if (input->show_progress) {
        uv_timer_start(&self.redraw, on_redraw, PROGRESS_DELAY_MS, PROGRESS_INTERVAL_MS);
    }
    if (input->addresses.count > 0) {
        self.job = job_start_list(self.loop, discovery->client, &options, input->addresses);
    } else {
        watch_input(&self);
        self.job = job_start_fed(self.loop, discovery->client, &options);
    }
    if (self.job == NULL) {
        on_error(&self, JOB_OUT_OF_MEMORY, "out of memory");
    }
    uv_run(self.loop, UV_RUN_DEFAULT);

    if (self.error.message[0] != '\0') {
        complain("%s: %s", input->name, self.error.message);
    }
    return self.write_fault != 0 ? complain_of_output(self.write_fault) : self.exit_code;
}
