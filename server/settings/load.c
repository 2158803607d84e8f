/* Reads every layer of settings for one run. */
#include "base/fault.h"
#include "settings/layers.h"

#include <errno.h>
#include <string.h>

static bool read_named_file(settings *values, lis_error *error)
{
    FILE *file = fopen(values->config_file, "re");
    if (file == NULL) {
        return fault(error, "cannot read %s: %s", values->config_file, strerror(errno));
    }
    bool done = settings_read_file(values, file, values->config_file, error);
    fclose(file);
    return done;
}

static bool read_peer(lookup_settings *lookup, lis_error *error)
{
    return lookup->peer == NULL ||
           ((lookup->verify || fault(error, "--peer needs --verify")) &&
            lis_flow_parse(lookup->peer, strlen(lookup->peer), &lookup->flow, error));
}

bool settings_load(settings *values, const command *subcommand, char *const *words,
                   lis_error *error)
{
    settings_init(values);
    values->command = subcommand;
    values->words = words;
    if (!settings_read_flags(values, words, error) || !settings_read_environment(values, error) ||
        (values->config_file != NULL && !read_named_file(values, error))) {
        return false;
    }
    values->held.https_only = values->core.https_only;
    values->held.max_stale = values->core.max_stale;
    values->http.access.has_lis_cert = values->lis_cert != NULL;
    return read_peer(&values->lookup, error);
}
