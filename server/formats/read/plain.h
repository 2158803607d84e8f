/* The fast paths: runs of entries that need no trimming, unquoting or unescaping, found 64 bytes at
 * a time. Each takes up to `most` entries, moves `*at` past them and returns how many. It stops at
 * anything else, which the general reader then takes. Nothing is read at or past `end`. */
#ifndef LISFIND_FORMATS_READ_PLAIN_H
#define LISFIND_FORMATS_READ_PLAIN_H

#include "lisfind.h"

/* Whole lines, from the start or the end of a line. Empty lines are skipped. */
size_t take_plain_lines(const char **at, const char *end, lis_text *entries, size_t most);
/* The same, but it stops at a line with a delimiter too. */
size_t take_undelimited_lines(const char **at, const char *end, lis_text *entries, size_t most);
/* JSON strings each followed by a comma, from after a comma. */
size_t take_plain_strings(const char **at, const char *end, lis_text *entries, size_t most);

#endif
