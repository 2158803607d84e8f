#include "cli/cache_file.h"
#include "cli/console.h"
#include "cli/finder.h"
#include "cli/tables.h"
#include "settings/table.h"

static void print_given_settings(const settings *values)
{
    static const char *const layers[] = {[FROM_FILE] = "file",
                                         [FROM_FILE_SECTION] = "file",
                                         [FROM_ENVIRONMENT] = "environment",
                                         [FROM_FLAG] = "flag"};
    for (size_t i = 0; i < setting_count; i++) {
        if (values->layers[i] != FROM_DEFAULT) {
            printf("%s = ", setting_table[i].name);
            setting_print(stdout, &setting_table[i], values);
            printf("  # %s\n", layers[values->layers[i]]);
        }
    }
}

int run_check(settings *values)
{
    settings_warn_of_unknown_variables();
    lis_core *core = NULL;
    lis_held *held = NULL;
    if (!core_open(&core, &held, values, values->http.allow_verify || values->http.allow_relay)) {
        return EXIT_INVALID;
    }
    warn_of_remote_resolvers(core);
    print_tables(core, values);
    core_close(core, held);

    lis_error error;
    const char *cache = values->cache_file;
    if (!http_service_check(&values->http, &error) ||
        (cache != NULL && !cache_file_check_kind(cache, &error))) {
        return complain("%s", error.message);
    }
    /* Only a warning, as a service manager may make the folder and run us as another user. */
    if (cache != NULL && !cache_file_check_folder(cache, &error)) {
        log_warning("the cache will not be saved", LOG_TEXT("cause", error.message));
    }
    print_given_settings(values);
    puts("The settings are valid.");
    return finish_standard_output();
}
