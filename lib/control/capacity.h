/* The first level of congestion control: how much one resolver takes. All threads share it, and
 * each function takes its lock where needed. It has no sockets and no clock.
 *
 * Batches may send while its load is below the window, which is learnt from answers, refusals and
 * losses. Queries that may go unanswered must also find a place (see places.h). */
#ifndef LIS_CONTROL_CAPACITY_H
#define LIS_CONTROL_CAPACITY_H

#include "control/load.h"
#include "control/places.h"
#include "control/queueing.h"
#include "control/throttle.h"

#include <pthread.h>

struct capacity {
    struct load load;
    atomic_size_t discount; /* the part of the load that does not count against the window */
    atomic_size_t rivals;   /* threads that want more room than they get */

    pthread_mutex_t lock;
    struct throttle throttle;
    struct queueing queueing;
    struct places places;
    bool is_authoritative; /* it holds no query, whatever the zone */
    microseconds paused_until;
    microseconds troubled_at;  /* when it last failed a query that it could have answered */
    microseconds lossy_at;     /* when losses last led to a cut */
    microseconds suspected_at; /* when an error came that may be a sign of overload */
    microseconds retreated_at; /* when the window last fell back to the usual one */
    microseconds answered_at;
    microseconds newest_answered; /* the time at which that query was sent */
    uint64_t answers_since_cut;
    struct meter batch_queries;

    /* Mishaps are judged by their share of the answers in one period. */
    struct period {
        microseconds began_at;
        uint32_t answers;
        uint32_t mishaps;
        size_t least_load;
        uint64_t network; /* of the last failure */
        bool blames_resolver;
    } period;
};

void capacity_init(struct capacity *capacity);
void capacity_destroy(struct capacity *capacity);

/* The state of things at one moment, for a thread that has batch queries to send. */
struct offer {
    size_t window;
    size_t load;
    size_t doubtful;
    struct vacancies vacancies;
    size_t most_fresh; /* see queueing.h */
    size_t paced_room; /* what the rate, or a pause, allows */
    double rate;
    bool met_limit; /* lately */
};

struct offer capacity_offer(struct capacity *capacity, microseconds now);

/* Takes out of an offer the places that other threads have taken since. */
static inline void capacity_update_vacancies(struct capacity *capacity, struct vacancies *vacancies)
{
    const struct load *load = &capacity->load;
    const size_t at_stake = atomic_load(&load->untried) + atomic_load(&load->doubtful);
    while (vacancies->at_stake < at_stake) {
        vacancies_take(vacancies, true);
    }
}

/* ---- The load ---- */

/* As load_add, but it returns the load as the window measures it. */
static inline size_t capacity_add(struct capacity *capacity, unsigned kind)
{
    return left_of(load_add(&capacity->load, kind), atomic_load(&capacity->discount));
}

static inline size_t capacity_load(struct capacity *capacity)
{
    return left_of(atomic_load(&capacity->load.all), atomic_load(&capacity->discount));
}

/* As load_abandon. */
void capacity_abandon(struct capacity *capacity, unsigned kind, microseconds sent_at,
                      microseconds now);
/* The resolver is back, perhaps with nothing cached. After a restart it holds no query either. */
void capacity_note_return(struct capacity *capacity, bool restarted);
/* `held` is as for places_note_held. */
void capacity_note_batch_queries(struct capacity *capacity, size_t count, size_t held,
                                 microseconds now);

/* ---- Learning ---- */

/* A query as it was sent. */
struct sending {
    microseconds time;
    size_t load;
};

/* Returns how long queries now wait in the resolver's own queue. */
microseconds capacity_note_answer(struct capacity *capacity, struct sending sent, bool recursive,
                                  microseconds now);
/* As places_note_cleared. */
void capacity_note_cleared(struct capacity *capacity, microseconds round_trip, microseconds now);
/* Any REFUSED or SERVFAIL, as it comes and before its cause is known. */
void capacity_note_error(struct capacity *capacity, bool is_refusal, bool range_answers,
                         microseconds now);
/* It refused a name that it answered at another time. */
void capacity_note_refusal(struct capacity *capacity, struct sending sent, microseconds now);
/* It dropped a query, or failed a name that it answered later. Both count only when frequent. As
 * one zone may be the cause of failures, those must also befall several networks. `network` is 0
 * when it is not known. */
void capacity_note_loss(struct capacity *capacity, struct sending sent, microseconds now);
void capacity_note_failure(struct capacity *capacity, struct sending sent, uint64_t network,
                           microseconds now);
/* Stops batches for a moment, so that a call that was turned away finds room. */
void capacity_make_way(struct capacity *capacity, microseconds now);

/* What is known when an error or a silence has to be put down to the resolver or to the zone. */
struct evidence {
    bool is_busy;      /* batches ask enough to overload some resolver */
    bool is_troubled;  /* it was shown to be overloaded a moment ago */
    bool was_troubled; /* likewise, within a minute */
    bool is_clogged;   /* doubtful queries alone may fill it */
    microseconds lossy_at;
    microseconds suspected_at;
    microseconds answered_at;
    microseconds newest_answered;
};

struct evidence capacity_evidence(struct capacity *capacity, microseconds now);

#endif
