/* `lisfind serve`: the main thread starts the workers, looks after them, and stops them. It answers
 * no request, so it may block. */
#include "cli/cache_file.h"
#include "cli/console.h"
#include "cli/finder.h"
#include "cli/resources/memory.h"
#include "cli/serve/dns_log.h"
#include "cli/serve/process.h"
#include "cli/serve/reload.h"
#include "cli/tables.h"

#include <errno.h>
#include <inttypes.h>
#include <string.h>
#include <systemd/sd-daemon.h>

enum {
    TICK_MS = 200,
    /* Descriptors kept from clients: listeners, files, and each worker's loop and DNS sockets. */
    SPARE_FILES = 32,
    SPARE_FILES_PER_WORKER = 64,
    RELOAD_WATCHDOG_SECONDS = 300
};

typedef struct server {
    const settings *values;
    lis_core *core;
    lis_held *held;
    metrics_registry *registry;
    metrics_shard *metrics;
    http_service *service;
    cache_saver saver;
    dns_log dns_log;
    uint64_t watchdog_us; /* 0 when systemd keeps no watchdog */
} server;

/* Running out of descriptors would fail DNS for every caller, so refuse connections before that. */
static void fit_connections_to_file_limit(http_options *options, const settings *values)
{
    uint64_t files = process_raise_file_limit();
    /* A HELD request may hold three racing connections, a socket for DNS and a kept connection. */
    uint64_t verifying = options->held != NULL ? 5 * (uint64_t)values->held.max_active : 0;
    uint64_t spare = SPARE_FILES + options->workers * (SPARE_FILES_PER_WORKER + verifying);
    uint64_t room = files > 2 * spare ? files - spare : files / 2;
    if (room < options->limits.max_connections) {
        options->limits.max_connections = (uint32_t)room;
        log_warning("the limit on open files lowers max-connections", LOG_NUMBER("files", files),
                    LOG_NUMBER("max_connections", room));
    }
}

static void fit_to_memory(http_options *options, lis_core *core)
{
    const memory_state memory = memory_measure();
    if (options->workers == 0) {
        unsigned cores = process_usable_cores();
        size_t most = budget_workers(&memory);
        options->workers = cores < most ? cores : (unsigned)most;
    }
    lis_stats stats;
    lis_core_stats(core, &stats);
    const http_limits wanted = options->limits;
    http_limits *limits = &options->limits;
    budget_service(&memory, stats.cache_limit_bytes, options);
    limits->has_memory = memory_has_room;
    if (limits->max_connections < wanted.max_connections ||
        limits->max_batches < wanted.max_batches || limits->max_buffered < wanted.max_buffered) {
        log_warning("the limit on memory lowers the bounds", LOG_NUMBER("memory", memory.limit),
                    LOG_NUMBER("cache_size", stats.cache_limit_bytes),
                    LOG_NUMBER("max_connections", limits->max_connections),
                    LOG_NUMBER("max_batches", limits->max_batches),
                    LOG_NUMBER("max_buffered", limits->max_buffered));
    }
}

static bool restore_cache(server *self, lis_error *error)
{
    const char *path = self->values->cache_file;
    if (!cache_file_check_kind(path, error)) {
        return false;
    }
    if (!cache_file_check_folder(path, error)) {
        log_warning("the cache will not be saved", LOG_TEXT("cause", error->message));
    }
    if (cache_file_load(self->core, path)) {
        lis_stats stats;
        lis_core_stats(self->core, &stats);
        log_info("cache loaded", LOG_TEXT("path", path), LOG_NUMBER("names", stats.cache_names));
    }
    self->saver = (cache_saver){.core = self->core,
                                .path = path,
                                .metrics = metrics_shard_new(self->registry),
                                .interval_seconds = self->values->serve.cache_save_interval};
    return self->saver.interval_seconds == 0 ||
           (memory_has_room_for_threads(1) && cache_saver_start(&self->saver)) ||
           fault(error, "cannot start the thread that saves the cache");
}

