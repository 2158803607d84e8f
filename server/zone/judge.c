/* Compares what discovery finds for an address with what the table says. Answers are compared, not
 * records, so a table that is published in another way, such as by delegation, passes too. */
#include "zone/findings.h"
#include "zone/tree.h"

#include <string.h>
#include <strings.h>

static void add(zone_findings *findings, zone_fault fault, const zone_sample *sample,
                unsigned length, byte_buffer *detail)
{
    const lis_prefix name = lis_prefix_of(&sample->address, length);
    zone_findings_add(findings, fault, &name, detail);
}

static void write_uris(byte_buffer *out, const char *lead, const lis_uris *uris)
{
    byte_buffer_append_string(out, lead);
    for (size_t i = 0; i < uris->count; i++) {
        byte_buffer_printf(out, " %s", uris->uris[i].data);
    }
}

static void judge_answer(zone_findings *findings, const zone_sample *sample,
                         const lis_result *result)
{
    const zone_run *run = sample->run;
    if (zone_compare_uris(result->uris, run->uris) == 0) {
        return;
    }
    byte_buffer detail = {0};
    write_uris(&detail, "the table has", run->uris);
    if (result->uris == NULL) {
        byte_buffer_append_string(&detail, " but DNS gives no LIS");
        add(findings, ZONE_MISSING, sample, run->record_length, &detail);
    } else if (result->prefix_length < run->record_length) {
        write_uris(&detail, " but a shorter name answers with", result->uris);
        add(findings, ZONE_MISSING, sample, run->record_length, &detail);
    } else if (result->prefix_length > run->record_length) {
        write_uris(&detail, " but this more specific name gives", result->uris);
        add(findings, ZONE_SHADOWED, sample, result->prefix_length, &detail);
    } else {
        write_uris(&detail, " but DNS gives", result->uris);
        add(findings, ZONE_DIFFERENT, sample, result->prefix_length, &detail);
    }
}

static void judge_schemes(zone_findings *findings, const zone_sample *sample,
                          const lis_result *result)
{
    for (size_t i = 0; result->uris != NULL && i < result->uris->count; i++) {
        const char *uri = result->uris->uris[i].data;
        if (strncasecmp(uri, "http:", strlen("http:")) == 0) {
            byte_buffer detail = {0};
            byte_buffer_printf(&detail, "%s sends locations in the clear", uri);
            add(findings, ZONE_PLAIN_HTTP, sample, result->prefix_length, &detail);
        }
    }
}

/* A record of another service that holds one of our URIs has a typo in its service field. */
static bool is_meant_for_us(const lis_step_record *record, const lis_uris *expected)
{
    for (size_t i = 0; i < expected->count; i++) {
        const char *found = strstr(record->text, expected->uris[i].data);
        if (found != NULL && found[expected->uris[i].length] == '!') {
            return true;
        }
    }
    return record->our_service;
}

static void judge_step(zone_findings *findings, const zone_sample *sample, const lis_step *step)
{
    byte_buffer detail = {0};
    if (step->depth > 0 && lis_step_kind_of(step) == LIS_STEP_DEAD_END) {
        byte_buffer_printf(&detail, "it leads to %s, which is a dead end (%s)", step->name,
                           step->reply);
        add(findings, ZONE_UNUSABLE, sample, step->prefix_length, &detail);
    }
    for (size_t i = 0; i < step->record_count; i++) {
        const lis_step_record *record = &step->records[i];
        if (!record->used && is_meant_for_us(record, sample->run->uris)) {
            if (step->depth > 0) {
                byte_buffer_printf(&detail, "at %s ", step->name);
            }
            byte_buffer_printf(&detail, "%s ; %s", record->text, record->verdict);
            add(findings, ZONE_UNUSABLE, sample, step->prefix_length, &detail);
        }
    }
}

/* An authoritative server refuses the names above its own zones. A failure at a name shorter than
 * the one that should answer is therefore ignored: we already know that the record is missing. */
static const char *failure_that_matters(const zone_sample *sample, const lis_result *result)
{
    unsigned shortest = sample->run->record_length;
    if (result->uris != NULL && result->prefix_length > shortest) {
        shortest = result->prefix_length;
    }
    for (size_t i = 0; i < result->step_count; i++) {
        const lis_step *step = &result->steps[i];
        if (step->prefix_length >= shortest && lis_step_kind_of(step) == LIS_STEP_UNCHECKED) {
            return step->reply;
        }
    }
    return NULL;
}

/* Why the result cannot be compared with the table, or NULL when it can. */
static const char *doubt_about(const zone_sample *sample, const lis_result *result)
{
    const char *failure = failure_that_matters(sample, result);
    if (failure != NULL) {
        return failure;
    }
    if (result->reason == LIS_REASON_PRIVATE_ADDRESS) {
        return "a private address needs --private-resolver";
    }
    return result->step_count == 0 ? "overloaded" : NULL;
}

void zone_judge(zone_findings *findings, const zone_sample *sample, const lis_result *result)
{
    const char *doubt = doubt_about(sample, result);
    if (doubt != NULL) {
        byte_buffer detail = {0};
        byte_buffer_printf(&detail, "this name or one under it was not checked: %s", doubt);
        add(findings, ZONE_FAILED, sample, sample->run->record_length, &detail);
        return;
    }
    judge_answer(findings, sample, result);
    judge_schemes(findings, sample, result);
    for (size_t i = 0; i < result->step_count; i++) {
        if (lis_step_kind_of(&result->steps[i]) != LIS_STEP_NOT_NEEDED) {
            judge_step(findings, sample, &result->steps[i]);
        }
    }
}
