/* Gets one thread's names answered. A call's name is asked at once. A batch's name waits until both
 * the resolver and the name's network have room (see lib/control), and so does each retry of it.
 * There are no sockets and no clock here.
 *
 *   asker.c      lets batch names go when there is room
 *   question.c   one name: its start, and each turn to ask
 *   silence.c    what a query without a reply means, and the retries
 *   failures.c   what an error or a closed port means, and the failover
 *   asking.c     the steps of those: its clock, choosing a resolver, waiting, ending
 *   replies.c    hands a reply or a loss to its question
 *   attempt.c    one query: sends it and counts it; also the probes of a resolver's health
 *
 * The caller owns the questions. An attempt frees itself when the transport ends it. */
#ifndef LIS_RESOLVER_ASKER_H
#define LIS_RESOLVER_ASKER_H

#include "control/inflow.h"
#include "control/ranges.h"
#include "naptr/message.h"
#include "resolver/resolvers.h"

enum purpose {
    PURPOSE_QUESTION,
    PURPOSE_PROBE,  /* is the resolver there? */
    PURPOSE_MARKER, /* how far has it read? See inflow.h */
    PURPOSE_CHECK   /* does it still answer a name that it answered a moment ago? */
};

/* One query on the wire. It may outlive its question, and then tells only of the resolver. */
struct attempt {
    struct resolver *resolver;
    bool over_tcp;
    uint8_t path; /* each has a source port of its own; see inflow.h */

    uint8_t purpose;
    bool with_edns;
    bool is_load; /* counted in the resolver's capacity */
    uint8_t kind; /* as which it is counted there */
    bool is_forced;
    bool is_fresh; /* counted in its lane */
    struct lane *lane;
    struct question *question;
    struct link link;
    struct sending sent;
    uint64_t number; /* on its path, or 0 */
    microseconds overtaken_at;
};

struct transport {
    /* Sets the query's id and sends it. If it returns true, it later ends the attempt with exactly
     * one of the two calls below, never from inside this one. */
    bool (*send)(struct transport *transport, struct attempt *attempt, uint8_t *query,
                 size_t length, microseconds now);
};

enum loss { LOSS_TIMEOUT, LOSS_UNREACHABLE, LOSS_CLOSING };

void attempt_replied(struct attempt *attempt, const uint8_t *reply, size_t length,
                     microseconds now);
void attempt_lost(struct attempt *attempt, enum loss loss, microseconds now);

enum phase {
    PHASE_HELD,     /* in its range's queue */
    PHASE_ASKING,   /* waits for a reply */
    PHASE_DOUBTING, /* had an error, which may be the resolver's doing */
    PHASE_RESTING   /* waits to be asked again */
};

/* The caller fills `name` and `urgent` of a zeroed one, and sets `clock` to NEVER. */
struct question {
    struct dns_name name;
    bool urgent;
    bool is_unwanted; /* the caller may set it: nobody waits, so a failure is not worth a retry */
    bool failed_by_name; /* at its end: the failure says something of the name, not just of now */
    /* Its time runs from here, not counting the time it was held. NEVER while it is held. Any
     * thread may read it. */
    _Atomic microseconds clock;

    uint8_t phase;
    bool is_counted;  /* in the limits */
    bool keeps_place; /* counted in its lane as refused */
    bool is_forced;   /* its next query is */
    bool needs_tcp;
    bool without_edns;
    uint8_t asked;  /* a bit for each resolver of `list`, in this round */
    uint8_t failed; /* likewise, until it starts again */
    uint8_t unanswered[LIS_MAX_RESOLVERS];
    uint8_t rounds;
    uint8_t errors;
    uint8_t knocks; /* at a closed port */
    uint8_t fresh_starts;
    uint8_t failure;
    struct last_error {
        struct resolver *resolver; /* or NULL */
        struct sending sent;
        struct sending first; /* of this resolver's errors, as later ones may come from its cache */
        uint8_t outcome;
    } error;
    const struct resolver_list *list;
    struct lane *lane;
    struct ticket ticket;
    struct link attempts;
    struct alarm alarm;
    microseconds first_sent_at; /* since it last started afresh */
    microseconds last_sent_at;
    microseconds retry_at;
    microseconds time_used; /* while it is held */
};

/* Ends a question, possibly from inside question_start. The reply lasts for the call. */
typedef void (*question_done_fn)(struct question *question, const struct reply *reply,
                                 microseconds now);

/* Calls alone may fill the places for queries at stake. A few batch queries are then forced
 * through. An answer makes way for another at once, and silence only after this time. */
#define BETWEEN_FORCED_QUERIES (2 * SECOND)

/* One view's part of an asker. */
struct lane {
    struct asker *asker;
    enum view view;
    struct ranges ranges;
    struct resolver *resolver; /* that batch names go to; NULL before the first */
    struct inflow inflow;
    struct link overtaken; /* attempts whose retry was answered first, oldest first */
    size_t fresh;          /* batch queries that are out, and not overdue */
    size_t refused;        /* batch names that keep their place in the window just after an error */
    size_t names_wanted;   /* new names worth queueing before the next asker_run */
    bool is_rival;
    enum hold hold;
    microseconds ran_at;
    microseconds released_at;
    microseconds risked_at;
    microseconds forced_until; /* each forced query that has had no answer puts this off */

    struct good_name {
        struct dns_name name;      /* a prefix */
        struct resolver *resolver; /* that answered it, or NULL */
        microseconds checked_at;
    } good;
};

struct asker {
    struct resolvers *resolvers;
    struct limits *limits;
    struct transport *transport;
    struct alarms *alarms;
    question_done_fn on_done;

    struct lane lanes[VIEW_COUNT];
    size_t held; /* as last told to the limits */
    struct alarm run_alarm;
    struct alarm probe_alarm;
    struct reply_space *space;
};

/* For an asker whose first five fields are set and whose others are zero. False without memory. */
bool asker_init(struct asker *asker);
/* After every question has ended or been dropped. Attempts may still be lost with LOSS_CLOSING. */
void asker_destroy(struct asker *asker);

/* Sends the batch names that there is room for. Call it after any other call into the asker, and
 * after its alarms. */
void asker_run(struct asker *asker, microseconds now);

struct outage {
    uint8_t failure;       /* the one to expect, or OUTCOME_UNKNOWN while any resolver may work */
    bool is_long;          /* batches wait for it no longer */
    microseconds ended_at; /* if one may work: when it last came back, or 0 */
};

struct outage asker_find_outage(struct asker *asker, const struct resolver_list *list,
                                microseconds now);

/* The usual case is inline, as each uncached address of a batch asks twice. */
static inline struct outage asker_outage(struct asker *asker, unsigned view, microseconds now)
{
    const struct resolver_list *list = resolvers_for(asker->resolvers, view);
    if (list->count > 0 && atomic_load(&list->items[0]->health) == HEALTH_UP) {
        return (struct outage){.ended_at = atomic_load(&list->items[0]->came_back_at)};
    }
    return asker_find_outage(asker, list, now);
}

void question_start(struct question *question, struct asker *asker, microseconds now);
/* From now on a call waits for it. It sends nothing before its alarm. */
void question_hurry(struct question *question, microseconds now);
/* Ends it with no call to on_done. */
void question_drop(struct question *question, microseconds now);

/* How long it has been asked for. */
static inline microseconds question_elapsed(const struct question *question, microseconds now)
{
    const microseconds clock = atomic_load_explicit(&question->clock, memory_order_relaxed);
    return clock == NEVER ? question->time_used : left_of(now, clock);
}

#endif
