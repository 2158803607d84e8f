/* The text of --help, and the pieces that the generated documents share with it. */
#ifndef LISFIND_CLI_HELP_H
#define LISFIND_CLI_HELP_H

#include "settings/table.h"

enum { HELP_TEXT_SIZE = 512 };

extern const char help_purpose[];
extern const char help_layers[];

void print_overview(FILE *out);
void print_help(FILE *out, const command *subcommand);

/* "--cache-size SIZE", or "--no-prefetch" for a switch that is on by default. */
const char *help_flag(const setting *which, char text[HELP_TEXT_SIZE]);
/* The default for a person, or "" when there is none to tell. */
const char *help_default(const setting *which, char text[HELP_TEXT_SIZE]);
/* "serve, lookup". */
const char *help_takers(const setting *which, char text[HELP_TEXT_SIZE]);
/* The help, whether it is repeatable, and its default. */
const char *help_sentences(const setting *which, char text[HELP_TEXT_SIZE]);
/* Fills lines of 80 columns, each of which starts with `margin`. */
void print_wrapped(FILE *out, const char *margin, const char *text);

#endif
