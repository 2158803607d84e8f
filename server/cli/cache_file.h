/* --cache-file: loading at the start, and saving off the loops. Trouble with the file is logged and
 * never stops a look-up. Paths stay the caller's. */
#ifndef LISFIND_CLI_CACHE_FILE_H
#define LISFIND_CLI_CACHE_FILE_H

#include "metrics/metrics.h"

#include <uv.h>

/* Refuses a path that is no regular file, such as /dev/null, which a save would replace. */
bool cache_file_check_kind(const char *path, lis_error *error);
bool cache_file_check_folder(const char *path, lis_error *error);

/* Renames a damaged file to PATH.damaged. Returns true when a cache was loaded. */
bool cache_file_load(lis_core *core, const char *path);
bool cache_file_save(lis_core *core, const char *path);

/* A thread that saves at intervals. Set the first four fields, then start it. */
typedef struct cache_saver {
    lis_core *core;
    const char *path;
    metrics_shard *metrics;
    uint32_t interval_seconds;
    uv_thread_t thread;
    uv_mutex_t lock;
    uv_cond_t wake;
    bool running;
} cache_saver;

bool cache_saver_start(cache_saver *saver);
/* Waits for a save in progress. Accepts a zeroed saver that was never started. */
void cache_saver_stop(cache_saver *saver);

#endif
