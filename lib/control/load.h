/* Counts the queries that one resolver may still be working on, those of calls too. A query for a
 * silent zone takes up room there long after we gave it up.
 *
 * The counts are atomic. The last three functions need the caller's lock. It has no clock,
 * owns no memory, and starts zeroed. */
#ifndef LIS_CONTROL_LOAD_H
#define LIS_CONTROL_LOAD_H

#include "base/time.h"

#include <stdatomic.h>
#include <stddef.h>

/* Unbound was seen to hold a query for a silent zone for over 25 s. dnsmasq counts one for 10 s. */
enum { ABANDONED_SECONDS = 30, ABANDONED_SECONDS_IN_FORWARDER = 11 };

/* What a query counts as, in bits. With one of the first two it is at stake. */
enum {
    QUERY_UNTRIED = 1,  /* of slight risk, and not overdue */
    QUERY_DOUBTFUL = 2, /* overdue, or of greater risk */
    QUERY_REPEATED = 4, /* the resolver has another for the same name */
    QUERY_AT_STAKE = QUERY_UNTRIED | QUERY_DOUBTFUL
};

struct load {
    atomic_size_t all;
    atomic_size_t untried;
    atomic_size_t doubtful;
    atomic_size_t placeless; /* doubtful ones that a forwarder has merged or let go */

    uint64_t second;
    struct abandoned {
        uint32_t all;
        uint32_t placed;
    } abandoned[ABANDONED_SECONDS + 1]; /* by the second in which they were sent */
};

/* Returns how many there were before it. */
size_t load_add(struct load *load, unsigned kind);
void load_remove(struct load *load, unsigned kind);
/* Makes a query doubtful, and returns its new kind. */
unsigned load_doubt(struct load *load, unsigned kind);

/* For a doubtful query whose reply is no longer awaited, in place of load_remove. */
void load_abandon(struct load *load, unsigned kind, microseconds sent_at, microseconds now);
void load_age(struct load *load, microseconds now);
void load_forget_abandoned(struct load *load);

#endif
