/* The fewest records at the RFC 7216 names that give a table's longest-match answers.
 *
 * A plan borrows its table's URIs. All zero is an empty plan; its owner calls zone_plan_free. */
#ifndef LISFIND_ZONE_PLAN_H
#define LISFIND_ZONE_PLAN_H

#include "base/byte_buffer.h"

#include <lisfind.h>

/* Larger counts of names are cut to this one, which is above any --max-records. */
#define ZONE_COUNTLESS (UINT64_C(1) << 32)

/* Consecutive names of one length that all lead to the same URIs. */
typedef struct zone_run {
    lis_prefix first;
    uint64_t more; /* names after the first */
    const lis_uris *uris;
    /* Where the records stand: at the run's own length, or at a shorter name above the run. */
    uint8_t record_length;
    bool is_split; /* a single name with records; the runs after it cover its addresses */
} zone_run;

typedef struct zone_plan {
    byte_buffer runs; /* zone_run, by address, then length */
} zone_plan;

/* Adds the part of the table within `scope`, using no name above it, so that a zone gives the right
 * answers by itself. False when out of memory. */
bool zone_plan_add(zone_plan *plan, const lis_table *table, const lis_prefix *scope);
size_t zone_plan_runs(const zone_plan *plan, const zone_run **runs);
void zone_plan_free(zone_plan *plan);

/* How many names the run has, and how many records it needs. */
uint64_t zone_run_names(const zone_run *run);
uint64_t zone_run_records(const zone_run *run);

#endif
