#include "cli/console.h"
#include "cli/settings_sources.h"

#include <errno.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#define LIST_SEPARATORS ", \t\r\n"

struct allocation {
    struct allocation *next;
    max_align_t bytes[];
};

static void *allocate(settings *values, size_t size)
{
    struct allocation *block = malloc(sizeof *block + size);
    if (block == NULL) {
        return NULL;
    }
    block->next = values->allocations;
    values->allocations = block;
    return block->bytes;
}

void settings_free(settings *values)
{
    while (values->allocations != NULL) {
        struct allocation *next = values->allocations->next;
        free(values->allocations);
        values->allocations = next;
    }
}

char *settings_keep(settings *values, const char *text, size_t length)
{
    char *copy = allocate(values, length + 1);
    if (copy != NULL) {
        memcpy(copy, text, length);
        copy[length] = '\0';
    }
    return copy;
}

bool settings_append(settings *values, lis_strings *list, const char *text, size_t length)
{
    const char **items = (const char **)list->items;
    /* The room is the next power of two, so it need not be stored. */
    if ((list->count & (list->count - 1)) == 0) {
        items = allocate(values, (list->count == 0 ? 1 : 2 * list->count) * sizeof *items);
        if (items == NULL) {
            return false;
        }
        for (size_t i = 0; i < list->count; i++) {
            items[i] = list->items[i];
        }
        list->items = items;
    }
    items[list->count] = settings_keep(values, text, length);
    if (items[list->count] == NULL) {
        return false;
    }
    list->count++;
    return true;
}

static bool assign_each(settings *values, const setting *which, const char *text, lis_error *error)
{
    text += strspn(text, LIST_SEPARATORS);
    do {
        size_t length = strcspn(text, LIST_SEPARATORS);
        if (!setting_assign(which, values, text, length, error)) {
            return false;
        }
        text += length + strspn(text + length, LIST_SEPARATORS);
    } while (*text != '\0');
    return true;
}

bool settings_take(settings *values, const setting *which, setting_source source, const char *text,
                   lis_error *error)
{
    setting_source *previous = &values->sources[which - setting_table];
    if (source < *previous) {
        return true;
    }
    if (source == *previous && which->kind == SETTING_PATH) {
        return fault(error, "it is given twice, and takes only one file");
    }
    if (source > *previous && which->kind == SETTING_LIST) {
        setting_clear_list(which, values);
    }
    *previous = source;
    if (which->kind == SETTING_LIST && source != FROM_FLAG) {
        return assign_each(values, which, text, error);
    }
    return setting_assign(which, values, text, strlen(text), error);
}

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
    return true;
}
