#include "discovery/client.h"

#include "base/text.h"
#include "discovery/flight.h"

/* Parked batches get a turn this often, whatever holds them. */
#define PARKING_TIME (2 * MILLISECOND)

enum {
    MAX_ALARMS_A_TURN = 512,
    MAX_BULK_TASKS_A_TURN = 512,
    /* With this many names held, batches read further ahead only at each PARKING_TIME. */
    HELD_NAMES_TO_SLOW_DOWN = 1024,
    SMALLEST_QUOTA = 16,
    LARGEST_QUOTA = 256
};

static void unpark(lis_client *client)
{
    const size_t share =
        client_names_wanted(client, VIEW_PUBLIC) / greatest(client->busy_batches, 1);
    client->turn_quota = least(greatest(share, SMALLEST_QUOTA), LARGEST_QUOTA);
    alarm_clear(&client->parking_alarm);
    list_move_all(&client->bulk_tasks, &client->parked_tasks);
}

static void ring_for_parked(struct alarm *alarm, microseconds now)
{
    (void)now;
    unpark(CONTAINER_OF(alarm, lis_client, parking_alarm));
}

bool client_init(lis_client *client, lis_core *core, struct runner *runner,
                 struct transport *transport)
{
    client->core = core;
    client->runner = runner;
    client->asker = (struct asker){.resolvers = &core->resolvers,
                                   .limits = &core->limits,
                                   .transport = transport,
                                   .alarms = &client->alarms,
                                   .on_done = flight_land};
    client->parking_alarm.ring = ring_for_parked;
    struct link *lists[] = {&client->urgent_tasks, &client->bulk_tasks,     &client->parked_tasks,
                            &client->lookups,      &client->flights,        &client->link,
                            &client->inbox,        &client->changed_flights};
    for (size_t i = 0; i < sizeof lists / sizeof(struct link *); i++) {
        list_init(lists[i]);
    }
    if (!asker_init(&client->asker)) {
        return false;
    }
    pthread_mutex_lock(&core->lock);
    epochs_add_reader(&core->epochs, &client->reader);
    list_move_last(&core->clients, &client->link);
    pthread_mutex_unlock(&core->lock);
    return true;
}

static bool run_task(struct link *queue, microseconds now)
{
    struct link *link = list_take_first(queue);
    if (link != NULL) {
        struct task *task = CONTAINER_OF(link, struct task, link);
        task->run(task, now);
    }
    return link != NULL;
}

void client_begin_closing(lis_client *client)
{
    client->closing = true;
    while (run_task(&client->lookups, client_now(client))) {
    }
}

void client_add_tallies(lis_client *client, uint64_t sums[TALLY_COUNT])
{
    for (int tally = 0; tally < TALLY_COUNT; tally++) {
        sums[tally] += atomic_load(&client->tallies[tally]);
    }
}

void client_destroy(lis_client *client)
{
    flights_abandon(client);
    asker_destroy(&client->asker);
    for (size_t i = 0; i < COMPOSED_LISTS; i++) {
        lis_uris_release(client->composed[i]);
    }
    lis_core *core = client->core;
    pthread_mutex_lock(&core->lock);
    client_add_tallies(client, core->tallies_of_closed);
    list_remove(&client->link);
    epochs_remove_reader(&client->reader);
    pthread_mutex_unlock(&core->lock);
}

static bool has_room_for_parked(const lis_client *client)
{
    return !list_is_empty(&client->parked_tasks) && client->asker.held < HELD_NAMES_TO_SLOW_DOWN &&
           client_names_wanted(client, VIEW_PUBLIC) > 0 &&
           client_names_wanted(client, VIEW_PRIVATE) > 0;
}

void client_run(lis_client *client)
{
    const microseconds now = client_now(client);
    client->last_run = now;
    for (int rung = 0; rung < MAX_ALARMS_A_TURN && alarms_ring_one(&client->alarms, now); rung++) {
    }
    flights_collect(client, now);
    while (run_task(&client->urgent_tasks, now)) {
    }
    if (has_room_for_parked(client)) {
        unpark(client);
    }
    for (int done = 0; done < MAX_BULK_TASKS_A_TURN && run_task(&client->bulk_tasks, now); done++) {
    }
    asker_run(&client->asker, now);
}

bool client_has_work(lis_client *client)
{
    return client->has_mail || !list_is_empty(&client->bulk_tasks) ||
           !list_is_empty(&client->urgent_tasks) || has_room_for_parked(client);
}

void client_queue(lis_client *client, struct task *task, bool urgent)
{
    list_move_last(urgent ? &client->urgent_tasks : &client->bulk_tasks, &task->link);
}

void client_park(lis_client *client, struct task *task, microseconds now)
{
    list_move_last(&client->parked_tasks, &task->link);
    if (!alarm_is_set(&client->parking_alarm)) {
        alarm_set(&client->alarms, &client->parking_alarm, now + PARKING_TIME);
    }
}

void client_count_busy_batch(lis_client *client, bool busy)
{
    const size_t change = busy ? 1 : (size_t)-1;
    client->busy_batches += change;
    atomic_fetch_add(&client->core->busy_batches, change);
}

static void release_retired_list(void *owner, void *list)
{
    (void)owner;
    lis_uris_release(list);
}

static bool lists_same_uris(const lis_uris *list, const lis_text *uris, size_t count)
{
    bool same = list != NULL && list->count == count;
    for (size_t i = 0; same && i < count; i++) {
        same = text_equals(list->uris[i], uris[i]);
    }
    return same;
}

const lis_uris *client_compose(lis_client *client, const lis_text *uris, size_t count)
{
    lis_core *core = client->core;
    uint64_t hash = 0;
    for (size_t i = 0; i < count; i++) {
        hash = hash_pair(&core->cache.key, (uintptr_t)uris[i].data, hash);
    }
    const lis_uris **place = &client->composed[(hash >> 32) % COMPOSED_LISTS];
    if (lists_same_uris(*place, uris, count)) {
        return *place;
    }
    if (*place != NULL) {
        pthread_mutex_lock(&core->lock);
        epochs_retire(&core->epochs, release_retired_list, NULL, (void *)*place);
        pthread_mutex_unlock(&core->lock);
    }
    *place = lis_uris_new(uris, count);
    return *place;
}
