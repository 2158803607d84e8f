/* Batches. Results go straight out until an address has to wait, and through the backlog after it.
 * A batch starts look-ups only on its turn, up to a quota, so that batches share the resolver. */
#include "discovery/backlog.h"
#include "discovery/lookup.h"
#include "discovery/quick.h"

#include <stdlib.h>

#define TIME_TO_END_ONE ((microseconds)2)

enum { SLICE = QUICK_SLICE, FIRST_QUOTA = 64 };

/* Look-ups that wait for DNS, shared evenly among batches. This is how far ranges are interleaved.
 */
enum { MAX_WAITING = 8192, MIN_WAITING_SHARE = 64 };

struct lis_batch {
    lis_client *client;
    lis_batch_options options;
    microseconds deadline;
    struct backlog backlog;
    size_t waiting; /* look-ups */
    size_t quota;
    bool awaits_turn;
    bool busy;
    bool pushing;
    struct task turn;
    struct task delivery;
};

static void update_busy(lis_batch *batch)
{
    const bool busy = batch->waiting > 0 || batch->awaits_turn;
    if (busy != batch->busy) {
        batch->busy = busy;
        client_count_busy_batch(batch->client, busy);
    }
}

static void take_turn(struct task *task, microseconds now)
{
    (void)now;
    lis_batch *batch = CONTAINER_OF(task, lis_batch, turn);
    batch->awaits_turn = false;
    batch->quota = batch->client->turn_quota;
    list_remove(&batch->delivery.link);
    update_busy(batch);
    batch->options.on_ready(batch->options.context);
}

static void announce_results(struct task *task, microseconds now)
{
    (void)now;
    lis_batch *batch = CONTAINER_OF(task, lis_batch, delivery);
    batch->options.on_ready(batch->options.context);
}

lis_batch *lis_batch_open(lis_client *client, const lis_batch_options *options)
{
    lis_batch *batch = malloc(sizeof *batch);
    if (batch != NULL) {
        *batch =
            (lis_batch){.client = client,
                        .options = *options,
                        .deadline = options->deadline_ms == 0
                                        ? NEVER
                                        : client_now(client) + options->deadline_ms * MILLISECOND,
                        .quota = FIRST_QUOTA};
        task_init(&batch->turn, take_turn);
        task_init(&batch->delivery, announce_results);
    }
    return batch;
}

static bool has_its_share(const lis_batch *batch)
{
    const size_t batches = atomic_load(&batch->client->core->busy_batches) + !batch->busy;
    return batch->waiting >= MIN_WAITING_SHARE && batch->waiting * batches >= MAX_WAITING;
}

/* With its share in flight a turn would be of no use, so the batch queues when a look-up ends. */
static void await_turn(lis_batch *batch, microseconds now)
{
    batch->awaits_turn = true;
    if (list_is_empty(&batch->turn.link) && !has_its_share(batch)) {
        client_park(batch->client, &batch->turn, now);
        batch->client->runner->schedule(batch->client->runner);
    }
}

static bool may_start_lookup(lis_batch *batch, const struct request *request, microseconds now)
{
    lis_client *client = batch->client;
    const unsigned view = request->subject.name.view;
    /* Such a look-up ends at once, and sends nothing. */
    if (now >= batch->deadline || asker_outage(&client->asker, view, now).is_long) {
        return true;
    }
    if (batch->awaits_turn || batch->quota == 0 || client_names_wanted(client, view) == 0 ||
        has_its_share(batch)) {
        return false;
    }
    batch->quota--;
    return true;
}

static void take_result(void *context, const lis_result *result)
{
    struct entry *entry = context;
    lis_batch *batch = entry->batch;
    entry_settle(entry, result, ticks_at(batch->client->last_run));
    batch->waiting--;
    if (batch->pushing) {
        return;
    }
    if (batch->awaits_turn) {
        await_turn(batch, batch->client->last_run);
    }
    struct entry *oldest;
    backlog_oldest(&batch->backlog, &oldest);
    if (oldest == entry) {
        client_queue(batch->client, &batch->delivery, false);
    }
    update_busy(batch);
}

/* Ending thousands of look-ups takes milliseconds. So one with many before it, which is the least
 * likely to be answered, ends a little before the deadline. */
static microseconds deadline_of_next(const lis_batch *batch)
{
    const microseconds most_early = batch->options.deadline_ms * MILLISECOND / 16;
    return batch->deadline - least(batch->waiting * TIME_TO_END_ONE, most_early);
}

static void start_lookup(lis_batch *batch, struct request *request, struct entry *entry,
                         microseconds now)
{
    const struct lookup_terms terms = {.deadline = deadline_of_next(batch),
                                       .patience = batch->client->core->address_timeout,
                                       .on_result = take_result,
                                       .context = entry};
    entry->batch = batch;
    batch->waiting++;
    entry->lookup = lookup_begin(batch->client, request, &terms, now);
    entry->settled_at = ticks_at(now);
}

enum progress { ANSWERED, QUEUED, DEFERRED };

