#include "zone/survey.h"

#include "zone/tree.h"

/* How many names of that length lie in the run. The length is at least the run's own. */
static uint64_t names_at(const zone_run *run, unsigned length)
{
    const unsigned shift = length - run->first.length;
    const uint64_t names = zone_run_names(run);
    return shift >= 32 || names > ZONE_COUNTLESS >> shift ? ZONE_COUNTLESS : names << shift;
}

static uint8_t finest_sweep(const zone_survey *survey, unsigned family, uint64_t limit)
{
    const uint8_t *lengths = NULL;
    const size_t levels = lis_discovery_lengths(family, &lengths);
    for (size_t level = 0; level < levels; level++) {
        uint64_t names = 0;
        for (size_t i = 0; i < survey->run_count; i++) {
            const zone_run *run = &survey->runs[i];
            if (run->first.address.family == family && !run->is_split &&
                run->first.length <= lengths[level]) {
                names += names_at(run, lengths[level]);
            }
        }
        if (names <= limit) {
            return lengths[level];
        }
    }
    return 0;
}

zone_survey zone_survey_of(const zone_plan *plan, uint64_t sweep_limit)
{
    zone_survey survey = {0};
    survey.run_count = zone_plan_runs(plan, &survey.runs);
    survey.sweep_lengths[0] = finest_sweep(&survey, LIS_IPV4, sweep_limit);
    survey.sweep_lengths[1] = finest_sweep(&survey, LIS_IPV6, sweep_limit);
    return survey;
}

int zone_survey_sweep_length(const zone_survey *survey, unsigned family)
{
    for (size_t i = 0; i < survey->run_count; i++) {
        if (survey->runs[i].first.address.family == family) {
            return survey->sweep_lengths[family == LIS_IPV6];
        }
    }
    return -1;
}

static bool sample_of(const zone_run *run, unsigned sweep_length, uint64_t number,
                      lis_address *address)
{
    lis_prefix first = run->first;
    uint64_t count = zone_run_names(run);
    uint64_t steps = number;
    if (first.length <= sweep_length) {
        count = names_at(run, sweep_length);
        first.length = (uint8_t)sweep_length;
    } else if (zone_run_records(run) == 0 && count > 2) {
        count = 2; /* its two ends */
        steps = number > 0 ? run->more : 0;
    }
    *address = zone_prefix_after(&first, steps).address;
    return !run->is_split && number < count;
}

bool zone_survey_next(zone_survey *survey, zone_sample *sample)
{
    for (; survey->run < survey->run_count; survey->run++, survey->taken = 0) {
        const zone_run *run = &survey->runs[survey->run];
        const unsigned sweep_length = survey->sweep_lengths[run->first.address.family == LIS_IPV6];
        if (sample_of(run, sweep_length, survey->taken++, &sample->address)) {
            sample->run = run;
            return true;
        }
    }
    return false;
}
