#include "discovery/flight.h"

#include <stdlib.h>

enum { MAX_REMEMBERED_FAILURES = 16384 };

struct flight {
    struct question question; /* the owner's alone, but for its name */
    struct link owned;        /* likewise */

    struct chained chained;
    lis_client *owner; /* NULL once it has failed */
    struct link waiters;
    struct link link;  /* in its owner's changed flights, or among the failed */
    microseconds time; /* of its start, and once it has failed, of its end */
    bool is_outdated;  /* by a flush since its start */
    bool is_prefetch;
    bool is_deserted;
    bool urgent;
    uint8_t failure;
    uint8_t wire[];
};

bool flights_init(struct flights *flights)
{
    list_init(&flights->failed);
    return chains_init(&flights->by_name);
}

void flights_destroy(struct flights *flights)
{
    flights_forget_failures(flights, NEVER);
    chains_destroy(&flights->by_name);
}

static void forget_failure(struct flights *flights, struct flight *flight)
{
    list_remove(&flight->link);
    chains_remove(&flights->by_name, &flight->chained);
    flights->failed_count--;
    free(flight);
}

void flights_forget_failures(struct flights *flights, microseconds now)
{
    while (flights->failed_count > 0) {
        struct flight *oldest = CONTAINER_OF(flights->failed.next, struct flight, link);
        if (oldest->time > now && flights->failed_count <= MAX_REMEMBERED_FAILURES) {
            return;
        }
        forget_failure(flights,
                       CONTAINER_OF(list_take_first(&flights->failed), struct flight, link));
    }
}

void flights_outdate(struct flights *flights, struct flush_scope scope)
{
    for (size_t i = 0; i <= flights->by_name.mask; i++) {
        for (struct chained *item = flights->by_name.buckets[i]; item != NULL; item = item->next) {
            struct flight *flight = CONTAINER_OF(item, struct flight, chained);
            flight->is_outdated |= flush_may_reach(scope, &flight->question.name);
        }
    }
}

static struct flight *find(lis_core *core, const struct dns_name *name, microseconds now)
{
    flights_forget_failures(&core->flights, now);
    const uint64_t hash = name_hash(&core->cache.key, name);
    for (struct chained *item = *chains_bucket(&core->flights.by_name, hash); item != NULL;
         item = item->next) {
        struct flight *flight = CONTAINER_OF(item, struct flight, chained);
        if (item->hash == hash && name_equals(&flight->question.name, name)) {
            return flight;
        }
    }
    return NULL;
}

static struct flight *add(lis_client *client, const struct dns_name *name, bool urgent,
                          microseconds now)
{
    struct flights *flights = &client->core->flights;
    struct limits *limits = &client->core->limits;
    const bool has_room = !urgent || limits_names(limits) < limits->max_names;
    struct flight *flight =
        has_room ? malloc(sizeof *flight + (name->wire != NULL ? name->length : 0)) : NULL;
    if (flight == NULL) {
        return NULL;
    }
    *flight = (struct flight){.question = {.name = *name, .urgent = urgent, .clock = NEVER},
                              .chained.hash = name_hash(&client->core->cache.key, name),
                              .owner = client,
                              .time = now,
                              .urgent = urgent};
    if (name->wire != NULL) {
        flight->question.name.wire = memcpy(flight->wire, name->wire, name->length);
    }
    list_init(&flight->waiters);
    list_init(&flight->link);
    list_init(&flight->owned);
    list_move_last(&client->flights, &flight->owned);
    chains_add(&flights->by_name, &flight->chained);
    flights->asked++;
    return flight;
}

/* Without the lock. The flight may be gone on return. */
static void take_off(lis_client *client, struct flight *flight, microseconds now)
{
    question_start(&flight->question, &client->asker, now);
    client->runner->schedule(client->runner);
}

static void notify(lis_client *client, const lis_client *from)
{
    if (client == from) {
        client->has_mail = true;
        client->runner->schedule(client->runner);
    } else {
        client->runner->wake(client->runner);
    }
}

static void tell_owner(struct flight *flight, const lis_client *from)
{
    list_move_last(&flight->owner->changed_flights, &flight->link);
    notify(flight->owner, from);
}

static void join(struct flight *flight, struct waiter *waiter, bool urgent)
{
    list_init(&waiter->link);
    list_move_last(&flight->waiters, &waiter->link);
    waiter->began_at = flight->time;
    waiter->flight = flight;
    if (flight->is_deserted || (urgent && !flight->urgent)) {
        flight->is_deserted = false;
        flight->urgent = flight->urgent || urgent;
        tell_owner(flight, waiter->client);
    }
}

static bool ask_locked(struct waiter *waiter, const struct dns_name *name, bool urgent,
                       microseconds now, struct flight **added)
{
    lis_core *core = waiter->client->core;
    /* Another thread may have stored it since the caller looked. */
    const struct answer cached =
        cache_answer(&core->cache, slot_read(cache_find(&core->cache, name)), ticks_at(now));
    if (cached.origin == ORIGIN_CACHE) {
        record_set_retain(cached.set);
        waiter->answer = cached;
        return false;
    }
    struct flight *flight = find(core, name, now);
    /* A batch's failure never decides for a call. */
    if (flight != NULL && flight->owner == NULL && urgent && !flight->urgent) {
        forget_failure(&core->flights, flight);
        flight = NULL;
    }
    if (flight != NULL && flight->owner == NULL) {
        waiter->answer = answer_of_failure(flight->failure, ORIGIN_CACHE);
        return false;
    }
    if (flight != NULL) {
        core->flights.joined++;
    } else if ((flight = *added = add(waiter->client, name, urgent, now)) == NULL) {
        core->flights.refused++;
        waiter->answer = answer_of_failure(OUTCOME_OVERLOADED, ORIGIN_DNS);
        return false;
    }
    join(flight, waiter, urgent);
    return true;
}

