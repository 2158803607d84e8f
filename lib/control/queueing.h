/* Keeps batches from making a resolver slow. Once its processor is busy, more queries at once only
 * lengthen its queue, and a call waits in that queue at every step of its recursion.
 *
 * So the median round trip is taken again and again. While it is
 * little longer than the best seen, batches may have more queries out, and otherwise fewer.
 * It has no clock and no lock, and owns no memory. */
#ifndef LIS_CONTROL_QUEUEING_H
#define LIS_CONTROL_QUEUEING_H

#include "base/time.h"

#include <stdbool.h>
#include <stddef.h>

enum { ROUND_TRIP_BUCKETS = 128 };

struct queueing {
    size_t limit;      /* on batch queries that are out and not overdue */
    microseconds best; /* NEVER when unknown */
    microseconds wait; /* by which the last period was worse */
    bool has_queued;   /* from then on the limit grows slowly */
    unsigned periods;

    microseconds period_ends;
    size_t most_load;
    uint32_t answers;
    uint32_t by_round_trip[ROUND_TRIP_BUCKETS];
};

void queueing_init(struct queueing *queueing);
/* `load` is the number of queries that were out with it. */
void queueing_note_answer(struct queueing *queueing, microseconds round_trip, size_t load,
                          microseconds now);

#endif
