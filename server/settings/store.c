/* Stores a value unless a stronger layer has set it. */
#include "base/fault.h"
#include "settings/layers.h"

#include <string.h>

#define LIST_SEPARATORS ", \t\r\n"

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

bool settings_take(settings *values, const setting *which, setting_layer layer, const char *text,
                   lis_error *error)
{
    setting_layer *previous = &values->layers[which - setting_table];
    if (layer < *previous) {
        return true;
    }
    if (layer == *previous && which->kind == SETTING_PATH) {
        return fault(error, "it is given twice, and takes only one file");
    }
    if (layer > *previous && which->kind == SETTING_LIST) {
        setting_clear_list(which, values);
    }
    *previous = layer;
    if (which->kind == SETTING_LIST && layer != FROM_FLAG) {
        return assign_each(values, which, text, error);
    }
    return setting_assign(which, values, text, strlen(text), error);
}
