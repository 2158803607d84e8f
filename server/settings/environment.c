/* The LISFIND_* variables. */
#include "base/fault.h"
#include "settings/layers.h"

#include <stdlib.h>
#include <string.h>
#include <unistd.h>

bool settings_read_environment(settings *values, lis_error *error)
{
    for (size_t i = 0; i < setting_count; i++) {
        const setting *which = &setting_table[i];
        char name[SETTING_VARIABLE_SIZE];
        setting_variable(which, name);
        const char *text = getenv(name);
        if (text == NULL || text[0] == '\0' || (which->takers & values->command->takes) == 0) {
            continue;
        }
        lis_error cause;
        if (!settings_take(values, which, FROM_ENVIRONMENT, text, &cause)) {
            return fault(error, "%s: %s", name, cause.message);
        }
    }
    return true;
}

static bool is_known_variable(const char *name, size_t length)
{
    for (size_t i = 0; i < setting_count; i++) {
        char known[SETTING_VARIABLE_SIZE];
        setting_variable(&setting_table[i], known);
        if (strlen(known) == length && memcmp(known, name, length) == 0) {
            return true;
        }
    }
    /* Kubernetes sets these for any Service whose name starts with lisfind. */
    return memmem(name, length, "_PORT", 5) != NULL ||
           memmem(name, length, "_SERVICE_HOST", 13) != NULL;
}

void settings_warn_of_unknown_variables(void)
{
    for (char **entry = environ; *entry != NULL; entry++) {
        size_t length = strcspn(*entry, "=");
        if (strncmp(*entry, "LISFIND_", 8) == 0 && !is_known_variable(*entry, length)) {
            log_warning("variable names no setting", LOG_BYTES("variable", *entry, length));
        }
    }
}
