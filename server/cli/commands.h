/* The subcommands. Each takes settings that are already read and in range, which it may amend but
 * does not free, and returns the program's exit code. SIGPIPE is ignored. */
#ifndef LISFIND_CLI_COMMANDS_H
#define LISFIND_CLI_COMMANDS_H

#include "settings/command.h"

/* Where several apply, the highest is returned. */
enum { EXIT_OK = 0, EXIT_NOT_FOUND = 1, EXIT_INVALID = 2, EXIT_FAILED = 3 };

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
