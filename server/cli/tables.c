#include "cli/tables.h"

#include "base/fault.h"
#include "cli/resources/memory.h"
#include "formats/asn/asn_files.h"

#include <inttypes.h>
#include <stdio.h>
#include <string.h>
#include <time.h>
#include <uv.h>

enum { MAX_FREE_WAIT_MS = 1000, SECONDS_A_DAY = 86400 };

static void warn_of_rows(const char *message, const char *name, row_tally rows)
{
    if (rows.count > 0) {
        log_warning(message, LOG_TEXT("path", name), LOG_NUMBER("rows", rows.count),
                    LOG_NUMBER("first_line", rows.first_line));
    }
}

void warn_of_table(const char *name, const table_report *report)
{
    warn_of_rows("skipped rows with no URI", name, report->without_uri);
    warn_of_rows(
        "rows with no length are each one address (/32 or /128), but may be meant as subnets", name,
        report->without_length);
    if (report->rows == 0) {
        log_warning("the table is empty", LOG_TEXT("path", name));
    }
}

static bool load_table(lis_table **table, const char *path, const settings *values,
                       lis_error *error)
{
    if (path == NULL) {
        return true;
    }
    if (strcmp(path, "-") == 0) {
        return fault(error, "--table and --override need a file, not standard input");
    }
    table_report report;
    *table = prefix_table_load(path, &report, error);
    if (*table == NULL) {
        return false;
    }
    if (report.as_rows.count > 0 && values->asn_files.count == 0) {
        return fault(error, "%s:%zu: an AS row needs --asn-data, to know which addresses are in it",
                     path, report.as_rows.first_line);
    }
    warn_of_table(path, &report);
    return true;
}

static bool load_asn_data(lis_asn_data **data, lis_strings paths, lis_core *replacing,
                          lis_error *error)
{
    if (paths.count == 0) {
        return true;
    }
    lis_asn_stats in_use = {0};
    if (replacing != NULL) {
        lis_core_asn_stats(replacing, &in_use);
    }
    *data = asn_files_load(paths, &in_use, error);
    return *data != NULL;
}

bool prefix_tables_load(prefix_tables *tables, const settings *values, lis_core *replacing,
                        lis_error *error)
{
    *tables = (prefix_tables){0};
    /* AS data needs the most room while it loads, so it comes while the least else is held. */
    if (load_asn_data(&tables->asn_data, values->asn_files, replacing, error) &&
        load_table(&tables->override, values->override_file, values, error) &&
        load_table(&tables->fallback, values->table_file, values, error)) {
        return true;
    }
    prefix_tables_free(tables);
    return false;
}

void prefix_tables_use(prefix_tables *tables, lis_core *core)
{
    /* In this order, no look-up meets an AS row without AS data. */
    if (tables->asn_data != NULL) {
        lis_core_set_asn_data(core, tables->asn_data);
    }
    lis_core_set_tables(core, tables->override, tables->fallback);
    if (tables->asn_data == NULL) {
        lis_core_set_asn_data(core, NULL);
    }
    *tables = (prefix_tables){0};
    for (unsigned waited = 0; !lis_core_free_replaced(core) && waited < MAX_FREE_WAIT_MS;
         waited++) {
        uv_sleep(1);
    }
    memory_give_back();
}

void prefix_tables_free(prefix_tables *tables)
{
    lis_table_free(tables->override);
    lis_table_free(tables->fallback);
    lis_asn_data_free(tables->asn_data);
    *tables = (prefix_tables){0};
}

typedef struct loaded_table {
    const char *setting;
    const char *path;
    lis_table_stats stats;
} loaded_table;

typedef struct loaded_files {
    loaded_table tables[2];
    lis_asn_stats asn;
} loaded_files;

static loaded_files loaded_in(lis_core *core, const settings *values)
{
    loaded_files loaded = {.tables = {{.setting = "override", .path = values->override_file},
                                      {.setting = "table", .path = values->table_file}}};
    lis_core_table_stats(core, &loaded.tables[0].stats, &loaded.tables[1].stats);
    lis_core_asn_stats(core, &loaded.asn);
    return loaded;
}

static uint64_t days_old(const lis_asn_file_stats *file)
{
    const int64_t now = time(NULL);
    return now > file->made_at ? ((uint64_t)now - (uint64_t)file->made_at) / SECONDS_A_DAY : 0;
}

void log_tables(lis_core *core, const settings *values)
{
    const loaded_files loaded = loaded_in(core, values);
    for (const loaded_table *table = loaded.tables; table < loaded.tables + 2; table++) {
        if (table->stats.is_set) {
            log_info("table loaded", LOG_TEXT("table", table->setting),
                     LOG_TEXT("path", table->path), LOG_NUMBER("rows", table->stats.rows));
        }
    }
    for (size_t i = 0; i < loaded.asn.file_count; i++) {
        const lis_asn_file_stats *file = &loaded.asn.files[i];
        log_info("AS data loaded", LOG_TEXT("path", file->name),
                 LOG_NUMBER("entries", file->entries), LOG_NUMBER("age_days", days_old(file)));
    }
}

void print_tables(lis_core *core, const settings *values)
{
    const loaded_files loaded = loaded_in(core, values);
    for (const loaded_table *table = loaded.tables; table < loaded.tables + 2; table++) {
        if (table->stats.is_set) {
            printf("The %s %s has %" PRIu64 " row%s.\n", table->setting, table->path,
                   table->stats.rows, table->stats.rows == 1 ? "" : "s");
        }
    }
    for (size_t i = 0; i < loaded.asn.file_count; i++) {
        const lis_asn_file_stats *file = &loaded.asn.files[i];
        const uint64_t days = days_old(file);
        printf("The AS data %s has %" PRIu64 " entr%s, and is %" PRIu64 " day%s old.\n", file->name,
               file->entries, file->entries == 1 ? "y" : "ies", days, days == 1 ? "" : "s");
    }
    if (loaded.asn.file_count > 0) {
        printf("The AS data takes %.1f MiB of memory.\n", (double)loaded.asn.bytes / (1 << 20));
    }
}
