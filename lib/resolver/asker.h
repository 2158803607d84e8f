/* Gets one name answered: picks a resolver, and retries, hedges and fails over. It also probes the
 * resolvers that are not up. It belongs to one thread, and has no sockets and no clock. */
#ifndef LIS_RESOLVER_ASKER_H
#define LIS_RESOLVER_ASKER_H

#include "base/alarm.h"
#include "base/list.h"
#include "naptr/message.h"
#include "resolver/pacer.h"
#include "resolver/resolvers.h"

/* One query on the wire. It may outlive its question, and then tells only of the resolver. */
struct attempt {
    struct resolver *resolver;
    bool over_tcp;
    void *carrier; /* the transport's own */

    struct asker *asker;
    struct question *question;
    struct link link;
    microseconds sent_at;
    uint64_t number; /* the pacer's; 0 for a probe */
    bool with_edns;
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

/* The caller owns it, and fills `name` and `urgent` of a zeroed one. */
struct question {
    struct dns_name name;
    bool urgent;

    bool needs_tcp;
    bool without_edns;
    uint8_t asked;  /* a bit for each resolver of `list`, in this round */
    uint8_t failed; /* likewise, for good */
    uint8_t rounds;
    uint8_t failure;
    const struct resolver_list *list;
    struct asker *asker;
    struct link attempts;
    struct alarm alarm;
    microseconds started_at;
};

/* Ends a question, possibly from inside question_start. The reply lasts for the call. */
typedef void (*question_done_fn)(struct question *question, const struct reply *reply,
                                 microseconds now);

struct asker {
    struct resolvers *resolvers;
    struct transport *transport;
    struct alarms *alarms;
    question_done_fn on_done;
    microseconds timeout;

    struct pacer pacer;
    struct alarm probe_alarm;
    struct reply_space *space;
};

/* For an asker whose first five fields are set and whose others are zero. False without memory. */
bool asker_init(struct asker *asker);
/* After every question has ended or been dropped. Attempts may still be lost with LOSS_CLOSING. */
void asker_destroy(struct asker *asker);

/* OUTCOME_UNKNOWN while any resolver of the view may work, else the failure to expect. */
enum outcome asker_outage(struct asker *asker, unsigned view, microseconds now);

void question_start(struct question *question, struct asker *asker, microseconds now);
/* From now on a caller waits for it. */
void question_hurry(struct question *question, microseconds now);
/* Ends it with no call to on_done. */
void question_drop(struct question *question);

#endif