bool flights_ask(struct waiter *waiter, const struct dns_name *name, bool urgent, microseconds now)
{
    lis_core *core = waiter->client->core;
    struct flight *added = NULL;
    waiter->answer = (struct answer){0};
    pthread_mutex_lock(&core->lock);
    const bool waits = ask_locked(waiter, name, urgent, now, &added);
    pthread_mutex_unlock(&core->lock);
    if (added != NULL) {
        take_off(waiter->client, added, now);
    }
    return waits;
}

void flights_leave(struct waiter *waiter)
{
    pthread_mutex_lock(&waiter->client->core->lock);
    struct flight *flight = waiter->flight;
    list_remove(&waiter->link);
    if (flight != NULL && !flight->is_prefetch && list_is_empty(&flight->waiters)) {
        flight->is_deserted = true;
        tell_owner(flight, waiter->client);
    }
    pthread_mutex_unlock(&waiter->client->core->lock);
    record_set_release(waiter->answer.set);
}

microseconds flights_asked_since(struct waiter *waiter)
{
    pthread_mutex_lock(&waiter->client->core->lock);
    const microseconds since =
        waiter->flight != NULL ? atomic_load(&waiter->flight->question.clock) : NEVER;
    pthread_mutex_unlock(&waiter->client->core->lock);
    return since;
}

void flights_prefetch(lis_client *client, const struct dns_name *name, microseconds now)
{
    lis_core *core = client->core;
    pthread_mutex_lock(&core->lock);
    struct flight *added = find(core, name, now) == NULL ? add(client, name, false, now) : NULL;
    if (added != NULL) {
        added->is_prefetch = true;
        client->prefetches++;
        core->flights.prefetches++;
    }
    pthread_mutex_unlock(&core->lock);
    if (added != NULL) {
        take_off(client, added, now);
    }
}

/* Under the lock. */
static void end_flight(struct flight *flight, struct answer answer, microseconds now)
{
    lis_core *core = flight->owner->core;
    struct flights *flights = &core->flights;
    const bool met_outage =
        flight->question.urgent && !flight->question.failed_by_name &&
        (answer.outcome == OUTCOME_UNREACHABLE || answer.outcome == OUTCOME_TIMEOUT);
    for (struct link *link; (link = list_take_first(&flight->waiters)) != NULL;) {
        struct waiter *waiter = CONTAINER_OF(link, struct waiter, link);
        waiter->answer = answer;
        waiter->met_outage = met_outage;
        waiter->flight = NULL;
        record_set_retain(answer.set);
        if (list_is_empty(&waiter->client->inbox)) {
            notify(waiter->client, flight->owner);
        }
        list_move_last(&waiter->client->inbox, link);
    }
    flight->owner->prefetches -= flight->is_prefetch;
    list_remove(&flight->owned);
    list_remove(&flight->link);
    if (!outcome_is_failure(answer.outcome) || !flight->question.failed_by_name) {
        chains_remove(&flights->by_name, &flight->chained);
        free(flight);
        return;
    }
    flight->owner = NULL;
    flight->failure = answer.outcome;
    flight->time = now + core->failure_ttl;
    list_move_last(&flights->failed, &flight->link);
    flights->failed_count++;
}

void flight_land(struct question *question, const struct reply *reply, microseconds now)
{
    struct flight *flight = CONTAINER_OF(question, struct flight, question);
    lis_core *core = flight->owner->core;
    const microseconds elapsed = question_elapsed(question, now);
    pthread_mutex_lock(&core->lock);
    /* An outdated reply is not used, and the waiters ask again. */
    struct answer answer = flight->is_outdated
                               ? (struct answer){0}
                               : cache_learn(&core->cache, &question->name, reply, ticks_at(now));
    answer.elapsed_ms = (uint16_t)least(elapsed / MILLISECOND, UINT16_MAX);
    end_flight(flight, answer, now);
    pthread_mutex_unlock(&core->lock);
    record_set_release(answer.set);
}

/* Under the lock. A name that nobody needs any more is not sent, nor sent again after a failure. */
static void follow_waiters(struct flight *flight, microseconds now)
{
    struct question *question = &flight->question;
    question->is_unwanted = flight->is_deserted;
    if (flight->is_deserted && question->phase != PHASE_ASKING) {
        question_drop(question, now);
        end_flight(flight, (struct answer){0}, now);
    } else if (flight->urgent && !question->urgent) {
        question_hurry(question, now);
    }
}

void flights_collect(lis_client *client, microseconds now)
{
    struct link arrived;
    list_init(&arrived);
    client->has_mail = false;
    pthread_mutex_lock(&client->core->lock);
    list_move_all(&arrived, &client->inbox);
    for (struct link *link; (link = list_take_first(&client->changed_flights)) != NULL;) {
        follow_waiters(CONTAINER_OF(link, struct flight, link), now);
    }
    epochs_reclaim(&client->core->epochs);
    pthread_mutex_unlock(&client->core->lock);
    for (struct link *link; (link = list_take_first(&arrived)) != NULL;) {
        struct waiter *waiter = CONTAINER_OF(link, struct waiter, link);
        waiter->on_answer(waiter, now);
    }
}

void flights_abandon(lis_client *client)
{
    pthread_mutex_lock(&client->core->lock);
    for (struct link *link; (link = list_take_first(&client->flights)) != NULL;) {
        struct flight *flight = CONTAINER_OF(link, struct flight, owned);
        question_drop(&flight->question, client->last_run);
        end_flight(flight, (struct answer){0}, 0);
    }
    pthread_mutex_unlock(&client->core->lock);
}
