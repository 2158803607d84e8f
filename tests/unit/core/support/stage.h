/* The real core and clients on a fake clock, with scripted resolvers in place of sockets. Resolver
 * n has port n + 1, and the last is the private one. */
#ifndef TESTS_STAGE_H
#define TESTS_STAGE_H

#include "discovery/client.h"
#include "testing.h"
#include "zones.h"

enum { PRIVATE_RESOLVER = 2, STAGE_RESOLVERS = 3, MAX_PLAYERS = 2 };

struct scripted_resolver {
    microseconds delay;
    /* When not 0, each query takes this long in turn, and what overflows its socket is lost. */
    microseconds service_time;
    bool has_two_threads; /* each with a socket, chosen by the path */
    microseconds busy_until[2];
    size_t dropped;
    /* When not 0, it turns away what exceeds these: by REFUSED, or else by dropping it. */
    size_t most_held;
    size_t most_a_second;
    bool drops_excess;
    /* A query that a zone never answers is held for 27 s, as by Unbound. A forwarder holds it for
     * 10 s, and a retry takes no second place, as in dnsmasq. */
    bool is_forwarder;
    size_t held;
    size_t peak_held;
    size_t turned_away;
    microseconds bucket_full_at;
    unsigned lost_percent;
    bool silent;
    bool unreachable;
    bool refuses;
    bool refuses_edns;
    size_t queries; /* probes apart */
    size_t bursts;  /* the moments at which they came */
    microseconds asked_at;
};

/* What the name servers behind the resolver do with one query, beyond what the zones say. */
struct fate {
    bool silent;
    unsigned rcode; /* 0 for the zones' reply */
    microseconds delay;
};

struct player {
    lis_client client;
    struct runner runner;
    struct transport transport;
    struct stage *stage;
    atomic_bool wants_turn;
    bool gone;
};

struct stage {
    lis_core *core;
    struct zones *zones;
    /* May be NULL. It gets the reverse name of an IPv4 /32, /24 or /16 as a prefix. */
    struct fate (*fate_of)(struct stage *stage, lis_prefix prefix);
    void *context;
    uint64_t seed;
    microseconds now;
    _Atomic microseconds *shared_clock; /* takes the place of `now` in a test with threads */
    struct scripted_resolver resolvers[STAGE_RESOLVERS];
    struct alarms deliveries;
    struct link holdings;
    size_t turns_at_this_time;
    size_t open_queries;
    size_t most_open_queries;
    size_t player_count;
    struct player players[MAX_PLAYERS];
};

/* The defaults, with the first `resolvers` of the two public resolvers. */
lis_config stage_config(size_t resolvers);
/* With one client. Replies take 10 ms. */
struct stage *stage_new(const lis_config *config);
void stage_free(struct stage *stage);

/* For a stage that borrows its core and zones. */
void stage_init(struct stage *stage, lis_core *core, struct zones *zones);
void stage_destroy(struct stage *stage);

lis_client *stage_add_client(struct stage *stage);
void stage_close_client(lis_client *client);

/* They hold no query any more, as after a restart. */
void stage_empty_resolvers(struct stage *stage);

/* Does one thing that is due, or else moves the clock to the next, but not past `limit`. */
bool stage_step(struct stage *stage, microseconds limit);
void stage_pass(struct stage *stage, microseconds time);

static inline lis_client *stage_client(struct stage *stage)
{
    return &stage->players[0].client;
}

lis_stats stage_stats(struct stage *stage);

/* A result as one line: "found https://a/ https://b/ /24 degraded", "failed timeout". */
struct seen {
    struct stage *stage;
    bool done;
    char line[2048];
    char steps[1024]; /* "dns:nxdomain cache:records >dns:records" */
    uint32_t ttl;
    microseconds started_at;
    microseconds took;
};

void describe_result(const lis_result *result, char *line, size_t size);
lis_lookup *stage_start(lis_client *client, const char *text, const lis_lookup_options *options,
                        struct seen *seen);
void stage_await(struct seen *seen);
struct seen stage_ask(struct stage *stage, const char *text, const lis_lookup_options *options);

#define assert_lookup(stage, text, expected)                                                       \
    do {                                                                                           \
        const struct seen result_ = stage_ask(stage, text, NULL);                                  \
        assert_string_equal(result_.line, expected);                                               \
    } while (0)

#endif
