#include "log/log.h"
#include "metrics/render.h"
#include "metrics/tables.h"

#include <stdlib.h>
#include <uv.h>

static void read_process(metrics_snapshot *snapshot)
{
    size_t resident = 0;
    if (uv_resident_set_memory(&resident) == 0) {
        snapshot->resident_bytes = resident;
    }
    struct timespec used;
    if (clock_gettime(CLOCK_PROCESS_CPUTIME_ID, &used) == 0) {
        snapshot->cpu_seconds = (double)used.tv_sec + (double)used.tv_nsec / 1e9;
    }
}

char *metrics_render(metrics_registry *registry, size_t *length)
{
    metrics_snapshot snapshot = {.log_dropped = log_dropped()};
    metrics_sum(registry, &snapshot);
    lis_core_stats(registry->core, &snapshot.core);
    if (registry->held != NULL) {
        lis_held_get_stats(registry->held, &snapshot.held);
    }
    read_process(&snapshot);

    char *text = NULL;
    FILE *out = open_memstream(&text, length);
    if (out == NULL) {
        return NULL;
    }
    metrics_print(out, &snapshot);
    metrics_print_tables(out, registry->core);
    bool failed = ferror(out) != 0;
    if (fclose(out) != 0 || failed) {
        free(text);
        return NULL;
    }
    return text;
}