static enum progress take_slowly(lis_batch *batch, lis_result *result, microseconds now)
{
    struct request request = {.result = *result,
                              .subject.best_uri_only =
                                  (batch->options.shortcuts & LIS_SHORTCUT_BEST_URI) != 0};
    if (!request_for_address(batch->client->core, &request) ||
        request_try_cache(batch->client, &request, now)) {
        *result = request.result;
        return ANSWERED;
    }
    if (!may_start_lookup(batch, &request, now)) {
        await_turn(batch, now);
        return DEFERRED;
    }
    struct entry *entry = backlog_add(&batch->backlog, result->text);
    /* Without memory, the addresses before this one are delivered first. If there are none, it
     * fails. */
    if (entry == NULL && batch->backlog.count > 0) {
        return DEFERRED;
    }
    if (entry == NULL) {
        request_conclude(batch->client, &request, &(struct verdict){.failure = OUTCOME_OVERLOADED},
                         0);
        *result = request.result;
        return ANSWERED;
    }
    start_lookup(batch, &request, entry, now);
    return QUEUED;
}

static size_t push_slice(lis_batch *batch, const lis_text *addresses, size_t count,
                         microseconds now)
{
    const struct quick quick = quick_begin(batch->client, now);
    lis_result results[SLICE];
    const places answered = quick_answer(&quick, addresses, count, results);

    /* With nothing before them, the first results that are complete go straight out. */
    size_t direct = batch->backlog.count > 0 ? 0 : ~answered == 0 ? SLICE : first_place(~answered);
    size_t taken = direct;
    size_t queued = 0;
    for (; taken < count; taken++) {
        lis_result *result = &results[taken];
        const bool behind = batch->backlog.count > 0;
        if (behind && backlog_is_full(&batch->backlog)) {
            client_tally(batch->client, TALLY_LOOK_AHEAD_HITS, 1);
            break;
        }
        const enum progress progress =
            (answered >> taken & 1) != 0 ? ANSWERED : take_slowly(batch, result, now);
        if (progress == ANSWERED && !behind) {
            direct++;
        } else if (progress == QUEUED) {
            queued++;
        } else {
            struct entry *entry =
                progress == ANSWERED ? backlog_add(&batch->backlog, result->text) : NULL;
            if (entry == NULL) {
                break;
            }
            entry_settle(entry, result, quick.now);
        }
    }
    client_tally(batch->client, TALLY_HITS, taken - queued);
    if (direct > 0) {
        batch->options.on_results(batch->options.context, results, direct);
    }
    return taken;
}

size_t lis_batch_push(lis_batch *batch, const lis_text *addresses, size_t count)
{
    lis_client *client = batch->client;
    const microseconds now = client_now(client);
    size_t taken = 0;
    batch->pushing = true;
    epoch_enter(&client->core->epochs, &client->reader);
    for (bool more = true; more && taken < count;) {
        /* A batch that awaits its turn will likely take nothing, so it reads little ahead. */
        const size_t offered = least(count - taken, batch->awaits_turn && taken == 0 ? 1 : SLICE);
        const size_t moved = push_slice(batch, addresses + taken, offered, now);
        taken += moved;
        more = moved == offered;
    }
    epoch_leave(&client->reader);
    batch->pushing = false;
    update_busy(batch);
    return taken;
}

size_t lis_batch_drain(lis_batch *batch, size_t most)
{
    const ticks now = batch->backlog.count > 0 ? ticks_at(client_now(batch->client)) : 0;
    size_t delivered = 0;
    for (;;) {
        struct entry *entries;
        const size_t adjacent = backlog_oldest(&batch->backlog, &entries);
        const size_t limit = least(least(adjacent, SLICE), most - delivered);
        lis_result results[SLICE];
        size_t count = 0;
        for (; count < limit && entries[count].lookup == NULL; count++) {
            const uint32_t waited = (now - entries[count].settled_at) / TICKS_PER_SECOND;
            results[count] = entries[count].result;
            results[count].ttl -= (uint32_t)least(results[count].ttl, waited);
        }
        if (count == 0) {
            return delivered;
        }
        batch->options.on_results(batch->options.context, results, count);
        backlog_remove(&batch->backlog, count);
        delivered += count;
    }
}

size_t lis_batch_waiting(const lis_batch *batch)
{
    return batch->backlog.count;
}

void lis_batch_close(lis_batch *batch)
{
    if (batch == NULL) {
        return;
    }
    struct entry *entries;
    for (size_t count; (count = backlog_oldest(&batch->backlog, &entries)) > 0;) {
        for (size_t i = 0; i < count; i++) {
            if (entries[i].lookup != NULL) {
                lis_lookup_cancel(entries[i].lookup);
            }
        }
        backlog_remove(&batch->backlog, count);
    }
    backlog_destroy(&batch->backlog);
    list_remove(&batch->turn.link);
    list_remove(&batch->delivery.link);
    if (batch->busy) {
        client_count_busy_batch(batch->client, false);
    }
    free(batch);
}
