/* The ranges and networks behind ranges.h: finding the one for a name, and forgetting idle ones.
 * A network lasts as long as one of its ranges does. */
#ifndef LIS_CONTROL_RANGE_TABLE_H
#define LIS_CONTROL_RANGE_TABLE_H

#include "control/network.h"
#include "control/ranges.h"

struct network {
    struct chained chained;
    uint64_t key;
    struct ranges *owner;
    struct link link;  /* among the ready networks, or in no list */
    struct link ready; /* ranges */
    struct starving {
        struct link link;
        struct link ranges;
    } starving[RISK_COUNT];
    struct alarm alarm; /* set while it waits for its rate */
    enum hold paced_by;
    struct network_speed speed;
    size_t fresh;
    size_t range_count;
    size_t answering_ranges;
    size_t own_names_answered; /* they may be served apart from all its ranges */
    size_t quiet_ranges;
    size_t lame_ranges;
};

/* What a range has shown of itself. */
enum standing {
    STANDING_NEW,
    STANDING_QUIET, /* a query is overdue, and none has had a reply */
    STANDING_SILENT,
    STANDING_LAME, /* it has given only errors */
    STANDING_ANSWERING
};

struct range {
    struct chained chained;
    uint64_t key;
    struct network *network;
    struct link link;  /* ready, starved or idle, or in no list */
    struct link queue; /* tickets */
    enum standing standing;
    uint32_t misses; /* overdue queries since it had no name open; the third is a second try */
    uint32_t tickets;
    uint32_t open;
    uint32_t fresh;
    uint32_t overdue;
    uint32_t replies;
    uint32_t timeouts;         /* names that timed out since its last reply */
    uint32_t address_timeouts; /* those of them that were of single addresses */
    uint32_t failed_probes;
    microseconds replied_at;
    microseconds silent_until;
    microseconds idle_since;
};

/* What a range showed longer ago than this says nothing of it now. */
#define STANDING_LIFE (60 * SECOND)

/* NULL when it is not known. */
struct range *range_find(struct ranges *ranges, const struct dns_name *name);
/* Finds or makes the range, and counts one more ticket in it. NULL without memory. */
struct range *range_enter(struct ranges *ranges, const struct dns_name *name, microseconds now);
void range_leave(struct ranges *ranges, struct range *range, microseconds now);

/* Whether it holds the name of a whole network, and no addresses. */
bool range_is_network(const struct range *range);

/* For a range that has a ticket. */
void range_set_standing(struct ranges *ranges, struct range *range, enum standing standing);

void network_stop_waiting(struct network *network);

#endif
