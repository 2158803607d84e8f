/* `lisfind zone`: checks the whole table first, so that a refused one prints no record. */
#include "cli/console.h"
#include "cli/tables.h"
#include "cli/zone/live_check.h"
#include "zone/origin.h"
#include "zone/records.h"
#include "zone/tree.h"

#include <inttypes.h>
#include <string.h>

enum { PIECE_BYTES = 64 * 1024 };

static int make_plan(zone_plan *plan, const lis_table *table, const char *origin)
{
    lis_prefix scopes[] = {{.address.family = LIS_IPV4}, {.address.family = LIS_IPV6}};
    const char *fault = origin != NULL ? zone_origin_parse(origin, &scopes[0]) : NULL;
    if (fault != NULL) {
        return complain("--origin %s: %s", origin, fault);
    }
    if (!zone_plan_add(plan, table, &scopes[0]) ||
        (origin == NULL && !zone_plan_add(plan, table, &scopes[1]))) {
        complain("out of memory");
        return EXIT_FAILED;
    }
    return EXIT_OK;
}

/* The table's line that a run comes from. The run must not be split. */
static const char *row_of(const zone_run *run, const lis_table *table,
                          char text[LIS_PREFIX_TEXT_SIZE])
{
    const lis_prefix *prefix = &lis_table_match(table, &run->first.address)->prefix;
    lis_prefix_format(&prefix->address, prefix->length, text);
    return text;
}

static int vet_uris(const zone_plan *plan, const lis_table *table, const char *path)
{
    const zone_run *runs = NULL;
    const size_t count = zone_plan_runs(plan, &runs);
    for (size_t i = 0; i < count; i++) {
        for (size_t j = 0; !runs[i].is_split && j < runs[i].uris->count; j++) {
            const size_t bytes = zone_uri_bytes(runs[i].uris->uris[j]);
            char row[LIS_PREFIX_TEXT_SIZE];
            if (bytes > ZONE_MAX_URI_BYTES) {
                return complain("%s: a URI of %s is too long for a NAPTR record: it takes %zu "
                                "bytes, with each ! counting twice, and at most %d fit",
                                path, row_of(&runs[i], table, row), bytes, ZONE_MAX_URI_BYTES);
            }
        }
    }
    return EXIT_OK;
}

static int vet_size(const zone_plan *plan, const lis_table *table, const table_report *report,
                    const char *path, uint32_t limit)
{
    const zone_run *runs = NULL;
    const size_t count = zone_plan_runs(plan, &runs);
    const zone_run *largest = NULL;
    uint64_t total = 0;
    for (size_t i = 0; i < count; i++) {
        total += zone_run_records(&runs[i]);
        if (!runs[i].is_split &&
            (largest == NULL || zone_run_records(&runs[i]) > zone_run_records(largest))) {
            largest = &runs[i];
        }
    }
    if (largest == NULL || total <= limit) {
        return EXIT_OK;
    }
    char row[LIS_PREFIX_TEXT_SIZE];
    return complain("%s: the table needs %s%" PRIu64 " records, and --max-records is %u; the "
                    "largest part is %s, which must be published as /%u names%s",
                    path, total >= ZONE_COUNTLESS ? "at least " : "", total, limit,
                    row_of(largest, table, row), largest->first.length,
                    report->none_rows.count == 0 ? ""
                                                 : ". No record can say none, so a row that does "
                                                   "is published as all the names around it");
}

static int print_records(const zone_plan *plan, const settings *values)
{
    const zone_run *runs = NULL;
    const size_t count = zone_plan_runs(plan, &runs);
    byte_buffer out = {0};
    for (const zone_run *run = runs; run != runs + count; run++) {
        for (uint64_t i = 0; zone_run_records(run) > 0 && i <= run->more; i++) {
            const lis_prefix name = zone_prefix_after(&run->first, i);
            zone_write_records(&out, &name, run->uris, values->core.service, values->zone.ttl);
            if (out.length >= PIECE_BYTES && print_buffer(&out) != EXIT_OK) {
                return EXIT_FAILED;
            }
        }
    }
    return print_buffer(&out);
}

static int use_plan(const zone_plan *plan, const lis_table *table, const table_report *report,
                    const char *path, settings *values)
{
    const char *origin = values->zone.origin;
    if (plan->runs.length == 0) {
        /* An empty zone is a fair result, but a check of nothing must not pass. */
        complain("%s: the table has no prefix%s%s", path, origin ? " in " : "",
                 origin ? origin : "");
        return values->zone.check ? EXIT_INVALID : EXIT_OK;
    }
    if (vet_uris(plan, table, path) != EXIT_OK ||
        vet_size(plan, table, report, path, values->zone.max_records) != EXIT_OK) {
        return EXIT_INVALID;
    }
    return values->zone.check ? check_zone(plan, values) : print_records(plan, values);
}

int run_zone(settings *values)
{
    if (!zone_is_service(values->core.service)) {
        return complain("--service %s: not a service and a protocol, such as LIS:HELD",
                        values->core.service);
    }
    lis_error error;
    table_report report;
    const char *argument = values->arguments.items[0];
    const char *path = strcmp(argument, "-") == 0 ? "standard input" : argument;
    lis_table *table = prefix_table_load(argument, &report, &error);
    if (table == NULL) {
        return complain("%s", error.message);
    }
    if (report.as_rows.count > 0) {
        lis_table_free(table);
        return complain("%s:%zu: an AS row cannot be published, as reverse DNS goes by address; "
                        "list that network's prefixes instead",
                        path, report.as_rows.first_line);
    }
    warn_of_table(path, &report);
    zone_plan plan = {0};
    int code = make_plan(&plan, table, values->zone.origin);
    if (code == EXIT_OK) {
        code = use_plan(&plan, table, &report, path, values);
    }
    zone_plan_free(&plan);
    lis_table_free(table);
    return code;
}
