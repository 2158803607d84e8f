#include "cli/serve/reload.h"

#include "cli/console.h"
#include "cli/credentials.h"
#include "cli/finder.h"
#include "cli/tables.h"
#include "settings/table.h"

void configure_log(const settings *values)
{
    log_configure(values->serve.log_level, values->serve.log_format, values->serve.log_addresses);
}

static bool check_access(const reloader *self, const settings *next, lis_error *error)
{
    http_options options = self->at_start->http;
    if ((options.access.tls_cert == NULL) != (next->http.access.tls_cert == NULL)) {
        return fault(error, "turning TLS on or off needs a restart");
    }
    options.access = next->http.access;
    return http_service_check(&options, error);
}

static bool use_resolvers(lis_core *core, const settings *values, lis_error *error)
{
    return lis_core_set_resolvers(core, values->core.resolvers, values->core.private_resolvers,
                                  error);
}

/* Reads and checks all files before it changes anything. The resolvers change first, because that
 * can be undone if the next step fails. */
static bool apply(reloader *self, const settings *next, lis_error *error)
{
    prefix_tables tables;
    if (!check_access(self, next, error) || !prefix_tables_load(&tables, next, self->core, error)) {
        return false;
    }
    if (use_resolvers(self->core, next, error)) {
        if (http_service_reload(self->service, &next->http.access, error)) {
            prefix_tables_use(&tables, self->core);
            configure_log(next);
            return true;
        }
        /* A file changed after it was checked. */
        lis_error cause;
        const settings *previous = self->latest.command != NULL ? &self->latest : self->at_start;
        if (!use_resolvers(self->core, previous, &cause)) {
            log_error("cannot restore the resolvers", LOG_TEXT("cause", cause.message));
        }
    }
    prefix_tables_free(&tables);
    return false;
}

static bool apply_with_credentials(reloader *self, const settings *next, lis_error *error)
{
    if (self->held == NULL) {
        return apply(self, next, error);
    }
    lis_credentials *credentials = NULL;
    if (!credentials_load(&credentials, next, error) || !apply(self, next, error)) {
        lis_credentials_free(credentials);
        return false;
    }
    lis_held_set_credentials(self->held, credentials);
    return true;
}

static void warn_of_unapplied_changes(const settings *running, const settings *next)
{
    for (size_t i = 0; i < setting_count; i++) {
        const setting *which = &setting_table[i];
        if (!which->reloads && !setting_is_equal(which, running, next)) {
            log_warning("a changed setting needs a restart", LOG_TEXT("setting", which->name));
        }
    }
}

bool reload(reloader *self)
{
    settings next;
    lis_error error;
    if (!settings_load(&next, self->at_start->command, self->at_start->words, &error) ||
        !apply_with_credentials(self, &next, &error)) {
        log_error("reload failed", LOG_TEXT("cause", error.message));
        settings_free(&next);
        return false;
    }
    warn_of_unapplied_changes(self->at_start, &next);
    warn_of_remote_resolvers(self->core);
    log_tables(self->core, &next);
    settings_free(&self->latest);
    self->latest = next;
    log_info("reloaded");
    return true;
}
