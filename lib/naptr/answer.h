/* What is known of one name. An answer borrows its record set unless its holder says otherwise. */
#ifndef LIS_NAPTR_ANSWER_H
#define LIS_NAPTR_ANSWER_H

#include "base/time.h"

#include <stdbool.h>

/* The values up to OUTCOME_RECORDS are stored in the cache file, so they must not change. */
enum outcome {
    OUTCOME_UNKNOWN = 0,
    OUTCOME_NODATA = 1,
    OUTCOME_ALIASED_NXDOMAIN = 2, /* says nothing of the names below this one */
    OUTCOME_NXDOMAIN = 3,
    OUTCOME_RECORDS = 4,
    /* Failures. None of them means that the name has no record. */
    OUTCOME_TIMEOUT,
    OUTCOME_SERVFAIL,
    OUTCOME_REFUSED,
    OUTCOME_REFERRAL,
    OUTCOME_MALFORMED,
    OUTCOME_UNREACHABLE,
    OUTCOME_OVERLOADED,
    OUTCOME_NOT_VALIDATED,
    OUTCOME_LIMIT,
    OUTCOME_ALIAS_LOOP,
    OUTCOME_COUNT
};

enum origin { ORIGIN_NONE, ORIGIN_CACHE, ORIGIN_DNS, ORIGIN_STALE };

struct answer {
    struct record_set *set; /* with OUTCOME_RECORDS */
    ticks expiry;
    uint8_t outcome;
    uint8_t origin : 2;
    bool secure : 1;
    uint16_t elapsed_ms;
};

static inline bool outcome_is_failure(unsigned outcome)
{
    return outcome > OUTCOME_RECORDS;
}

static inline bool outcome_is_definite(unsigned outcome)
{
    return outcome != OUTCOME_UNKNOWN && !outcome_is_failure(outcome);
}

static inline struct answer answer_of_failure(unsigned outcome, enum origin origin)
{
    return (struct answer){.outcome = (uint8_t)outcome, .origin = origin & 3};
}

#endif
