/* The three places that settings come from. Each call stores only what no stronger layer has set,
 * so they may run in any order, and its error names the place of the fault. */
#ifndef LISFIND_SETTINGS_LAYERS_H
#define LISFIND_SETTINGS_LAYERS_H

#include "settings/table.h"

bool settings_read_flags(settings *values, char *const *words, lis_error *error);
bool settings_read_environment(settings *values, lis_error *error);
/* `name` stands for the file in messages. */
bool settings_read_file(settings *values, FILE *file, const char *name, lis_error *error);

/* Stores one value from a layer. Outside the command line, a list is split at commas and spaces.
 * The error does not name the setting. */
bool settings_take(settings *values, const setting *which, setting_layer layer, const char *text,
                   lis_error *error);

#endif
