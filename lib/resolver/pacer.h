/* Keeps batch queries from overflowing a resolver's socket, which by default holds about 250. A
 * reply shows that the resolver has read all that was sent before its query, however many of those
 * it is still working on. So only queries later than the last one answered count: a burst of them
 * may be in the socket, and more on the wire if the way is long. A pacer starts zeroed. */
#ifndef LIS_RESOLVER_PACER_H
#define LIS_RESOLVER_PACER_H

#include "base/time.h"

#include <stdbool.h>
#include <stddef.h>

enum { PACER_BURST = 128 };

#define PACER_STEP (5 * MILLISECOND)

struct pacer {
    uint64_t sent;
    uint64_t read;
    uint64_t on_wire; /* allowed beyond the burst */
    bool has_lost;
    microseconds least_round_trip; /* 0 when unknown */
    microseconds last_progress;
    microseconds last_query;
    microseconds retry_step_end;
    unsigned retries_in_step;
};

/* Returns the query's number. */
uint64_t pacer_note_query(struct pacer *pacer, microseconds now);
void pacer_note_reply(struct pacer *pacer, uint64_t query, microseconds round_trip,
                      microseconds now);
/* A retry was answered and the query before it was not. */
void pacer_note_loss(struct pacer *pacer);

/* How many new queries may be sent now, by one of `senders` threads that share the resolver. */
size_t pacer_room(struct pacer *pacer, size_t senders, microseconds now);
/* Queries lost together fall due together. If this refuses one, ask again after a PACER_STEP. */
bool pacer_admits_retry(struct pacer *pacer, microseconds now);

#endif
