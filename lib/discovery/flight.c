#include "discovery/flight.h"

#include <stdlib.h>

enum { MAX_REMEMBERED_FAILURES = 16384 };

struct flight {
    struct question question; /* the owner's alone, but for its name */
    struct link owned;        /* likewise */

    struct chained chained;
    lis_client *owner; /* NULL once it has failed */
    struct link waiters;
    struct link link;      /* in its owner's hurried flights, or among the failed */
    microseconds time;     /* of its start, and once it has failed, of its end */
    unsigned site_changes; /* before its start */
    bool bulk;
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

void flights_forget_failures(struct flights *flights, microseconds now)
{
    while (flights->failed_count > 0) {
        struct flight *oldest = CONTAINER_OF(flights->failed.next, struct flight, link);
        if (oldest->time > now && flights->failed_count <= MAX_REMEMBERED_FAILURES) {
            return;
        }
        list_take_first(&flights->failed);
        chains_remove(&flights->by_name, &oldest->chained);
        flights->failed_count--;
        free(oldest);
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

/* Only the lock's holder writes these, so they need no atomic addition. */
static void count_in_flight(const struct flight *flight, int change)
{
    struct flights *flights = &flight->owner->core->flights;
    atomic_store_explicit(&flights->in_flight, flights->in_flight + change, memory_order_relaxed);
    atomic_store_explicit(&flights->bulk_in_flight,
                          flights->bulk_in_flight + (flight->bulk ? change : 0),
                          memory_order_relaxed);
}

static struct flight *add(lis_client *client, const struct dns_name *name, bool urgent,
                          microseconds now)
{
    struct flights *flights = &client->core->flights;
    struct flight *flight = flights->in_flight < client->core->max_queries
                                ? malloc(sizeof *flight + (name->wire != NULL ? name->length : 0))
                                : NULL;
    if (flight == NULL) {
        return NULL;
    }
    *flight = (struct flight){.question = {.name = *name, .urgent = urgent},
                              .chained.hash = name_hash(&client->core->cache.key, name),
                              .owner = client,
                              .time = now,
                              .site_changes = flights->site_changes,
                              .bulk = !urgent,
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
    count_in_flight(flight, 1);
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

static void join(struct flight *flight, struct waiter *waiter, bool urgent)
{
    list_init(&waiter->link);
    list_move_last(&flight->waiters, &waiter->link);
    waiter->asked_at = flight->time;
    if (urgent && !flight->urgent) {
        flight->urgent = true;
        list_move_last(&flight->owner->hurried_flights, &flight->link);
        notify(flight->owner, waiter->client);
    }
}

static bool window_is_full(lis_core *core)
{
    return atomic_load(&core->flights.bulk_in_flight) >= core->batch_window ||
           core->flights.in_flight >= core->max_queries;
}

static enum asking ask_locked(struct waiter *waiter, const struct dns_name *name, bool urgent,
                              microseconds now, struct flight **added)
{
    lis_core *core = waiter->client->core;
    /* Another thread may have stored it since the caller looked. */
    const struct answer cached =
        cache_answer(&core->cache, slot_read(cache_find(&core->cache, name)), ticks_at(now));
    if (cached.origin == ORIGIN_CACHE) {
        record_set_retain(cached.set);
        waiter->answer = cached;
        return ASKING_ANSWERED;
    }
    struct flight *flight = find(core, name, now);
    if (flight != NULL && flight->owner == NULL) {
        waiter->answer = answer_of_failure(flight->failure, ORIGIN_CACHE);
        return ASKING_ANSWERED;
    }
    if (flight != NULL) {
        core->flights.joined++;
    } else if (!urgent && window_is_full(core)) {
        return ASKING_NO_ROOM;
    } else if ((flight = *added = add(waiter->client, name, urgent, now)) == NULL) {
        core->flights.refused++;
        waiter->answer = answer_of_failure(OUTCOME_OVERLOADED, ORIGIN_DNS);
        return ASKING_ANSWERED;
    }
    join(flight, waiter, urgent);
    return ASKING_WAITS;
}

enum asking flights_ask(struct waiter *waiter, const struct dns_name *name, bool urgent,
                        microseconds now)
{
    lis_core *core = waiter->client->core;
    struct flight *added = NULL;
    waiter->answer = (struct answer){0};
    pthread_mutex_lock(&core->lock);
    const enum asking asking = ask_locked(waiter, name, urgent, now, &added);
    pthread_mutex_unlock(&core->lock);
    if (added != NULL) {
        take_off(waiter->client, added, now);
    }
    return asking;
}

void flights_leave(struct waiter *waiter)
{
    pthread_mutex_lock(&waiter->client->core->lock);
    list_remove(&waiter->link);
    pthread_mutex_unlock(&waiter->client->core->lock);
    record_set_release(waiter->answer.set);
}

void flights_prefetch(lis_client *client, const struct dns_name *name, microseconds now)
{
    lis_core *core = client->core;
    pthread_mutex_lock(&core->lock);
    struct flight *added = find(core, name, now) == NULL ? add(client, name, false, now) : NULL;
    core->flights.prefetches += added != NULL;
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
    for (struct link *link; (link = list_take_first(&flight->waiters)) != NULL;) {
        struct waiter *waiter = CONTAINER_OF(link, struct waiter, link);
        waiter->answer = answer;
        record_set_retain(answer.set);
        if (list_is_empty(&waiter->client->inbox)) {
            notify(waiter->client, flight->owner);
        }
        list_move_last(&waiter->client->inbox, link);
    }
    count_in_flight(flight, -1);
    list_remove(&flight->owned);
    list_remove(&flight->link);
    if (!outcome_is_failure(answer.outcome)) {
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
    const microseconds elapsed = now - least(now, question->started_at);
    pthread_mutex_lock(&core->lock);
    /* The old site's word is not used, and the waiters ask again. */
    const bool outdated =
        flight->site_changes != core->flights.site_changes && name_is_private(&question->name);
    struct answer answer = outdated
                               ? (struct answer){0}
                               : cache_learn(&core->cache, &question->name, reply, ticks_at(now));
    answer.elapsed_ms = (uint16_t)least(elapsed / MILLISECOND, UINT16_MAX);
    end_flight(flight, answer, now);
    pthread_mutex_unlock(&core->lock);
    record_set_release(answer.set);
}

void flights_collect(lis_client *client, microseconds now)
{
    struct link arrived;
    list_init(&arrived);
    client->has_mail = false;
    pthread_mutex_lock(&client->core->lock);
    list_move_all(&arrived, &client->inbox);
    for (struct link *link; (link = list_take_first(&client->hurried_flights)) != NULL;) {
        question_hurry(&CONTAINER_OF(link, struct flight, link)->question, now);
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
        question_drop(&flight->question);
        end_flight(flight, (struct answer){0}, 0);
    }
    pthread_mutex_unlock(&client->core->lock);
}
