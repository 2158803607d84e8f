#include "metrics/tables.h"

#include "base/characters.h"

#include <inttypes.h>
#include <lisfind_asn.h>
#include <string.h>
#include <time.h>

static void gauge(FILE *out, const char *name, const char *help)
{
    fprintf(out, "# HELP lisfind_%s %s\n# TYPE lisfind_%s gauge\n", name, help, name);
}

/* A path may hold any bytes, and one that is no UTF-8 would fail the whole scrape. */
static void file_series(FILE *out, const char *name, const char *path, uint64_t value)
{
    fprintf(out, "lisfind_%s{file=\"", name);
    for (const char *end = path + strlen(path); path < end;) {
        const character next = character_at(path, end);
        if (!next.is_utf8 || next.code < ' ') {
            fprintf(out, "\\\\x%02x", next.code);
        } else {
            fprintf(out, "%s%.*s", *path == '"' || *path == '\\' ? "\\" : "", next.length, path);
        }
        path += next.length;
    }
    fprintf(out, "\"} %" PRIu64 "\n", value);
}

static void print_asn_data(FILE *out, const lis_asn_stats *stats)
{
    gauge(out, "asn_data_bytes", "Memory that the AS data holds.");
    fprintf(out, "lisfind_asn_data_bytes %" PRIu64 "\n", stats->bytes);
    gauge(out, "asn_data_entries", "Entries that name an AS, by file.");
    for (size_t i = 0; i < stats->file_count; i++) {
        file_series(out, "asn_data_entries", stats->files[i].name, stats->files[i].entries);
    }
    gauge(out, "asn_data_age_seconds", "Time since the loaded file was built, or else written.");
    const int64_t now = time(NULL);
    for (size_t i = 0; i < stats->file_count; i++) {
        const int64_t made_at = stats->files[i].made_at;
        file_series(out, "asn_data_age_seconds", stats->files[i].name,
                    now > made_at ? (uint64_t)now - (uint64_t)made_at : 0);
    }
}

void metrics_print_tables(FILE *out, lis_core *core)
{
    static const char *const settings[] = {"override", "table"};
    lis_table_stats tables[2];
    lis_core_table_stats(core, &tables[0], &tables[1]);
    if (tables[0].is_set || tables[1].is_set) {
        gauge(out, "table_rows", "Rows loaded from --override and from --table.");
    }
    for (size_t i = 0; i < 2; i++) {
        if (tables[i].is_set) {
            fprintf(out, "lisfind_table_rows{table=\"%s\"} %" PRIu64 "\n", settings[i],
                    tables[i].rows);
        }
    }
    lis_asn_stats asn;
    lis_core_asn_stats(core, &asn);
    if (asn.file_count > 0) {
        print_asn_data(out, &asn);
    }
}
