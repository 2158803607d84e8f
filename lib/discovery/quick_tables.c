/* The tables' part of the hot path: a slice's addresses go through each table together. */
#include "discovery/quick.h"

_Static_assert((int)QUICK_SLICE <= (int)INDEX_SLICE, "a table takes a slice in one call");

/* Only a definite no is handled here. A failure takes the full walk, which marks it degraded. */
static bool may_fall_back(const struct quick *quick, const struct quick_trail *trail)
{
    return trail->is_whole && trail->uris == NULL &&
           (trail->common & quick->required) == quick->required;
}

static void apply_table(const struct quick *quick, enum table_role role, const lis_result *results,
                        size_t count, struct quick_trail *trails)
{
    struct index_search searches[QUICK_SLICE];
    struct quick_trail *asking[QUICK_SLICE];
    size_t open = 0;
    for (size_t i = 0; i < count; i++) {
        searches[open] = index_search_for(&results[i].address);
        asking[open] = &trails[i];
        open += role == TABLE_OVERRIDE ? results[i].address.family != 0
                                       : may_fall_back(quick, &trails[i]);
    }
    struct table_match matches[QUICK_SLICE];
    table_match_each(quick->tables[role], atomic_load(quick->asn_data), searches, open, matches);
    for (size_t i = 0; i < open; i++) {
        struct quick_trail *trail = asking[i];
        if (matches[i].uris != NULL) {
            trail->is_whole = trail->is_static = true;
            trail->uris = matches[i].uris;
            trail->prefix_length = matches[i].prefix_length;
            trail->soonest = 0;
            if (role == TABLE_OVERRIDE) {
                trail->count = 0; /* it rests on no name */
                trail->common = UINT64_MAX;
            }
        }
    }
}

void quick_apply_tables(const struct quick *quick, const lis_result *results, size_t count,
                        struct quick_trail *trails)
{
    for (enum table_role role = 0; role < TABLE_ROLE_COUNT; role++) {
        if (quick->tables[role] != NULL) {
            apply_table(quick, role, results, count, trails);
        }
    }
}
