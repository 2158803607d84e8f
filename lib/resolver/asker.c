#include "resolver/asker.h"

#include <stdlib.h>

#define SOONEST_HEDGE (50 * MILLISECOND)
#define LATEST_HEDGE (100 * MILLISECOND)
#define SOONEST_URGENT_RETRY (120 * MILLISECOND)
#define SOONEST_RETRY (400 * MILLISECOND)
#define LATEST_FIRST_RETRY (1000 * MILLISECOND)

enum { NO_RESOLVER = LIS_MAX_RESOLVERS, MOST_DOUBLINGS = 4 };

static struct attempt *send_attempt(struct attempt wanted, uint8_t *query, size_t length)
{
    struct attempt *attempt = malloc(sizeof *attempt);
    if (attempt == NULL) {
        return NULL;
    }
    *attempt = wanted;
    list_init(&attempt->link);
    struct transport *transport = wanted.asker->transport;
    if (!transport->send(transport, attempt, query, length, wanted.sent_at)) {
        free(attempt);
        return NULL;
    }
    return attempt;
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
                send_attempt((struct attempt){.resolver = resolver, .asker = asker, .sent_at = now},
                             query, query_write_probe(query));
            }
            next = least(next, greatest(atomic_load(&resolver->next_probe), now + MILLISECOND));
        }
    }
    if (next != NEVER) {
        alarm_set(asker->alarms, alarm, next);
    }
}

/* Every thread that meets a resolver that is not up sees to it that someone probes it. */
static enum health watch_health(struct asker *asker, struct resolver *resolver, microseconds now)
{
    const enum health health = atomic_load(&resolver->health);
    if (health != HEALTH_UP) {
        const microseconds due = greatest(atomic_load(&resolver->next_probe), now);
        if (!alarm_is_set(&asker->probe_alarm) || due < asker->probe_alarm.due) {
            alarm_set(asker->alarms, &asker->probe_alarm, due);
        }
    }
    return health;
}

bool asker_init(struct asker *asker)
{
    asker->probe_alarm.ring = ring_for_probes;
    asker->space = malloc(sizeof *asker->space);
    return asker->space != NULL;
}

void asker_destroy(struct asker *asker)
{
    alarm_clear(&asker->probe_alarm);
    free(asker->space);
}

enum outcome asker_outage(struct asker *asker, unsigned view, microseconds now)
{
    const struct resolver_list *list = resolvers_for(asker->resolvers, view);
    enum health best = HEALTH_UNREACHABLE;
    for (size_t i = 0; i < list->count && best != HEALTH_UP; i++) {
        best = (enum health)least(best, watch_health(asker, list->items[i], now));
    }
    return best < HEALTH_SILENT    ? OUTCOME_UNKNOWN
           : best == HEALTH_SILENT ? OUTCOME_TIMEOUT
                                   : OUTCOME_UNREACHABLE;
}

/* ---- Exchanges ---- */

static struct attempt *attempt_of(struct link *link)
{
    return CONTAINER_OF(link, struct attempt, link);
}

void exchange_drop(struct exchange *exchange)
{
    alarm_clear(&exchange->alarm);
    for (struct link *link; (link = list_take_first(&exchange->attempts)) != NULL;) {
        attempt_of(link)->exchange = NULL;
    }
}

static void finish(struct exchange *exchange, const struct reply *reply, microseconds now)
{
    exchange_drop(exchange);
    exchange->asker->on_done(exchange, reply, now);
}

static void give_up(struct exchange *exchange, microseconds now)
{
    finish(exchange, &(struct reply){.outcome = exchange->failure}, now);
}

/* The healthiest resolver not in `excluded` and no worse than `worst`; of equals, the first. */
static size_t choose(struct exchange *exchange, unsigned excluded, enum health worst,
                     microseconds now)
{
    size_t chosen = NO_RESOLVER;
    unsigned best = worst + 1;
    for (size_t i = 0; i < exchange->list->count && best != HEALTH_UP; i++) {
        const enum health health = watch_health(exchange->asker, exchange->list->items[i], now);
        if ((excluded >> i & 1) == 0 && health < best) {
            best = health;
            chosen = i;
        }
    }
    return chosen;
}

static microseconds clamp(microseconds value, microseconds low, microseconds high)
{
    return least(greatest(value, low), high);
}

