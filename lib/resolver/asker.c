#include "resolver/asker.h"

#include <stdlib.h>

#define SOONEST_HEDGE (50 * MILLISECOND)
#define LATEST_HEDGE (100 * MILLISECOND)
#define SOONEST_URGENT_RETRY (120 * MILLISECOND)
#define SOONEST_RETRY (400 * MILLISECOND)
#define LATEST_FIRST_RETRY (1000 * MILLISECOND)

enum { NO_RESOLVER = LIS_MAX_RESOLVERS, MAX_DOUBLINGS = 4 };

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

/* ---- Questions ---- */

static struct attempt *attempt_of(struct link *link)
{
    return CONTAINER_OF(link, struct attempt, link);
}

void question_drop(struct question *question)
{
    alarm_clear(&question->alarm);
    for (struct link *link; (link = list_take_first(&question->attempts)) != NULL;) {
        attempt_of(link)->question = NULL;
    }
}

static void finish(struct question *question, const struct reply *reply, microseconds now)
{
    question_drop(question);
    question->asker->on_done(question, reply, now);
}

static void give_up(struct question *question, microseconds now)
{
    finish(question, &(struct reply){.outcome = question->failure}, now);
}

/* The healthiest resolver not in `excluded` and no worse than `worst`; of equals, the first. */
static size_t choose(struct question *question, unsigned excluded, enum health worst,
                     microseconds now)
{
    size_t chosen = NO_RESOLVER;
    unsigned best = worst + 1;
    for (size_t i = 0; i < question->list->count && best != HEALTH_UP; i++) {
        const enum health health = watch_health(question->asker, question->list->items[i], now);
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

static void wait_for(struct question *question, const struct attempt *attempt)
{
    const microseconds round_trip = atomic_load(&attempt->resolver->round_trip);
    const unsigned everyone = (1U << question->list->count) - 1;
    const bool can_hedge =
        question->rounds == 0 && (question->asked | question->failed) != everyone;
    microseconds patience = clamp(2 * round_trip + 10 * MILLISECOND, SOONEST_HEDGE, LATEST_HEDGE);
    if (!question->urgent || !can_hedge) {
        const bool eager = question->urgent && round_trip != 0;
        patience =
            clamp(3 * round_trip, eager ? SOONEST_URGENT_RETRY : SOONEST_RETRY, LATEST_FIRST_RETRY)
            << least(question->rounds, MAX_DOUBLINGS);
    }
    alarm_set(question->asker->alarms, &question->alarm,
              least(attempt->sent_at + patience, question->started_at + question->asker->timeout));
}

static bool ask(struct question *question, struct resolver *resolver, microseconds now)
{
    uint8_t query[QUERY_SIZE];
    const struct attempt wanted = {.resolver = resolver,
                                   .over_tcp = question->needs_tcp,
                                   .asker = question->asker,
                                   .question = question,
                                   .sent_at = now,
                                   .number = pacer_note_query(&question->asker->pacer, now),
                                   .with_edns = !question->without_edns};
    struct attempt *attempt =
        send_attempt(wanted, query, query_write(&question->name, wanted.with_edns, query));
    count_one(attempt != NULL ? &resolver->queries : &resolver->errors);
    if (attempt != NULL) {
        list_move_last(&question->attempts, &attempt->link);
        wait_for(question, attempt);
    }
    return attempt != NULL;
}

static void note_failure(struct question *question, const struct resolver *resolver,
                         enum outcome failure)
{
    for (size_t i = 0; i < question->list->count; i++) {
        question->failed |= (uint8_t)((question->list->items[i] == resolver) << i);
    }
    /* What a resolver said tells more than that another could not be reached. */
    if (failure != OUTCOME_UNREACHABLE || question->failure == OUTCOME_TIMEOUT) {
        question->failure = (uint8_t)failure;
    }
}

/* Asks one that has not been asked in this round. False when there is none. */
static bool ask_another(struct question *question, enum health worst, microseconds now)
{
    size_t index;
    while ((index = choose(question, question->asked | question->failed, worst, now)) !=
           NO_RESOLVER) {
        struct resolver *resolver = question->list->items[index];
        question->asked |= (uint8_t)(1U << index);
        if (ask(question, resolver, now)) {
            return true;
        }
        if (!question->needs_tcp) {
            resolver_note_unreachable(resolver, now);
        }
        note_failure(question, resolver, OUTCOME_UNREACHABLE);
    }
    return false;
}

static void start_round(struct question *question, microseconds now)
{
    const struct resolver_list *list =
        resolvers_for(question->asker->resolvers, question->name.view);
    if (list != question->list) {
        question->list = list;
        question->failed = 0;
    }
    question->asked = 0;
    if (!ask_another(question, HEALTH_UNREACHABLE, now)) {
        give_up(question, now);
    }
}

static void ring_for_silence(struct alarm *alarm, microseconds now)
{
    struct question *question = CONTAINER_OF(alarm, struct question, alarm);
    struct resolvers *resolvers = question->asker->resolvers;
    if (!list_is_empty(&question->attempts)) {
        const struct attempt *last = attempt_of(question->attempts.previous);
        resolver_note_silence(last->resolver, last->sent_at);
        watch_health(question->asker, last->resolver, now);
    }
    if (now >= question->started_at + question->asker->timeout) {
        give_up(question, now);
    } else if (!question->urgent && !pacer_admits_retry(&question->asker->pacer, now)) {
        alarm_set(question->asker->alarms, alarm, now + PACER_STEP);
    } else if (ask_another(question, question->urgent ? HEALTH_UNREACHABLE : HEALTH_UP, now)) {
        count_one(question->urgent ? &resolvers->hedges : &resolvers->retries);
    } else {
        count_one(&resolvers->retries);
        question->rounds += question->rounds < UINT8_MAX;
        start_round(question, now);
    }
}

void question_start(struct question *question, struct asker *asker, microseconds now)
{
    question->asker = asker;
    question->started_at = now;
    question->failure = OUTCOME_TIMEOUT;
    question->alarm.ring = ring_for_silence;
    list_init(&question->attempts);
    start_round(question, now);
}

void question_hurry(struct question *question, microseconds now)
{
    question->urgent = true;
    question->rounds = 0;
    if (list_is_empty(&question->attempts)) {
        alarm_set(question->asker->alarms, &question->alarm, now);
    } else {
        wait_for(question, attempt_of(question->attempts.previous));
    }
}

static bool awaits_a_live_resolver(struct question *question)
{
    for (size_t i = 0; i < question->list->count; i++) {
        if (((question->asked & ~question->failed) >> i & 1) != 0 &&
            !resolver_is_down(question->list->items[i])) {
            return true;
        }
    }
    return false;
}

static void fail_over(struct question *question, struct resolver *resolver, enum outcome failure,
                      microseconds now)
{
    note_failure(question, resolver, failure);
    /* A lame zone's error is not worth a wait for a resolver that seems dead. */
    if (ask_another(question, failure == OUTCOME_UNREACHABLE ? HEALTH_UNREACHABLE : HEALTH_UP,
                    now)) {
        count_one(&question->asker->resolvers->retries);
    } else if (!awaits_a_live_resolver(question)) {
        give_up(question, now);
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
    struct link *open = &retry->question->attempts;
    return !list_is_empty(open) && attempt_of(open->next)->resolver == retry->resolver &&
           attempt_of(open->next)->number < retry->number;
}

/* Whether the reply asks for the query in another form, which the question then keeps to. */
static bool change_form(const struct attempt *attempt, unsigned flags)
{
    const unsigned rcode = flags & DNS_RCODE;
    struct resolvers *resolvers = attempt->asker->resolvers;
    if ((flags & DNS_TRUNCATED) != 0 && !attempt->over_tcp) {
        attempt->question->needs_tcp = true;
        count_one(&resolvers->tcp_fallbacks);
        return true;
    }
    if ((rcode == ns_r_formerr || rcode == ns_r_notimpl) && attempt->with_edns) {
        attempt->question->without_edns = true;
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
    if (ended.question == NULL) {
        return;
    }
    if (overtook_its_original(&ended)) {
        pacer_note_loss(&ended.asker->pacer);
    }
    if (change_form(&ended, reply_flags(reply, length))) {
        if (!ask(ended.question, ended.resolver, now)) {
            fail_over(ended.question, ended.resolver, OUTCOME_UNREACHABLE, now);
        }
        return;
    }
    const struct reply read = reply_read(reply, length, ended.asker->space);
    if (outcome_is_failure(read.outcome)) {
        count_one(&ended.resolver->errors);
        fail_over(ended.question, ended.resolver, read.outcome, now);
    } else {
        /* Failures are left out: a lame zone's take seconds, and say nothing of the rest. */
        resolver_note_round_trip(ended.resolver, round_trip);
        finish(ended.question, &read, now);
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
    if (ended.question != NULL) {
        fail_over(ended.question, ended.resolver, OUTCOME_UNREACHABLE, now);
    }
}
