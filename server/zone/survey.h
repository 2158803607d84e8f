/* Chooses the addresses whose look-ups test a plan against DNS.
 *
 * It takes one address under every name that should have records. A stray record shows only when
 * its own name is asked, so it also sweeps: it takes an address under every name of one length, the
 * longest whose names number within a limit. A survey borrows its plan, and holds no memory. */
#ifndef LISFIND_ZONE_SURVEY_H
#define LISFIND_ZONE_SURVEY_H

#include "zone/plan.h"

typedef struct zone_survey {
    const zone_run *runs;
    size_t run_count;
    uint8_t sweep_lengths[2]; /* IPv4, IPv6 */
    size_t run;
    uint64_t taken; /* from that run */
} zone_survey;

typedef struct zone_sample {
    lis_address address;
    const zone_run *run;
} zone_sample;

zone_survey zone_survey_of(const zone_plan *plan, uint64_t sweep_limit);
/* False at the end. */
bool zone_survey_next(zone_survey *survey, zone_sample *sample);
/* The prefix length that is swept: 0 for none, and -1 when the plan lacks the family. */
int zone_survey_sweep_length(const zone_survey *survey, unsigned family);

#endif
