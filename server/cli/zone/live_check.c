#include "cli/zone/live_check.h"

#include "cli/console.h"
#include "cli/finder.h"
#include "zone/findings.h"

#include <stdio.h>

enum { MAX_LOOKUPS_AT_ONCE = 128 };

typedef struct check {
    lis_client *client;
    zone_survey survey;
    zone_findings findings;
    size_t checked;
} check;

/* Looks up one sample after another. */
typedef struct lane {
    check *check;
    zone_sample sample;
    bool waiting;
} lane;

static void advance(lane *self);

static void on_result(void *context, const lis_result *result)
{
    lane *self = context;
    zone_judge(&self->check->findings, &self->sample, result);
    self->check->checked++;
    if (self->waiting) {
        advance(self);
    }
}

static void advance(lane *self)
{
    const lis_lookup_options options = {.explain = true, .skip_tables = true, .bulk = true};
    self->waiting = false;
    while (!self->waiting && zone_survey_next(&self->check->survey, &self->sample)) {
        char text[LIS_ADDRESS_TEXT_SIZE];
        const size_t length = lis_address_format(&self->sample.address, text);
        self->waiting =
            lis_lookup_start(self->check->client, text, length, &options, on_result, self) != NULL;
    }
}

static void print_depth(const zone_survey *survey, unsigned family, int width)
{
    const int length = zone_survey_sweep_length(survey, family);
    if (length == width) {
        fprintf(stderr, ", every IPv%u address", family);
    } else if (length > 0) {
        fprintf(stderr, ", every IPv%u name down to /%d", family, length);
    } else if (length == 0) {
        fprintf(stderr, ", only the IPv%u names that need records", family);
    }
}

/* Returns the exit code. */
static int print_summary(const check *self)
{
    fprintf(stderr, "lisfind: looked up %zu address%s", self->checked,
            self->checked == 1 ? "" : "es");
    print_depth(&self->survey, LIS_IPV4, 32);
    print_depth(&self->survey, LIS_IPV6, 128);
    int code = EXIT_OK;
    for (zone_fault fault = 0; fault < ZONE_FAULT_COUNT; fault++) {
        if (self->findings.counts[fault] > 0) {
            fprintf(stderr, "%s %zu %s", code == EXIT_OK ? ":" : ",", self->findings.counts[fault],
                    zone_fault_name(fault));
            code = fault == ZONE_FAILED ? EXIT_FAILED : EXIT_NOT_FOUND;
        }
    }
    fputs(code == EXIT_OK ? ": DNS matches the table\n" : "\n", stderr);
    return code;
}

int check_zone(const zone_plan *plan, settings *values)
{
    values->core.max_stale = 0;
    values->core.prefetch = false;
    finder dns;
    if (!finder_open(&dns, values, false)) {
        return EXIT_INVALID;
    }
    check self = {.client = dns.client, .survey = zone_survey_of(plan, values->zone.max_sweep)};
    lane lanes[MAX_LOOKUPS_AT_ONCE];
    for (size_t i = 0; i < MAX_LOOKUPS_AT_ONCE; i++) {
        lanes[i].check = &self;
        advance(&lanes[i]);
    }
    uv_run(&dns.loop, UV_RUN_DEFAULT);
    finder_close(&dns);

    byte_buffer out = {0};
    zone_findings_write(&self.findings, values->format, &out);
    out.failed |= self.findings.out_of_memory;
    const int code = print_buffer(&out) == EXIT_OK ? print_summary(&self) : EXIT_FAILED;
    zone_findings_free(&self.findings);
    return code;
}
