#include "discovery/lookup.h"

#include "discovery/explain.h"
#include "discovery/flight.h"

#include <stdlib.h>

/* One name that the look-up has met. It holds the sets of both answers. */
struct need {
    struct need *next;
    lis_lookup *lookup;
    struct dns_name name; /* borrows from the look-up, or from another need's set */
    struct answer answer;
    struct answer stale;
    struct waiter waiter;
    bool waiting;
};

struct lis_lookup {
    lis_client *client;
    struct request request;
    struct lookup_terms terms;
    struct source source;
    struct need *needs;
    struct explanation explanation;
    struct task task;
    struct task ending;
    struct alarm alarm;
    microseconds began_at;
    bool waited;

    /* Of the walk under way. */
    microseconds now;
    microseconds next_stale_at;
    bool out_of_time;
    bool takes_stale;
    bool lacks_room;

    char copies[]; /* the caller's text, and a domain's wire form */
};

static lis_lookup *lookup_of(struct source *source)
{
    return CONTAINER_OF(source, lis_lookup, source);
}

static void take_answer(struct waiter *waiter, microseconds now)
{
    (void)now;
    struct need *need = CONTAINER_OF(waiter, struct need, waiter);
    lis_lookup *lookup = need->lookup;
    need->answer = waiter->answer;
    need->waiting = false;
    client_queue(lookup->client, &lookup->task, lookup->request.urgent);
}

static struct need *find_need(const lis_lookup *lookup, const struct dns_name *name)
{
    struct need *need = lookup->needs;
    while (need != NULL && !name_equals(&need->name, name)) {
        need = need->next;
    }
    return need;
}

static struct need *add_need(lis_lookup *lookup, const struct dns_name *name, struct answer cached)
{
    struct need *need = malloc(sizeof *need);
    if (need != NULL) {
        *need = (struct need){.next = lookup->needs,
                              .lookup = lookup,
                              .name = *name,
                              .waiter = {.client = lookup->client, .on_answer = take_answer}};
        *(cached.origin == ORIGIN_STALE ? &need->stale : &need->answer) = cached;
        record_set_retain(cached.set);
        lookup->needs = need;
    }
    return need;
}

static struct answer known(struct source *source, const struct dns_name *name)
{
    lis_lookup *lookup = lookup_of(source);
    const struct need *need = find_need(lookup, name);
    if (need == NULL) {
        cache_slot *slot = cache_find(&lookup->client->core->cache, name);
        const struct answer cached = request_read_slot(lookup->client, name, slot, lookup->now);
        need = cached.outcome != OUTCOME_UNKNOWN ? add_need(lookup, name, cached) : NULL;
    }
    return need != NULL && outcome_is_definite(need->answer.outcome) ? need->answer
                                                                     : (struct answer){0};
}

static void ask(lis_lookup *lookup, struct need *need)
{
    lis_client *client = lookup->client;
    if (!lookup->request.urgent) {
        const enum outcome outage = asker_outage(&client->asker, need->name.view, lookup->now);
        if (outage != OUTCOME_UNKNOWN) {
            need->answer = answer_of_failure(outage, ORIGIN_DNS);
            return;
        }
        if (!lookup->terms.admitted && client_bulk_room(client, false, lookup->now) == 0) {
            lookup->lacks_room = true;
            return;
        }
    }
    switch (flights_ask(&need->waiter, &need->name, lookup->request.urgent, lookup->now)) {
    case ASKING_ANSWERED:
        need->answer = need->waiter.answer;
        break;
    case ASKING_NO_ROOM:
        lookup->lacks_room = true;
        break;
    case ASKING_WAITS:
        need->waiting = true;
        if (lookup->terms.patience != NEVER) {
            lookup->terms.deadline =
                least(lookup->terms.deadline, lookup->now + lookup->terms.patience);
        }
        lookup->terms.admitted = true;
        break;
    }
}

/* RFC 8767: wait a short while for the refresh before serving the expired answer. The wait counts
 * from the start of the refresh or of the look-up, whichever came first. */
static bool may_serve_stale(lis_lookup *lookup, const struct need *need)
{
    if (!lookup->takes_stale || need->stale.outcome == OUTCOME_UNKNOWN) {
        return false;
    }
    if (lookup->out_of_time || need->answer.outcome != OUTCOME_UNKNOWN) {
        return true;
    }
    if (!need->waiting) {
        return false;
    }
    const microseconds due =
        least(need->waiter.asked_at, lookup->began_at) + lookup->client->core->stale_wait;
    if (due > lookup->now) {
        lookup->next_stale_at = least(lookup->next_stale_at, due);
    }
    return due <= lookup->now;
}

static struct answer need(struct source *source, const struct dns_name *name)
{
    lis_lookup *lookup = lookup_of(source);
    struct need *need = find_need(lookup, name);
    if (need == NULL && (need = add_need(lookup, name, (struct answer){0})) == NULL) {
        return answer_of_failure(OUTCOME_OVERLOADED, ORIGIN_DNS);
    }
    if (need->answer.outcome == OUTCOME_UNKNOWN && !need->waiting && !lookup->out_of_time) {
        ask(lookup, need);
    }
    if (!outcome_is_definite(need->answer.outcome) && may_serve_stale(lookup, need)) {
        return need->stale;
    }
    if (need->answer.outcome != OUTCOME_UNKNOWN || !lookup->out_of_time) {
        return need->answer;
    }
    struct answer timeout = answer_of_failure(OUTCOME_TIMEOUT, ORIGIN_DNS);
    timeout.elapsed_ms =
        (uint16_t)least((lookup->now - lookup->began_at) / MILLISECOND, UINT16_MAX);
    return timeout;
}

