/* One thread's queue of batch names, kept by range and by network so that they take turns however
 * the input was sorted. A range is an IPv4 /24 or an IPv6 /48. Other names are grouped by their
 * parent. There are no sockets and no clock here.
 *
 * A range that has not answered has two names out, and a third once they are overdue. When three
 * have timed out it is silent: its other names are spared, and one is sent now and then as a probe.
 * A range is judged only by its own names. Its neighbours decide no more than how soon it is asked.
 *
 * The caller owns the tickets, and ends each before ranges_destroy. A range with no ticket is kept
 * only while there is room, so the state is bounded by the tickets. */
#ifndef LIS_CONTROL_RANGES_H
#define LIS_CONTROL_RANGES_H

#include "base/alarm.h"
#include "base/chains.h"
#include "base/list.h"
#include "control/capacity.h"
#include "control/limits.h"
#include "naptr/name.h"

/* Of silent ranges, and as many again of others. */
enum { MAX_IDLE_RANGES = 4096 };

/* One name's place in its range. It starts zeroed. */
struct ticket {
    struct link link;
    struct range *range; /* NULL before ticket_begin and after ticket_end */
    bool is_address;     /* a /32 or /128 name */
    bool is_open;        /* it has been asked */
    bool is_fresh;       /* its last query is not yet overdue */
    bool was_overdue;
    bool is_second_try; /* its last query went after one to its range was overdue */
    bool is_owed;       /* a retry that goes ahead of new names */
    uint8_t kind;       /* of its last query; see load.h */
};

struct ranges {
    struct limits *limits;
    struct alarms *alarms;
    struct chains ranges;
    struct chains networks;
    struct link ready;               /* networks that may have a name to ask */
    struct link starved[RISK_COUNT]; /* networks with ranges that wait for a place */
    struct link spared;              /* tickets */
    struct link idle[2];             /* ranges, oldest first: others, and silent ones */
    size_t idle_count[2];
    size_t silent_count;
    size_t queued;
    bool may_starve;          /* false only while all of `starved` are empty */
    bool is_within_range;     /* the last name began a range, whose other first names go next */
    size_t paced[HOLD_COUNT]; /* networks that wait for their rate, by its cause */
};

/* For a zeroed one. Needs ranges_destroy even if it fails, for want of memory. */
bool ranges_init(struct ranges *ranges, struct limits *limits, struct alarms *alarms);
void ranges_destroy(struct ranges *ranges);

/* The next name to ask, of no more than this risk, or NULL. It counts as asked from now on, and
 * `admitted_as` gets its risk. */
struct ticket *ranges_next(struct ranges *ranges, enum risk most, enum risk *admitted_as,
                           microseconds now);
/* A name that is to fail without a query, or NULL. */
struct ticket *ranges_next_spared(struct ranges *ranges);
/* Hands every queued name to ranges_next_spared. */
void ranges_spare_all(struct ranges *ranges);
/* Why names are queued although ranges_next gives none. */
enum hold ranges_hold(const struct ranges *ranges);
/* A call's query was answered, so its range is not silent. */
void ranges_note_call(struct ranges *ranges, const struct dns_name *name, microseconds now);

/* Queues a name. False without memory. */
bool ticket_begin(struct ranges *ranges, struct ticket *ticket, const struct dns_name *name,
                  microseconds now);
/* Its query has had no reply in time. */
void ticket_note_overdue(struct ranges *ranges, struct ticket *ticket, microseconds now);
/* Its query has ended, and the name is not settled yet. */
void ticket_rest(struct ranges *ranges, struct ticket *ticket);
/* Whether its range needs another query, and has none out. It takes three, not all sent at one
 * moment, to rule out loss and a hiccup. */
bool ticket_awaits_second_try(const struct ticket *ticket);
/* Whether an overdue name may be asked again, or its range has had its share. */
bool ticket_may_retry(const struct ticket *ticket);
/* Queues it again, ahead of its range's other names. `afresh` forgets that it was overdue. */
void ticket_requeue(struct ranges *ranges, struct ticket *ticket, bool is_owed, bool afresh);

bool ticket_is_in_answering_range(const struct ticket *ticket);
bool ticket_is_in_answering_network(const struct ticket *ticket);
/* Whether it is the name of a whole network, which says nothing of the ranges in it. */
bool ticket_is_of_network(const struct ticket *ticket);
/* Whether the range gives nothing but errors of its own. */
bool ticket_is_in_lame_range(const struct ticket *ticket);
/* Whether its network was found to be asked too fast, at that time or since. */
bool ticket_was_slowed(const struct ticket *ticket, microseconds since);
/* Its network's key, and how many of its queries are out. Both are 0 without a range. */
uint64_t ticket_network(const struct ticket *ticket);
size_t ticket_network_fresh(const struct ticket *ticket);

enum ending { ENDING_DROPPED, ENDING_ANSWERED, ENDING_ERROR, ENDING_SILENCE };

/* Does nothing to a ticket that has no range. `delay` is as for network_note_answer. */
void ticket_end(struct ranges *ranges, struct ticket *ticket, enum ending ending,
                microseconds delay, microseconds now);

#endif
