/* The memory behind the settings' texts and lists. */
#include "settings/settings.h"

#include <stdlib.h>
#include <string.h>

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
