/* Reads a prefix table, in any form that a person, an IPAM or a spreadsheet writes it.
 *
 * Both calls return a sealed table, which the caller frees with lis_table_free or hands to the
 * core. One bad line refuses the whole table: NULL, with "NAME:LINE: cause" in `error`. */
#ifndef LISFIND_FORMATS_TABLES_PREFIX_TABLE_H
#define LISFIND_FORMATS_TABLES_PREFIX_TABLE_H

#include "lisfind.h"

typedef struct row_tally {
    size_t count;
    size_t first_line;
} row_tally;

/* What was read, for the caller to report. */
typedef struct table_report {
    size_t rows; /* that were loaded */
    row_tally as_rows;
    row_tally none_rows;
    row_tally without_uri;    /* and so skipped */
    row_tally without_length; /* taken as one address, although it may be meant as a network */
} table_report;

/* Blocks. The path "-" is standard input. */
lis_table *prefix_table_load(const char *path, table_report *report, lis_error *error);
/* `name` stands for the file in messages. */
lis_table *prefix_table_parse(const char *name, lis_text data, table_report *report,
                              lis_error *error);

#endif
