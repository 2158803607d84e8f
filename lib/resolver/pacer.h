/* Keeps batch queries from overflowing a resolver's socket, which by default holds about 250. A
 * reply shows that the resolver has read all that was sent before its query, however many of those
 * it is still working on. So only queries later than the last one answered count. Starts zeroed. */
#ifndef LIS_RESOLVER_PACER_H
#define LIS_RESOLVER_PACER_H

#include "base/time.h"

#include <stddef.h>

enum { PACER_BURST = 128 };

/* Each such stretch of round trip holds one more burst on the wire, rather than in the socket. */
#define PACER_WIRE_TIME (5 * MILLISECOND)
/* After this much silence a burst counts as read, as nobody may ever answer it. */
#define PACER_PATIENCE (25 * MILLISECOND)

struct pacer {
    uint64_t sent;
    uint64_t read;
    microseconds last_progress;
    microseconds least_round_trip; /* since the last silence; 0 when unknown */
};

static inline void pacer_notice_silence(struct pacer *pacer, microseconds now)
{
    if (now >= pacer->last_progress + PACER_PATIENCE) {
        pacer->read = least(pacer->read + PACER_BURST, pacer->sent);
        pacer->last_progress = now;
        pacer->least_round_trip = 0;
    }
}

/* Returns the query's number. */
static inline uint64_t pacer_note_query(struct pacer *pacer, microseconds now)
{
    pacer_notice_silence(pacer, now);
    return ++pacer->sent;
}

static inline void pacer_note_reply(struct pacer *pacer, uint64_t query, microseconds round_trip,
                                    microseconds now)
{
    pacer->read = greatest(pacer->read, query);
    pacer->last_progress = now;
    if (pacer->least_round_trip == 0 || round_trip < pacer->least_round_trip) {
        pacer->least_round_trip = greatest(round_trip, 1);
    }
}

/* How many more may be sent now, by one of `senders` threads that share the resolver. */
static inline size_t pacer_room(struct pacer *pacer, size_t senders, microseconds now)
{
    pacer_notice_silence(pacer, now);
    const uint64_t allowed = PACER_BURST * (1 + pacer->least_round_trip / PACER_WIRE_TIME);
    const uint64_t share = senders > 1 ? greatest(allowed / senders, 8) : allowed;
    return share - least(share, pacer->sent - pacer->read);
}

#endif
