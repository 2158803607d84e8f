#include "cli/finder.h"

#include "cli/console.h"
#include "cli/credentials.h"
#include "cli/resources/memory.h"
#include "cli/tables.h"

bool core_open(lis_core **core, lis_held **held, const settings *values, bool verify)
{
    lis_error error;
    prefix_tables tables;
    *held = NULL;
    *core = NULL;
    if (prefix_tables_load(&tables, values, NULL, &error)) {
        lis_config config = values->core;
        config.cache_bytes = memory_fit_cache(values);
        *core = lis_core_new(&config, &error);
    }
    if (*core == NULL) {
        prefix_tables_free(&tables);
    } else {
        prefix_tables_use(&tables, *core);
        if (!verify || (*held = held_with_credentials(*core, values, &error)) != NULL) {
            return true;
        }
    }
    core_close(*core, NULL);
    complain("%s", error.message);
    return false;
}

void core_close(lis_core *core, lis_held *held)
{
    if (held != NULL) {
        lis_held_free(held);
    }
    if (core != NULL) {
        lis_core_free(core);
    }
}

void warn_of_remote_resolvers(lis_core *core)
{
    lis_stats stats;
    lis_core_stats(core, &stats);
    for (size_t i = 0; i < stats.resolver_count; i++) {
        if (!stats.resolvers[i].is_loopback) {
            log_warning("resolver is not local, so its AD bit crosses a network and the dnssec "
                        "flag can be forged there",
                        LOG_TEXT("resolver", stats.resolvers[i].address));
        }
    }
}

bool finder_open(finder *self, const settings *values, bool verify)
{
    *self = (finder){0};
    if (!core_open(&self->core, &self->held, values, verify)) {
        return false;
    }
    if (values->core.require_dnssec) {
        warn_of_remote_resolvers(self->core);
    }
    int status = uv_loop_init(&self->loop);
    if (status != 0) {
        core_close(self->core, self->held);
        complain("cannot start an event loop: %s", uv_strerror(status));
        return false;
    }
    self->client = lis_client_new(self->core, &self->loop);
    if (self->client != NULL && verify) {
        self->verifier = lis_verifier_new(self->held, self->client, &self->loop);
    }
    if (self->client == NULL || (verify && self->verifier == NULL)) {
        finder_close(self);
        complain("out of memory");
        return false;
    }
    return true;
}

void finder_close(finder *self)
{
    if (self->verifier != NULL) {
        lis_verifier_close(self->verifier, NULL, NULL);
    }
    if (self->client != NULL) {
        lis_client_close(self->client, NULL, NULL);
    }
    uv_run(&self->loop, UV_RUN_DEFAULT);
    uv_loop_close(&self->loop);
    core_close(self->core, self->held);
}