static bool start(server *self, lis_error *error)
{
    self->registry = metrics_registry_new(self->core, self->held);
    self->metrics = self->registry != NULL ? metrics_shard_new(self->registry) : NULL;
    if (self->metrics == NULL) {
        return fault(error, "out of memory");
    }
    http_options options = self->values->http;
    options.held = self->held;
    options.metrics = self->registry;
    fit_to_memory(&options, self->core);
    fit_connections_to_file_limit(&options, self->values);
    if (self->values->cache_file != NULL && !restore_cache(self, error)) {
        return false;
    }
    if (!memory_has_room_for_threads(options.workers)) {
        return fault(error, "out of memory: there is too little left to start the workers");
    }
    self->service = http_service_start(&options, self->core, error);
    if (self->service == NULL) {
        return false;
    }
    log_info("ready", LOG_TEXT("version", lis_version()), LOG_NUMBER("workers", options.workers));
    return true;
}

static void set_watchdog(const server *self, uint64_t microseconds)
{
    if (self->watchdog_us > 0) {
        sd_notifyf(0, "WATCHDOG_USEC=%" PRIu64, microseconds);
    }
}

static void reload_and_report(server *self, reloader *state)
{
    sd_notifyf(0, "RELOADING=1\nMONOTONIC_USEC=%" PRIu64, uv_hrtime() / 1000);
    /* Resolving a resolver's name in an outage takes long, and the workers answer meanwhile. */
    set_watchdog(self, RELOAD_WATCHDOG_SECONDS * 1000000ULL);
    bool done = reload(state);
    metrics_add(self->metrics, done ? METRIC_RELOADS_DONE : METRIC_RELOADS_FAILED, 1);
    set_watchdog(self, self->watchdog_us);
    sd_notifyf(0, "READY=1\nSTATUS=%s",
               done ? "Serving" : "Serving with the old settings: the reload failed");
}

static void supervise(server *self)
{
    reloader state = {.at_start = self->values, .core = self->core, .service = self->service};
    state.held = self->held;
    if (sd_watchdog_enabled(0, &self->watchdog_us) <= 0) {
        self->watchdog_us = 0;
    }
    sd_notify(0, "READY=1\nSTATUS=Serving");
    uint64_t next_ping_us = 0;
    for (process_event event; (event = process_wait(TICK_MS)) != PROCESS_STOP;) {
        if (event == PROCESS_RELOAD) {
            reload_and_report(self, &state);
        }
        uint64_t now_us = uv_hrtime() / 1000;
        dns_log_changes(&self->dns_log, self->core, now_us);
        if (self->watchdog_us > 0 && now_us >= next_ping_us && http_service_alive(self->service)) {
            sd_notify(0, "WATCHDOG=1");
            next_ping_us = now_us + self->watchdog_us / 4;
        }
    }
    settings_free(&state.latest);
}

static void drain(server *self)
{
    const serve_settings *limits = &self->values->serve;
    http_service_fail_readiness(self->service);
    sd_notify(0, "STOPPING=1\nSTATUS=Draining");
    log_info("stopping");
    uv_sleep(limits->drain_delay_ms);
    if (!http_service_drain(self->service, limits->drain_timeout_ms)) {
        log_warning("requests were cut off at the drain timeout");
    }
    process_exit_within(limits->exit_timeout_ms);
    cache_saver_stop(&self->saver);
    if (self->values->cache_file != NULL) {
        log_info("saving the cache");
        cache_file_save(self->core, self->values->cache_file);
    }
}

int run_serve(settings *values)
{
    const serve_settings *limits = &values->serve;
    if (!process_catch_signals(limits->drain_delay_ms + limits->drain_timeout_ms +
                               limits->exit_timeout_ms)) {
        return complain("cannot catch signals: %s", strerror(errno));
    }
    configure_log(values);
    settings_warn_of_unknown_variables();
    server self = {.values = values};
    const bool speaks_held = values->http.allow_verify || values->http.allow_relay;
    if (!core_open(&self.core, &self.held, values, speaks_held)) {
        return EXIT_INVALID;
    }
    warn_of_remote_resolvers(self.core);
    log_tables(self.core, values);

    lis_error error = {"cannot start the thread that writes the log"};
    bool started = log_start_thread() && start(&self, &error);
    if (started) {
        supervise(&self);
        drain(&self);
    }
    http_service_stop(self.service);
    cache_saver_stop(&self.saver);
    metrics_registry_free(self.registry);
    core_close(self.core, self.held);
    if (started) {
        log_info("stopped");
    }
    log_stop_thread();
    return started ? EXIT_OK : complain("%s", error.message);
}