static void trace(struct source *source, const struct walk_step *step)
{
    explanation_note(&lookup_of(source)->explanation, step);
}

static void walk_once(lis_lookup *lookup, bool takes_stale, struct verdict *verdict)
{
    lookup->takes_stale = takes_stale;
    lookup->explanation.count = 0;
    walk(&lookup->request.subject, &lookup->source, verdict);
}

/* Afterwards nothing can reach the look-up, though its answers are still held. */
static void detach(lis_lookup *lookup)
{
    list_remove(&lookup->ending.link);
    list_remove(&lookup->task.link);
    alarm_clear(&lookup->alarm);
    for (struct need *need = lookup->needs; need; need = need->next) {
        if (need->waiting) {
            flights_leave(&need->waiter);
        }
    }
}

static void destroy(lis_lookup *lookup)
{
    for (struct need *need = lookup->needs, *next; need; need = next) {
        next = need->next;
        record_set_release(need->answer.set);
        record_set_release(need->stale.set);
        free(need);
    }
    explanation_destroy(&lookup->explanation);
    free(lookup);
}

static void finish(lis_lookup *lookup, const struct verdict *verdict)
{
    lis_client *client = lookup->client;
    detach(lookup);
    request_conclude(client, &lookup->request, verdict, ticks_at(lookup->now));
    if (lookup->request.explain) {
        explanation_attach(&lookup->explanation, &client->core->policy, &lookup->request,
                           ticks_at(lookup->now));
    }
    client_tally(client, lookup->waited ? TALLY_MISSES : TALLY_HITS, 1);
    lookup->terms.on_result(lookup->terms.context, &lookup->request.result);
    destroy(lookup);
}

static void keep_waiting(lis_lookup *lookup)
{
    lookup->waited = true;
    if (lookup->lacks_room) {
        client_park(lookup->client, &lookup->task, lookup->now);
    }
    const microseconds due = least(lookup->terms.deadline, lookup->next_stale_at);
    if (due == NEVER) {
        alarm_clear(&lookup->alarm);
    } else if (!alarm_is_set(&lookup->alarm) || lookup->alarm.due != due) {
        alarm_set(&lookup->client->alarms, &lookup->alarm, due);
    }
}

/* Returns false once the look-up has ended, and is gone. */
static bool advance(lis_lookup *lookup, microseconds now)
{
    lis_client *client = lookup->client;
    lookup->now = now = greatest(now, lookup->now);
    lookup->out_of_time = now >= lookup->terms.deadline || client->closing;
    lookup->next_stale_at = NEVER;
    lookup->lacks_room = false;

    epoch_enter(&client->core->epochs, &client->reader);
    struct verdict verdict;
    walk_once(lookup, true, &verdict);
    /* An expired no is not a definite no. So if expired answers give no LIS, wait for fresh ones.
     */
    if (verdict.stale && verdict.count == 0 && !verdict.pending) {
        walk_once(lookup, false, &verdict);
    }
    if (verdict.pending) {
        keep_waiting(lookup);
    } else {
        finish(lookup, &verdict);
    }
    epoch_leave(&client->reader);
    return verdict.pending;
}

static void run(struct task *task, microseconds now)
{
    advance(CONTAINER_OF(task, lis_lookup, task), now);
}

static void end_at_closing(struct task *task, microseconds now)
{
    advance(CONTAINER_OF(task, lis_lookup, ending), now);
}

static void ring(struct alarm *alarm, microseconds now)
{
    (void)now;
    lis_lookup *lookup = CONTAINER_OF(alarm, lis_lookup, alarm);
    client_queue(lookup->client, &lookup->task, lookup->request.urgent);
}

static void copy_borrowed(lis_lookup *lookup)
{
    lis_text *text = &lookup->request.result.text;
    struct subject *subject = &lookup->request.subject;
    text->data = subject->only_host.data = memcpy(lookup->copies, text->data, text->length);
    if (subject->name.wire != NULL) {
        subject->name.wire =
            memcpy(lookup->copies + text->length, subject->name.wire, subject->name.length);
    }
}

lis_lookup *lookup_begin(lis_client *client, struct request *request,
                         const struct lookup_terms *terms, microseconds now)
{
    const struct dns_name *name = &request->subject.name;
    lis_lookup *lookup = malloc(sizeof *lookup + request->result.text.length +
                                (name->wire != NULL ? name->length : 0));
    if (lookup == NULL) {
        request_conclude(client, request, &(struct verdict){.failure = OUTCOME_OVERLOADED}, 0);
        terms->on_result(terms->context, &request->result);
        return NULL;
    }
    *lookup = (lis_lookup){.client = client,
                           .request = *request,
                           .terms = *terms,
                           .source = {known, need, request->explain ? trace : NULL},
                           .alarm.ring = ring,
                           .began_at = now};
    copy_borrowed(lookup);
    task_init(&lookup->task, run);
    task_init(&lookup->ending, end_at_closing);
    list_move_last(&client->lookups, &lookup->ending.link);
    if (!advance(lookup, now)) {
        return NULL;
    }
    client->runner->schedule(client->runner);
    return lookup;
}

void lis_lookup_cancel(lis_lookup *lookup)
{
    struct runner *runner = lookup->client->runner;
    detach(lookup);
    destroy(lookup);
    runner->schedule(runner);
}
