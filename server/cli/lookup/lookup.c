#include "cli/cache_file.h"
#include "cli/console.h"
#include "cli/lookup/pipeline.h"
#include "cli/lookup/progress.h"
#include "settings/table.h"

#include <errno.h>
#include <fcntl.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

typedef struct single {
    result_writer writer;
    int exit_code;
} single;

static const char *conflict_in(const settings *values)
{
    if (values->arguments.count > 0 && values->lookup.input != NULL) {
        return "give addresses or --input, not both";
    }
    if (values->same_host && !values->lookup.domain) {
        return "--same-host needs --domain";
    }
    if (values->lookup.summary &&
        (values->lookup.keep || values->explain || values->format == FORMAT_CSV)) {
        return "--summary takes the place of the results, so it goes with neither --keep, "
               "--explain nor --format csv";
    }
    if (values->explain && values->format == FORMAT_CSV) {
        return "CSV has no place for the steps of --explain; choose another --format";
    }
    return NULL;
}

static void on_single_result(void *context, const lis_result *result)
{
    single *self = context;
    self->exit_code = print_as_list(result, self->writer);
}

/* One address is looked up as a call is, not as a batch: if a resolver is slow, the next is asked
 * too. */
static int look_up_one(finder *discovery, const settings *values, inquiry_options options)
{
    const char *text = values->arguments.items[0];
    uint32_t deadline_ms = values->lookup.deadline_ms;
    uint32_t verifying_ms = values->lookup.verify ? 2 * values->held.timeout_ms : 0;
    options.lookup.deadline_ms =
        deadline_ms > 0 ? deadline_ms : values->core.address_timeout_ms + verifying_ms;

    single self = {result_writer_new(values->format, discovery->client), EXIT_FAILED};
    self.writer.keeps_input = values->lookup.keep;
    inquiry waiting;
    uv_update_time(&discovery->loop);
    if (inquiry_start(&waiting, discovery->client, text, strlen(text), &options, on_single_result,
                      &self)) {
        uv_run(&discovery->loop, UV_RUN_DEFAULT);
    }
    return self.exit_code;
}

static bool can_draw(void)
{
    const char *terminal = getenv("TERM");
    return isatty(STDERR_FILENO) && (terminal == NULL || strcmp(terminal, "dumb") != 0);
}

/* Unless a format is asked for, a summary is a table for a person and JSON for a program. */
static output_format format_of(const settings *values)
{
    const setting *format = setting_find("format", strlen("format"));
    const bool is_default = values->layers[format - setting_table] == FROM_DEFAULT;
    return values->lookup.summary && is_default && !isatty(STDOUT_FILENO) ? FORMAT_JSON
                                                                          : values->format;
}

static int look_up_many(finder *discovery, const settings *values, inquiry_options options)
{
    const char *path = values->lookup.input;
    pipeline_input input = {values->arguments, STDIN_FILENO, "standard input", false};
    if (path != NULL && strcmp(path, "-") != 0) {
        input.name = path;
        input.descriptor = open(path, O_RDONLY | O_CLOEXEC);
        if (input.descriptor < 0) {
            return complain("cannot read %s: %s", path, strerror(errno));
        }
    }
    bool typed = input.addresses.count == 0 && isatty(input.descriptor);
    if (typed && can_draw()) {
        fprintf(stderr, "Type one %s a line. Ctrl-D ends.\n",
                values->lookup.domain ? "domain name" : "address");
    }
    input.show_progress = values->lookup.progress && !typed && can_draw();
    int code = pipeline_run(discovery, &input,
                            (job_options){.format = format_of(values),
                                          .keep = values->lookup.keep,
                                          .summary = values->lookup.summary,
                                          .terminal_width = terminal_width(STDOUT_FILENO),
                                          .column = values->column,
                                          .deadline_ms = values->lookup.deadline_ms,
                                          .inquiry = options});
    if (input.descriptor != STDIN_FILENO) {
        close(input.descriptor);
    }
    return code;
}

int run_lookup(settings *values)
{
    if (values->arguments.count == 1 && strcmp(values->arguments.items[0], "-") == 0 &&
        values->lookup.input == NULL) {
        values->arguments.count = 0;
    }
    lis_error error;
    const char *cache = values->cache_file;
    const char *conflict = conflict_in(values);
    if (conflict != NULL) {
        return complain("%s", conflict);
    }
    if (cache != NULL && !cache_file_check_kind(cache, &error)) {
        return complain("%s", error.message);
    }
    finder discovery;
    if (!finder_open(&discovery, values, values->lookup.verify)) {
        return EXIT_INVALID;
    }
    if (cache != NULL) {
        cache_file_load(discovery.core, cache);
    }
    const bool shows_best_uri_only =
        values->format == FORMAT_TEXT && !values->explain && !values->lookup.verify;
    inquiry_options options = {
        .lookup = {.domain = values->lookup.domain,
                   .same_host = values->same_host,
                   .explain = values->explain,
                   .shortcuts = shows_best_uri_only ? LIS_SHORTCUT_BEST_URI : 0},
        .flow = values->lookup.flow,
        .verifier = discovery.verifier};
    int code = values->arguments.count == 1 && !values->lookup.summary
                   ? look_up_one(&discovery, values, options)
                   : look_up_many(&discovery, values, options);
    if (cache != NULL) {
        cache_file_save(discovery.core, cache);
    }
    finder_close(&discovery);
    return code;
}
