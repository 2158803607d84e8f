#include "zone/findings.h"

#include "base/escape.h"

#include <search.h>
#include <stdlib.h>
#include <string.h>

typedef struct finding {
    zone_fault fault;
    lis_prefix name;
    char detail[];
} finding;

const char *zone_fault_name(zone_fault fault)
{
    static const char *const names[ZONE_FAULT_COUNT] = {
        [ZONE_MISSING] = "missing",       [ZONE_DIFFERENT] = "different",
        [ZONE_SHADOWED] = "shadowed",     [ZONE_UNUSABLE] = "unusable",
        [ZONE_PLAIN_HTTP] = "plain-http", [ZONE_FAILED] = "failed",
    };
    return names[fault];
}

static int compare_findings(const void *left, const void *right)
{
    const finding *a = left;
    const finding *b = right;
    const int orders[] = {
        a->name.address.family - b->name.address.family,
        memcmp(a->name.address.bytes, b->name.address.bytes, sizeof a->name.address.bytes),
        a->name.length - b->name.length,
        (int)a->fault - (int)b->fault,
    };
    for (size_t i = 0; i < sizeof orders / sizeof orders[0]; i++) {
        if (orders[i] != 0) {
            return orders[i];
        }
    }
    return strcmp(a->detail, b->detail);
}

void zone_findings_add(zone_findings *findings, zone_fault fault, const lis_prefix *name,
                       byte_buffer *detail)
{
    byte_buffer_append(detail, "", 1);
    finding *added = detail->failed ? NULL : malloc(sizeof *added + detail->length);
    finding **kept = NULL;
    if (added != NULL) {
        *added = (finding){fault, *name};
        memcpy(added->detail, detail->data, detail->length);
        kept = tsearch(added, &findings->tree, compare_findings);
    }
    byte_buffer_free(detail);
    findings->out_of_memory |= kept == NULL;
    if (kept != NULL && *kept == added) {
        findings->counts[fault]++;
    } else {
        free(added);
    }
}

void zone_findings_free(zone_findings *findings)
{
    tdestroy(findings->tree, free);
    *findings = (zone_findings){0};
}

enum { FIELD_COUNT = 4 };
static const char *const field_names[FIELD_COUNT] = {"finding", "prefix", "name", "detail"};

typedef struct report {
    byte_buffer *out;
    output_format format;
    size_t rows;
} report;

static void write_cells(const report *self, const char *const fields[FIELD_COUNT])
{
    const bool is_csv = self->format == FORMAT_CSV;
    for (size_t i = 0; i < FIELD_COUNT; i++) {
        byte_buffer_append_string(self->out, i == 0 ? "" : is_csv ? "," : "\t");
        (is_csv ? write_csv_cell : write_printable)(self->out, fields[i], strlen(fields[i]));
    }
    byte_buffer_append_string(self->out, "\n");
}

static void write_object(const report *self, const char *const fields[FIELD_COUNT])
{
    const bool in_array = self->format == FORMAT_JSON;
    byte_buffer_append_string(self->out, in_array && self->rows > 0 ? ",{" : "{");
    for (size_t i = 0; i < FIELD_COUNT; i++) {
        byte_buffer_printf(self->out, "%s\"%s\":", i > 0 ? "," : "", field_names[i]);
        write_json_string(self->out, fields[i], strlen(fields[i]));
    }
    byte_buffer_append_string(self->out, in_array ? "}" : "}\n");
}

static void write_finding(const void *node, VISIT visit, void *context)
{
    if (visit != postorder && visit != leaf) {
        return;
    }
    report *self = context;
    const finding *each = *(finding *const *)node;
    char prefix[LIS_PREFIX_TEXT_SIZE];
    char name[LIS_REVERSE_NAME_SIZE];
    lis_prefix_format(&each->name.address, each->name.length, prefix);
    lis_reverse_name(&each->name, name);
    const char *const fields[] = {zone_fault_name(each->fault), prefix, name, each->detail};
    const bool is_json = self->format == FORMAT_JSON || self->format == FORMAT_NDJSON;
    (is_json ? write_object : write_cells)(self, fields);
    self->rows++;
}

void zone_findings_write(const zone_findings *findings, output_format format, byte_buffer *out)
{
    report self = {out, format, 0};
    if (format == FORMAT_CSV) {
        write_cells(&self, field_names);
    }
    byte_buffer_append_string(out, format == FORMAT_JSON ? "{\"findings\":[" : "");
    twalk_r(findings->tree, write_finding, &self);
    byte_buffer_append_string(out, format == FORMAT_JSON ? "]}\n" : "");
}
