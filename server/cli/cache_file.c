#include "cli/cache_file.h"

#include "cli/console.h"
#include "log/log.h"

#include <errno.h>
#include <libgen.h>
#include <limits.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

bool cache_file_check_kind(const char *path, lis_error *error)
{
    struct stat status;
    return stat(path, &status) != 0 || S_ISREG(status.st_mode) ||
           fault(error, "the cache file %s is not a regular file", path);
}

bool cache_file_check_folder(const char *path, lis_error *error)
{
    char copy[PATH_MAX];
    snprintf(copy, sizeof copy, "%s", path);
    const char *folder = dirname(copy);
    return access(folder, W_OK | X_OK) == 0 ||
           fault(error, "cannot write the cache file in %s: %s", folder, strerror(errno));
}

static void set_aside(const char *path, const char *cause)
{
    char aside[PATH_MAX + sizeof ".damaged"];
    snprintf(aside, sizeof aside, "%s.damaged", path);
    if (rename(path, aside) == 0) {
        log_warning("cache file is damaged and was set aside", LOG_TEXT("path", aside),
                    LOG_TEXT("cause", cause));
    } else {
        log_warning("cache file is damaged and cannot be set aside", LOG_TEXT("path", path),
                    LOG_TEXT("cause", cause), LOG_TEXT("error", strerror(errno)));
    }
}

bool cache_file_load(lis_core *core, const char *path)
{
    lis_error error = {""};
    lis_load_outcome outcome = lis_core_load(core, path, &error);
    if (outcome == LIS_LOAD_DAMAGED) {
        set_aside(path, error.message);
    } else if (outcome == LIS_LOAD_UNREADABLE) {
        log_warning("cannot read the cache file", LOG_TEXT("cause", error.message));
    }
    return outcome == LIS_LOAD_DONE;
}

bool cache_file_save(lis_core *core, const char *path)
{
    lis_error error;
    if (!lis_core_save(core, path, &error)) {
        log_warning("cannot save the cache", LOG_TEXT("cause", error.message));
        return false;
    }
    log_debug("cache saved", LOG_TEXT("path", path));
    return true;
}

static void save_at_intervals(void *context)
{
    cache_saver *saver = context;
    uint64_t interval = saver->interval_seconds * 1000000000ULL;
    uv_mutex_lock(&saver->lock);
    while (saver->running) {
        if (uv_cond_timedwait(&saver->wake, &saver->lock, interval) == UV_ETIMEDOUT) {
            bool saved = cache_file_save(saver->core, saver->path);
            metrics_add(saver->metrics, saved ? METRIC_CACHE_SAVES_DONE : METRIC_CACHE_SAVES_FAILED,
                        1);
        }
    }
    uv_mutex_unlock(&saver->lock);
}

bool cache_saver_start(cache_saver *saver)
{
    if (saver->metrics == NULL || uv_mutex_init(&saver->lock) != 0 ||
        uv_cond_init(&saver->wake) != 0) {
        return false;
    }
    saver->running = true;
    if (uv_thread_create(&saver->thread, save_at_intervals, saver) != 0) {
        saver->running = false;
        return false;
    }
    return true;
}

void cache_saver_stop(cache_saver *saver)
{
    if (!saver->running) {
        return;
    }
    uv_mutex_lock(&saver->lock);
    saver->running = false;
    uv_cond_signal(&saver->wake);
    uv_mutex_unlock(&saver->lock);
    uv_thread_join(&saver->thread);
    uv_cond_destroy(&saver->wake);
    uv_mutex_destroy(&saver->lock);
}
