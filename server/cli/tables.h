/* The files of --override, --table and --asn-data: loading them, and saying what was loaded. */
#ifndef LISFIND_CLI_TABLES_H
#define LISFIND_CLI_TABLES_H

#include "formats/tables/prefix_table.h"
#include "settings/settings.h"

#include <lisfind_asn.h>

/* Each is NULL when its setting is not given. */
typedef struct prefix_tables {
    lis_table *override;
    lis_table *fallback;
    lis_asn_data *asn_data;
} prefix_tables;

/* Loads all or nothing, and logs only warnings. `replacing` is the core whose files these are to
 * replace, or NULL. */
bool prefix_tables_load(prefix_tables *tables, const settings *values, lis_core *replacing,
                        lis_error *error);
/* Hands them to the core, and waits a moment to free those that it had. */
void prefix_tables_use(prefix_tables *tables, lis_core *core);
/* For tables that were not handed to a core. */
void prefix_tables_free(prefix_tables *tables);

/* Logs the rows that were skipped, or that may not mean what they say. */
void warn_of_table(const char *name, const table_report *report);
/* Both give each table's rows, and the size and age of the AS data. */
void log_tables(lis_core *core, const settings *values);
void print_tables(lis_core *core, const settings *values);

#endif
