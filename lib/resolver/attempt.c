#include "resolver/attempt.h"

#include <stdlib.h>

#define REORDERING_TIME (30 * MILLISECOND)
#define BETWEEN_CHECKS (40 * MILLISECOND)

/* The caller fills in the rest. NULL when it could not be sent. */
static struct attempt *send_query(struct lane *lane, struct resolver *resolver,
                                  enum purpose purpose, bool over_tcp, uint8_t *query,
                                  size_t length, microseconds now)
{
    struct attempt *attempt = malloc(sizeof *attempt);
    if (attempt == NULL) {
        return NULL;
    }
    *attempt =
        (struct attempt){.resolver = resolver,
                         .over_tcp = over_tcp,
                         .path = resolver == lane->resolver && !over_tcp ? lane->inflow.path : 0,
                         .purpose = (uint8_t)purpose,
                         .lane = lane,
                         .sent.time = now};
    list_init(&attempt->link);
    struct transport *transport = lane->asker->transport;
    if (!transport->send(transport, attempt, query, length, now)) {
        free(attempt);
        return NULL;
    }
    return attempt;
}

static void charge_agreed_rate(struct lane *lane, microseconds now)
{
    struct limits *limits = lane->asker->limits;
    if (limits->rate != 0) {
        pace_charge(&limits->pace, limits->rate, now);
    }
}

bool attempt_ask(struct question *question, struct resolver *resolver, bool is_repeated,
                 microseconds now)
{
    struct lane *lane = question->lane;
    uint8_t query[QUERY_SIZE];
    const size_t length = query_write(&question->name, !question->without_edns, query);
    struct attempt *attempt =
        send_query(lane, resolver, PURPOSE_QUESTION, question->needs_tcp, query, length, now);
    count_one(attempt != NULL ? &resolver->queries : &resolver->errors);
    if (attempt == NULL) {
        return false;
    }
    attempt->question = question;
    attempt->with_edns = !question->without_edns;
    attempt->is_load = true;
    attempt->kind =
        (question->urgent ? 0 : question->ticket.kind) | (is_repeated ? QUERY_REPEATED : 0);
    attempt->is_forced = question->is_forced;
    question->is_forced = false;
    attempt->is_fresh = !question->urgent;
    attempt->sent.load = capacity_add(&resolver->capacity, attempt->kind);
    if (resolver == lane->resolver && !attempt->over_tcp) {
        attempt->number = inflow_note_query(&lane->inflow);
    }
    lane->fresh += attempt->is_fresh;
    list_move_last(&question->attempts, &attempt->link);
    if (!question->urgent) {
        charge_agreed_rate(lane, now);
    }
    return true;
}

void attempt_mark(struct lane *lane, microseconds now)
{
    uint8_t query[QUERY_SIZE];
    struct attempt *attempt = send_query(lane, lane->resolver, PURPOSE_MARKER, false, query,
                                         query_write_probe(query), now);
    const uint64_t number = inflow_note_marker(&lane->inflow, now);
    if (attempt != NULL) {
        attempt->number = number;
    }
    charge_agreed_rate(lane, now);
}

bool attempt_check(struct lane *lane, struct resolver *resolver, microseconds now)
{
    struct good_name *good = &lane->good;
    if (good->resolver == resolver && now >= good->checked_at + BETWEEN_CHECKS) {
        uint8_t query[QUERY_SIZE];
        good->checked_at = now;
        struct attempt *attempt = send_query(lane, resolver, PURPOSE_CHECK, false, query,
                                             query_write(&good->name, false, query), now);
        if (attempt != NULL) {
            attempt->sent.load = capacity_load(&resolver->capacity);
            count_one(&resolver->probes);
        }
        charge_agreed_rate(lane, now);
    }
    return good->resolver == resolver;
}

static void end_freshness(struct attempt *attempt)
{
    attempt->lane->fresh -= attempt->is_fresh;
    attempt->is_fresh = false;
}

void attempt_doubt(struct attempt *attempt)
{
    end_freshness(attempt);
    if (attempt->is_load) {
        attempt->kind = (uint8_t)load_doubt(&attempt->resolver->capacity.load, attempt->kind);
    }
}

void attempt_discount(struct attempt *attempt)
{
    end_freshness(attempt);
    if (attempt->is_load) {
        attempt->is_load = false;
        load_remove(&attempt->resolver->capacity.load, attempt->kind);
    }
}

void attempt_note_overtaken(struct attempt *attempt, microseconds now)
{
    attempt->question = NULL;
    attempt->overtaken_at = now;
    list_move_last(&attempt->lane->overtaken, &attempt->link);
}

void attempts_note_losses(struct lane *lane, microseconds now)
{
    while (!list_is_empty(&lane->overtaken) &&
           now >= attempt_of(lane->overtaken.next)->overtaken_at + REORDERING_TIME) {
        const struct attempt *lost = attempt_of(list_take_first(&lane->overtaken));
        capacity_note_loss(&lost->resolver->capacity, lost->sent, now);
        inflow_note_loss(&lane->inflow, lost->sent.time, now);
    }
}

/* ---- Probes ---- */

static void ring_for_probes(struct alarm *alarm, microseconds now)
{
    struct asker *asker = CONTAINER_OF(alarm, struct asker, probe_alarm);
    microseconds next = NEVER;
    for (int view = 0; view < VIEW_COUNT; view++) {
        const struct resolver_list *list = resolvers_for(asker->resolvers, view);
        for (size_t i = 0; i < list->count; i++) {
            struct resolver *resolver = list->items[i];
            if (atomic_load(&resolver->health) == HEALTH_UP) {
                continue;
            }
            if (resolver_claim_probe(resolver, now)) {
                uint8_t query[QUERY_SIZE];
                send_query(&asker->lanes[view], resolver, PURPOSE_PROBE, false, query,
                           query_write_probe(query), now);
            }
            next = least(next, greatest(atomic_load(&resolver->next_probe), now + MILLISECOND));
        }
    }
    if (next != NEVER) {
        alarm_set(asker->alarms, alarm, next);
    }
}

enum health watch_health(struct asker *asker, struct resolver *resolver, microseconds now)
{
    const enum health health = atomic_load(&resolver->health);
    if (health != HEALTH_UP) {
        const microseconds due = greatest(atomic_load(&resolver->next_probe), now);
        if (!alarm_is_set(&asker->probe_alarm) || due < asker->probe_alarm.due) {
            asker->probe_alarm.ring = ring_for_probes;
            alarm_set(asker->alarms, &asker->probe_alarm, due);
        }
    }
    return health;
}
