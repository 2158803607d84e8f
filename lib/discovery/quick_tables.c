/* The tables' part of the hot path: a slice's addresses go through each table together. */
#include "discovery/quick.h"

_Static_assert((int)QUICK_SLICE <= (int)INDEX_SLICE, "a table takes a slice in one call");

places quick_answer_from_table(const struct quick *quick, enum table_role role, places asked,
                               lis_result *results)
{
    struct index_search searches[QUICK_SLICE];
    size_t count = 0;
    for (places left = asked; left != 0; left &= left - 1) {
        searches[count++] = index_search_for(&results[first_place(left)].address);
    }
    struct table_match matches[QUICK_SLICE];
    table_match_each(quick->tables[role], atomic_load(quick->asn_data), searches, count, matches);

    places answered = 0;
    for (const struct table_match *match = matches; asked != 0; asked &= asked - 1, match++) {
        if (match->uris != NULL) {
            lis_result *result = &results[first_place(asked)];
            result->uris = match->uris;
            result->status = LIS_FOUND;
            result->reason = LIS_REASON_NONE;
            result->flags = LIS_FLAG_STATIC;
            result->prefix_length = match->prefix_length;
            result->ttl = 0;
            answered |= asked & -asked;
        }
    }
    return answered;
}
