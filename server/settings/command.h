/* A subcommand, as far as reading its settings needs to know it. */
#ifndef LISFIND_SETTINGS_COMMAND_H
#define LISFIND_SETTINGS_COMMAND_H

#include <stddef.h>

typedef struct settings settings;

/* Bits, so that a setting can name the subcommands that it applies to. */
enum { FOR_SERVE = 1, FOR_LOOKUP = 2, FOR_ZONE = 4, FOR_SELF = 8 };

typedef struct command {
    const char *name;
    const char *arguments; /* as shown in the usage line */
    size_t least_arguments;
    size_t most_arguments;
    unsigned takes; /* the FOR_* bit whose settings it reads, or 0 */
    const char *summary;
    const char *description;
    int (*run)(settings *values);
} command;

#endif
