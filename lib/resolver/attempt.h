/* Inside the asker: sending queries, and keeping the counts that each one is in. */
#ifndef LIS_RESOLVER_ATTEMPT_H
#define LIS_RESOLVER_ATTEMPT_H

#include "resolver/asker.h"

/* Sends the question's name in its present form, and adds to its attempts. False if it could not.
 * `is_repeated` is as QUERY_REPEATED. */
bool attempt_ask(struct question *question, struct resolver *resolver, bool is_repeated,
                 microseconds now);
void attempt_mark(struct lane *lane, microseconds now);
/* Asks again the last name that this resolver answered, unless that was just done. False when there
 * is no such name. */
bool attempt_check(struct lane *lane, struct resolver *resolver, microseconds now);

/* It is overdue, or nobody waits for it, but the resolver may still be working on it. */
void attempt_doubt(struct attempt *attempt);
/* The resolver is done with it. */
void attempt_discount(struct attempt *attempt);

/* Its retry was answered. It then leaves its question, and counts as lost unless its own reply
 * follows at once, as it does from a resolver that had both. */
void attempt_note_overtaken(struct attempt *attempt, microseconds now);
void attempts_note_losses(struct lane *lane, microseconds now);

/* Every thread that meets a resolver that is not up sees to it that someone probes it. */
enum health watch_health(struct asker *asker, struct resolver *resolver, microseconds now);

static inline struct attempt *attempt_of(struct link *link)
{
    return CONTAINER_OF(link, struct attempt, link);
}

#endif