static void wait_for(struct exchange *exchange, const struct attempt *attempt)
{
    const microseconds round_trip = atomic_load(&attempt->resolver->round_trip);
    const unsigned everyone = (1U << exchange->list->count) - 1;
    const bool can_hedge =
        exchange->rounds == 0 && (exchange->asked | exchange->failed) != everyone;
    microseconds patience = clamp(2 * round_trip + 10 * MILLISECOND, SOONEST_HEDGE, LATEST_HEDGE);
    if (!exchange->urgent || !can_hedge) {
        const bool eager = exchange->urgent && round_trip != 0;
        patience =
            clamp(3 * round_trip, eager ? SOONEST_URGENT_RETRY : SOONEST_RETRY, LATEST_FIRST_RETRY)
            << least(exchange->rounds, MOST_DOUBLINGS);
    }
    alarm_set(exchange->asker->alarms, &exchange->alarm,
              least(attempt->sent_at + patience, exchange->started_at + exchange->asker->timeout));
}

static bool ask(struct exchange *exchange, struct resolver *resolver, microseconds now)
{
    uint8_t query[QUERY_SIZE];
    const struct attempt wanted = {.resolver = resolver,
                                   .over_tcp = exchange->needs_tcp,
                                   .asker = exchange->asker,
                                   .exchange = exchange,
                                   .sent_at = now,
                                   .number = pacer_note_query(&exchange->asker->pacer, now),
                                   .with_edns = !exchange->without_edns};
    struct attempt *attempt =
        send_attempt(wanted, query, query_write(&exchange->name, wanted.with_edns, query));
    count_one(attempt != NULL ? &resolver->queries : &resolver->errors);
    if (attempt != NULL) {
        list_move_last(&exchange->attempts, &attempt->link);
        wait_for(exchange, attempt);
    }
    return attempt != NULL;
}

static void note_failure(struct exchange *exchange, const struct resolver *resolver,
                         enum outcome failure)
{
    for (size_t i = 0; i < exchange->list->count; i++) {
        exchange->failed |= (uint8_t)((exchange->list->items[i] == resolver) << i);
    }
    /* What a resolver said tells more than that another could not be reached. */
    if (failure != OUTCOME_UNREACHABLE || exchange->failure == OUTCOME_TIMEOUT) {
        exchange->failure = (uint8_t)failure;
    }
}

/* Asks one that has not been asked in this round. False when there is none. */
static bool ask_another(struct exchange *exchange, enum health worst, microseconds now)
{
    size_t index;
    while ((index = choose(exchange, exchange->asked | exchange->failed, worst, now)) !=
           NO_RESOLVER) {
        struct resolver *resolver = exchange->list->items[index];
        exchange->asked |= (uint8_t)(1U << index);
        if (ask(exchange, resolver, now)) {
            return true;
        }
        if (!exchange->needs_tcp) {
            resolver_note_unreachable(resolver, now);
        }
        note_failure(exchange, resolver, OUTCOME_UNREACHABLE);
    }
    return false;
}

static void start_round(struct exchange *exchange, microseconds now)
{
    const struct resolver_list *list =
        resolvers_for(exchange->asker->resolvers, exchange->name.view);
    if (list != exchange->list) {
        exchange->list = list;
        exchange->failed = 0;
    }
    exchange->asked = 0;
    if (!ask_another(exchange, HEALTH_UNREACHABLE, now)) {
        give_up(exchange, now);
    }
}

static void ring_for_silence(struct alarm *alarm, microseconds now)
{
    struct exchange *exchange = CONTAINER_OF(alarm, struct exchange, alarm);
    struct resolvers *resolvers = exchange->asker->resolvers;
    if (!list_is_empty(&exchange->attempts)) {
        const struct attempt *last = attempt_of(exchange->attempts.previous);
        resolver_note_silence(last->resolver, last->sent_at);
        watch_health(exchange->asker, last->resolver, now);
    }
    if (now >= exchange->started_at + exchange->asker->timeout) {
        give_up(exchange, now);
    } else if (!exchange->urgent && !pacer_admits_retry(&exchange->asker->pacer, now)) {
        alarm_set(exchange->asker->alarms, alarm, now + PACER_STEP);
    } else if (ask_another(exchange, exchange->urgent ? HEALTH_UNREACHABLE : HEALTH_UP, now)) {
        count_one(exchange->urgent ? &resolvers->hedges : &resolvers->retries);
    } else {
        count_one(&resolvers->retries);
        exchange->rounds += exchange->rounds < UINT8_MAX;
        start_round(exchange, now);
    }
}

void exchange_start(struct exchange *exchange, struct asker *asker, microseconds now)
{
    exchange->asker = asker;
    exchange->started_at = now;
    exchange->failure = OUTCOME_TIMEOUT;
    exchange->alarm.ring = ring_for_silence;
    list_init(&exchange->attempts);
    start_round(exchange, now);
}

