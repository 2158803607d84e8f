/* The subcommands. Each takes settings that are already read and in range, which it may amend but
 * does not free, and returns the program's exit code. SIGPIPE is ignored. */
#ifndef LISFIND_CLI_COMMANDS_H
#define LISFIND_CLI_COMMANDS_H

#include <stddef.h>

typedef struct settings settings;

/* Where several apply, the highest is returned. */
enum { EXIT_OK = 0, EXIT_NOT_FOUND = 1, EXIT_INVALID = 2, EXIT_FAILED = 3 };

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

/* Ends with an entry whose name is NULL. */
extern const command commands[];
const command *command_find(const char *name);

int run_serve(settings *values);
int run_lookup(settings *values);
int run_zone(settings *values); /* its one argument is the table */
int run_self(settings *values);
int run_check(settings *values);
int run_generate(settings *values);

#endif
