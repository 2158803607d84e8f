/* The tables' part of the hot path: a slice's addresses go through each table together. */
#include "discovery/quick_parts.h"

_Static_assert((int)QUICK_SLICE <= (int)INDEX_SLICE, "a table takes a slice in one call");

/* Returns `place` if there is an answer, and else none. */
static inline places answer(lis_result *result, places place, const lis_uris *uris,
                            uint8_t prefix_length)
{
    if (uris == NULL) {
        return 0;
    }
    result->uris = uris;
    result->status = LIS_FOUND;
    result->reason = LIS_REASON_NONE;
    result->flags = LIS_FLAG_STATIC;
    result->prefix_length = prefix_length;
    result->ttl = 0;
    return place;
}

places quick_answer_from_table(const struct quick *quick, enum table_role role, places asked,
                               lis_result *results)
{
    struct row_landmark *landmarks = quick->landmarks->rows[role];
    const uint64_t era = quick->tables_era;
    struct index_search searches[QUICK_SLICE];
    size_t count = 0;
    places answered = 0;
    places searched = 0;
    for (; asked != 0; asked &= asked - 1) {
        lis_result *result = &results[first_place(asked)];
        const uint64_t stamp = landmark_stamp(era, &result->address, LIS_IPV4);
        const struct row_landmark *landmark = &landmarks[landmark_place(stamp, ROW_LANDMARK_BITS)];
        if (landmark->stamp == stamp && result->address.family == LIS_IPV4) {
            answered |= answer(result, asked & -asked, landmark->uris, landmark->prefix_length);
        } else {
            searches[count++] = index_search_for(&result->address);
            searched |= asked & -asked;
        }
    }
    if (count == 0) {
        return answered;
    }

    struct table_match matches[QUICK_SLICE];
    table_match_each(quick->tables[role], atomic_load(quick->asn_data), searches, count, matches);
    for (const struct table_match *match = matches; searched != 0;
         searched &= searched - 1, match++) {
        lis_result *result = &results[first_place(searched)];
        answered |= answer(result, searched & -searched, match->uris, match->prefix_length);
        if (result->address.family == LIS_IPV4 && !match->is_uneven) {
            const uint64_t stamp = landmark_stamp(era, &result->address, LIS_IPV4);
            landmarks[landmark_place(stamp, ROW_LANDMARK_BITS)] =
                (struct row_landmark){stamp, match->uris, match->prefix_length};
        }
    }
    return answered;
}