void exchange_hurry(struct exchange *exchange, microseconds now)
{
    exchange->urgent = true;
    exchange->rounds = 0;
    if (list_is_empty(&exchange->attempts)) {
        alarm_set(exchange->asker->alarms, &exchange->alarm, now);
    } else {
        wait_for(exchange, attempt_of(exchange->attempts.previous));
    }
}

static bool awaits_a_live_resolver(struct exchange *exchange)
{
    for (size_t i = 0; i < exchange->list->count; i++) {
        if (((exchange->asked & ~exchange->failed) >> i & 1) != 0 &&
            !resolver_is_down(exchange->list->items[i])) {
            return true;
        }
    }
    return false;
}

static void fail_over(struct exchange *exchange, struct resolver *resolver, enum outcome failure,
                      microseconds now)
{
    note_failure(exchange, resolver, failure);
    /* A lame zone's error is not worth a wait for a resolver that seems dead. */
    if (ask_another(exchange, failure == OUTCOME_UNREACHABLE ? HEALTH_UNREACHABLE : HEALTH_UP,
                    now)) {
        count_one(&exchange->asker->resolvers->retries);
    } else if (!awaits_a_live_resolver(exchange)) {
        give_up(exchange, now);
    }
}

/* ---- Attempts ---- */

static struct attempt end_attempt(struct attempt *attempt)
{
    list_remove(&attempt->link);
    const struct attempt ended = *attempt;
    free(attempt);
    return ended;
}

static bool overtook_its_original(const struct attempt *retry)
{
    struct link *open = &retry->exchange->attempts;
    return !list_is_empty(open) && attempt_of(open->next)->resolver == retry->resolver &&
           attempt_of(open->next)->number < retry->number;
}

/* Whether the reply asks for the query in another form, which the exchange then keeps to. */
static bool change_form(const struct attempt *attempt, unsigned flags)
{
    const unsigned rcode = flags & DNS_RCODE;
    struct resolvers *resolvers = attempt->asker->resolvers;
    if ((flags & DNS_TRUNCATED) != 0 && !attempt->over_tcp) {
        attempt->exchange->needs_tcp = true;
        count_one(&resolvers->tcp_fallbacks);
        return true;
    }
    if ((rcode == ns_r_formerr || rcode == ns_r_notimpl) && attempt->with_edns) {
        attempt->exchange->without_edns = true;
        count_one(&resolvers->retries);
        return true;
    }
    return false;
}

void attempt_replied(struct attempt *attempt, const uint8_t *reply, size_t length, microseconds now)
{
    const struct attempt ended = end_attempt(attempt);
    resolver_note_reply(ended.resolver, now);
    if (ended.number == 0) {
        return;
    }
    const microseconds round_trip = now - least(now, ended.sent_at);
    count_one(&ended.resolver->replies);
    pacer_note_reply(&ended.asker->pacer, ended.number, round_trip, now);
    if (ended.exchange == NULL) {
        return;
    }
    if (overtook_its_original(&ended)) {
        pacer_note_loss(&ended.asker->pacer);
    }
    if (change_form(&ended, reply_flags(reply, length))) {
        if (!ask(ended.exchange, ended.resolver, now)) {
            fail_over(ended.exchange, ended.resolver, OUTCOME_UNREACHABLE, now);
        }
        return;
    }
    const struct reply read = reply_read(reply, length, ended.asker->space);
    if (outcome_is_failure(read.outcome)) {
        count_one(&ended.resolver->errors);
        fail_over(ended.exchange, ended.resolver, read.outcome, now);
    } else {
        /* Failures are left out: a lame zone's take seconds, and say nothing of the rest. */
        resolver_note_round_trip(ended.resolver, round_trip);
        finish(ended.exchange, &read, now);
    }
}

void attempt_lost(struct attempt *attempt, enum loss loss, microseconds now)
{
    const struct attempt ended = end_attempt(attempt);
    if (loss == LOSS_CLOSING) {
        return;
    }
    if (ended.number != 0) {
        count_one(loss == LOSS_TIMEOUT ? &ended.resolver->timeouts : &ended.resolver->errors);
    }
    if (loss == LOSS_TIMEOUT) {
        return;
    }
    if (!ended.over_tcp) {
        resolver_note_unreachable(ended.resolver, now);
        watch_health(ended.asker, ended.resolver, now);
    }
    if (ended.exchange != NULL) {
        fail_over(ended.exchange, ended.resolver, OUTCOME_UNREACHABLE, now);
    }
}
