/* A batch with calls beside it, over many networks in 240.0.0.0/8 whose /24s each have a fate. No
 * name has a record, so a sure result is not_found. */
#ifndef TESTS_TRAFFIC_H
#define TESTS_TRAFFIC_H

#include "feeder.h"

enum range_kind {
    RANGE_LIVE,
    RANGE_SILENT,
    RANGE_SERVFAIL,
    RANGE_REFUSED,
    RANGE_DELEGATED /* its own name is answered, and those of its addresses never are */
};

enum { TRAFFIC_NETWORKS = 64, CALL_DEADLINE_MS = 400 };

struct traffic {
    /* The batch has `rows` addresses, evenly over `ranges` /24s in each of `networks` /16s. */
    size_t rows;
    unsigned networks;
    unsigned ranges;
    bool sorted;
    uint8_t kinds[TRAFFIC_NETWORKS][256]; /* by the second and third byte */
    /* When not 0, network 0 gives only this many answers a second promptly. */
    size_t network_limit;
    /* The first resolver is away for a time. Calls that this overlaps are not counted. */
    struct absence {
        microseconds after;
        microseconds lasts;
        bool restarts; /* its port is closed, and it lets go of its queries; or else it is silent */
    } absence;

    microseconds took;
    size_t live_rows_lost;
    size_t other_rows_sure;
    size_t calls;
    size_t calls_lost;
    uint32_t queries[TRAFFIC_NETWORKS][256]; /* for the names in a /24, its own included */
    microseconds limit_full_at;
};

/* The resolvers answer by themselves in 0.2 ms, and recursion takes 20 ms. A NULL `config` stands
 * for the defaults with one resolver. */
struct stage *traffic_stage(const lis_config *config, struct traffic *traffic);
/* Each gives the first resolver the limit that this one has as Debian ships it. */
void traffic_behind_unbound(struct stage *stage);
void traffic_behind_dnsmasq(struct stage *stage);
void traffic_set_network(struct traffic *traffic, unsigned network, enum range_kind kind);

/* Runs the batch to its end, with a call every 100 ms to the last /24s of network 0. */
void traffic_run(struct traffic *traffic, struct stage *stage);
/* Also asserts that it loses no live row and hardly a call, and ends in that time. */
void traffic_run_whole(struct traffic *traffic, struct stage *stage, microseconds most_time);

#endif
