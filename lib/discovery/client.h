/* One thread's queues of work. A runner drives the client: it tells the time and calls client_run.
 * loop.c has the real runner, and tests have one with a fake clock. The client knows look-ups and
 * batches only as tasks, so calls go from them to it and never back.
 *
 * Replies only fill the inbox. Look-ups and batches go on in client_run, single look-ups first, so
 * no caller's code ever runs inside the transport. */
#ifndef LIS_DISCOVERY_CLIENT_H
#define LIS_DISCOVERY_CLIENT_H

#include "discovery/core.h"
#include "discovery/landmarks.h"
#include "resolver/asker.h"

struct runner {
    microseconds (*now)(struct runner *runner);
    /* Both ask for a client_run soon. `wake` may be called from any thread. Inside a run the runner
     * may ignore `schedule`, and go by client_has_work afterwards. */
    void (*schedule)(struct runner *runner);
    void (*wake)(struct runner *runner);
};

/* In at most one of the client's queues. */
struct task {
    struct link link;
    void (*run)(struct task *task, microseconds now);
};

enum { COMPOSED_LISTS = 1024 };

struct lis_client {
    lis_core *core;
    struct runner *runner;
    struct epoch_reader reader;
    _Atomic uint64_t tallies[TALLY_COUNT];
    bool closing;
    bool has_mail; /* this thread itself has added to `inbox` or `changed_flights` */
    microseconds last_run;

    struct alarms alarms;
    struct asker asker;
    struct link urgent_tasks;
    struct link bulk_tasks;
    struct link parked_tasks; /* batches that wait for their turn */
    struct alarm parking_alarm;
    size_t turn_quota; /* addresses that each batch may start on its turn */
    size_t busy_batches;
    struct link lookups; /* a task for each one that waits, which ends it when the client closes */
    struct link flights;
    size_t prefetches; /* among those */

    /* Under the core's lock, as other threads add to them. */
    struct link link;
    struct link inbox;
    struct link changed_flights; /* that a call has joined, or all waiters have left */

    const lis_uris *composed[COMPOSED_LISTS]; /* recent lists made from several names' URIs */

    struct landmarks landmarks;
};

/* For a zeroed client. False without memory. */
bool client_init(lis_client *client, lis_core *core, struct runner *runner,
                 struct transport *transport);
/* Gives each waiting look-up its result, and lets no later one wait. */
void client_begin_closing(lis_client *client);
/* After that, and not from a callback. Others take over the names that it had in flight. */
void client_destroy(lis_client *client);

/* Does a bounded amount of work. Run it again while it has work, and when an alarm is due. */
void client_run(lis_client *client);
bool client_has_work(lis_client *client);

/* Whether a look-up or a batch is waiting. A prefetch does not count. */
static inline bool client_is_awaited(const lis_client *client)
{
    return !list_is_empty(&client->lookups) || !list_is_empty(&client->bulk_tasks) ||
           !list_is_empty(&client->parked_tasks);
}

/* ---- For look-ups and batches ---- */

static inline microseconds client_now(lis_client *client)
{
    return client->runner->now(client->runner);
}

static inline void client_tally(lis_client *client, enum tally tally, uint64_t count)
{
    _Atomic uint64_t *counter = &client->tallies[tally];
    atomic_store_explicit(counter, atomic_load_explicit(counter, memory_order_relaxed) + count,
                          memory_order_relaxed);
}

void client_add_tallies(lis_client *client, uint64_t sums[TALLY_COUNT]);

static inline void task_init(struct task *task, void (*run)(struct task *, microseconds))
{
    list_init(&task->link);
    task->run = run;
}

/* Outside client_run, the caller of either also schedules the runner. */
void client_queue(lis_client *client, struct task *task, bool urgent);
/* Runs the task when there is room for bulk work, or in a moment anyway. */
void client_park(lis_client *client, struct task *task, microseconds now);

/* How many new names batches should queue before the client's next run. */
static inline size_t client_names_wanted(const lis_client *client, unsigned view)
{
    return client->asker.lanes[view].names_wanted;
}

void client_count_busy_batch(lis_client *client, bool busy);

/* One list of these URIs, valid until the epoch is left. NULL without memory. */
const lis_uris *client_compose(lis_client *client, const lis_text *uris, size_t count);

#endif
