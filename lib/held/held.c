#include "held/held.h"

#include "base/error.h"

#include <curl/curl.h>
#include <errno.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

void lis_held_config_init(lis_held_config *config)
{
    *config = (lis_held_config){
        .timeout_ms = 2000,
        .max_redirects = 3,
        .max_reply_bytes = 256 * 1024,
        .max_active = 64,
        .max_waiting = 4096,
        .max_stale = 86400,
    };
}

/* libcurl reads the file at the first connection, which is too late to tell the operator. */
static bool check_ca_file(const char *path, lis_error *error)
{
    FILE *file = fopen(path, "re");
    if (file == NULL) {
        error_set(error, "%s: %s", path, strerror(errno));
        return false;
    }
    char line[128];
    bool found = false;
    while (!found && fgets(line, sizeof line, file) != NULL) {
        found = strstr(line, "-----BEGIN ") != NULL && strstr(line, "CERTIFICATE-----") != NULL;
    }
    fclose(file);
    if (!found) {
        error_set(error, "%s: the file holds no PEM certificate", path);
    }
    return found;
}

static bool read_ranges(lis_strings texts, lis_prefix *ranges, lis_error *error)
{
    for (size_t i = 0; i < texts.count; i++) {
        lis_error cause;
        if (!lis_prefix_parse(texts.items[i], strlen(texts.items[i]), &ranges[i], &cause)) {
            error_set(error, "the range allowed for verification, %s: %s", texts.items[i],
                      cause.message);
            return false;
        }
    }
    return true;
}

lis_held *lis_held_new(lis_core *core, const lis_held_config *config, lis_error *error)
{
    if (config->timeout_ms == 0 || config->max_reply_bytes == 0 || config->max_active == 0) {
        error_set(error, "verification's timeout, reply size and concurrency must be above 0");
        return NULL;
    }
    if (config->ca_file != NULL && !check_ca_file(config->ca_file, error)) {
        return NULL;
    }
    const size_t range_count = config->allowed_ranges.count;
    lis_held *held = calloc(1, sizeof *held + range_count * sizeof(lis_prefix));
    if (held == NULL || curl_global_init(CURL_GLOBAL_DEFAULT) != CURLE_OK) {
        error_set(error, held == NULL ? "out of memory" : "libcurl could not be set up");
        free(held);
        return NULL;
    }
    pthread_mutex_init(&held->credentials_lock, NULL);
    held->core = core;
    held->guard = (struct held_guard){held->allowed_ranges, range_count, config->allow_private};
    held->config = *config;
    held->config.allowed_ranges = (lis_strings){0};
    if (config->ca_file != NULL) {
        held->config.ca_file = strdup(config->ca_file);
    }
    if (config->ca_file != NULL && held->config.ca_file == NULL) {
        error_set(error, "out of memory");
    } else if (read_ranges(config->allowed_ranges, held->allowed_ranges, error)) {
        return held;
    }
    lis_held_free(held);
    return NULL;
}

void lis_held_free(lis_held *held)
{
    if (held != NULL) {
        curl_global_cleanup();
        lis_credentials_free(held->credentials);
        pthread_mutex_destroy(&held->credentials_lock);
        free((char *)held->config.ca_file);
        free(held);
    }
}

const char *lis_probe_outcome_name(lis_probe_outcome outcome)
{
    static const char *const names[LIS_PROBE_OUTCOME_COUNT] = {
        [LIS_PROBE_VERIFIED] = "verified",
        [LIS_PROBE_NOT_LOCATABLE] = "not_locatable",
        [LIS_PROBE_UNREACHABLE] = "unreachable",
        [LIS_PROBE_TIMEOUT] = "timeout",
        [LIS_PROBE_FORBIDDEN] = "forbidden",
        [LIS_PROBE_BAD_REPLY] = "bad_reply",
        [LIS_PROBE_TOO_LARGE] = "too_large",
        [LIS_PROBE_TOO_MANY_REDIRECTS] = "too_many_redirects",
        [LIS_PROBE_OVERLOADED] = "overloaded",
    };
    return (unsigned)outcome < LIS_PROBE_OUTCOME_COUNT ? names[outcome] : NULL;
}

void lis_held_get_stats(lis_held *held, lis_held_stats *stats)
{
    *stats = (lis_held_stats){
        .active = held->active,
        .max_active_hits = held->max_active_hits,
        .max_probes_hits = held->max_probes_hits,
    };
    for (size_t i = 0; i < LIS_HELD_STATS_PROBES; i++) {
        stats->probes[i] = held->probes[i];
    }
}
