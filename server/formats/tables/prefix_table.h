/* Reads a prefix table, one `prefix,uri` a line, in any form that a spreadsheet saves it.
 *
 * Both calls return a sealed table, which the caller frees with lis_table_free or hands to the
 * core. One bad line refuses the whole table: NULL, with "NAME:LINE: cause" in `error`. */
#ifndef LISFIND_FORMATS_TABLES_PREFIX_TABLE_H
#define LISFIND_FORMATS_TABLES_PREFIX_TABLE_H

#include "lisfind.h"

/* Blocks. The path "-" is standard input. */
lis_table *prefix_table_load(const char *path, lis_error *error);
/* `name` stands for the file in messages. */
lis_table *prefix_table_parse(const char *name, const char *data, size_t length, lis_error *error);

#endif
