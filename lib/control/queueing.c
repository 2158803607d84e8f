#include "control/queueing.h"

#include <string.h>

#define BUCKET_WIDTH (4 * MILLISECOND)
#define SHORTEST_PERIOD (40 * MILLISECOND)
#define ALLOWED_WAIT (24 * MILLISECOND)
/* A best time above this may itself include a queue, so it is put to the test now and then. */
#define SUSPECT_BEST (40 * MILLISECOND)

enum {
    FIRST_LIMIT = 96,
    MIN_LIMIT = 32,
    MIN_ANSWERS = 48,
    PERIODS_TO_FORGET = 64,
    PERIODS_BETWEEN_TESTS = 8
};

void queueing_init(struct queueing *queueing)
{
    *queueing = (struct queueing){.limit = FIRST_LIMIT, .best = NEVER};
}

static microseconds median_round_trip(const struct queueing *queueing)
{
    size_t bucket = 0;
    for (uint32_t seen = queueing->by_round_trip[0]; 2 * seen < queueing->answers;) {
        seen += queueing->by_round_trip[++bucket];
    }
    return bucket * BUCKET_WIDTH;
}

static size_t next_limit(struct queueing *queueing)
{
    const size_t limit = queueing->limit;
    const microseconds wait = queueing->wait;
    const microseconds allowed = greatest(ALLOWED_WAIT, queueing->best / 4);
    if (wait > allowed) {
        queueing->has_queued = true;
        return wait > 2 * allowed ? limit * 2 / 3 : limit * 7 / 8;
    }
    if (queueing->best > SUSPECT_BEST && ++queueing->periods % PERIODS_BETWEEN_TESTS == 0) {
        return limit * 2 / 3;
    }
    if (2 * queueing->most_load < limit) {
        return limit;
    }
    if (2 * wait > allowed) {
        return limit + limit / 32;
    }
    return limit + limit / (queueing->has_queued ? 8 : 1);
}

void queueing_note_answer(struct queueing *queueing, microseconds round_trip, size_t load,
                          microseconds now)
{
    queueing->by_round_trip[least(round_trip / BUCKET_WIDTH, ROUND_TRIP_BUCKETS - 1)]++;
    queueing->most_load = greatest(queueing->most_load, load);
    if (++queueing->answers < MIN_ANSWERS || now < queueing->period_ends) {
        return;
    }
    const microseconds median = median_round_trip(queueing);
    /* Delay that remains with so few queries out is not of our making. */
    if (median < queueing->best || queueing->limit == MIN_LIMIT) {
        queueing->best = median;
    }
    /* One lucky period must not set the standard for good. */
    queueing->best += (median - queueing->best) / PERIODS_TO_FORGET;
    queueing->wait = median - queueing->best;
    queueing->limit = greatest(next_limit(queueing), MIN_LIMIT);
    queueing->period_ends = now + greatest(SHORTEST_PERIOD, median * 3 / 2);
    queueing->most_load = queueing->answers = 0;
    memset(queueing->by_round_trip, 0, sizeof queueing->by_round_trip);
}
