#include "discovery/lookup.h"

#include "discovery/explain.h"
#include "discovery/flight.h"

#include <stdlib.h>

/* One name that the look-up has met. It holds the sets of both answers. */
struct question {
    struct question *next;
    lis_lookup *lookup;
    struct dns_name name; /* borrows from the look-up, or from another question's set */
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
    struct question *questions;
    struct explanation explanation;
    struct link link;
    struct task task;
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
    struct question *question = CONTAINER_OF(waiter, struct question, waiter);
    lis_lookup *lookup = question->lookup;
    question->answer = waiter->answer;
    question->waiting = false;
    client_queue(lookup->client, &lookup->task, lookup->request.urgent);
}

static struct question *find_question(const lis_lookup *lookup, const struct dns_name *name)
{
    struct question *question = lookup->questions;
    while (question != NULL && !name_equals(&question->name, name)) {
        question = question->next;
    }
    return question;
}

static struct question *add_question(lis_lookup *lookup, const struct dns_name *name,
                                     struct answer cached)
{
    struct question *question = malloc(sizeof *question);
    if (question != NULL) {
        *question =
            (struct question){.next = lookup->questions,
                              .lookup = lookup,
                              .name = *name,
                              .waiter = {.client = lookup->client, .on_answer = take_answer}};
        *(cached.origin == ORIGIN_STALE ? &question->stale : &question->answer) = cached;
        record_set_retain(cached.set);
        lookup->questions = question;
    }
    return question;
}

static struct answer known(struct source *source, const struct dns_name *name)
{
    lis_lookup *lookup = lookup_of(source);
    const struct question *question = find_question(lookup, name);
    if (question == NULL) {
        cache_slot *slot = cache_find(&lookup->client->core->cache, name);
        const struct answer cached = request_read_slot(lookup->client, name, slot, lookup->now);
        question = cached.outcome != OUTCOME_UNKNOWN ? add_question(lookup, name, cached) : NULL;
    }
    return question != NULL && outcome_is_definite(question->answer.outcome) ? question->answer
                                                                             : (struct answer){0};
}

static void ask(lis_lookup *lookup, struct question *question)
{
    lis_client *client = lookup->client;
    if (!lookup->request.urgent) {
        const enum outcome outage = asker_outage(&client->asker, question->name.view, lookup->now);
        if (outage != OUTCOME_UNKNOWN) {
            question->answer = answer_of_failure(outage, ORIGIN_DNS);
            return;
        }
        if (!lookup->terms.admitted && client_bulk_room(client, false, lookup->now) == 0) {
            lookup->lacks_room = true;
            return;
        }
    }
    switch (flights_ask(&question->waiter, &question->name, lookup->request.urgent, lookup->now)) {
    case ASKING_ANSWERED:
        question->answer = question->waiter.answer;
        break;
    case ASKING_NO_ROOM:
        lookup->lacks_room = true;
        break;
    case ASKING_WAITS:
        question->waiting = true;
        if (lookup->terms.patience != NEVER) {
            lookup->terms.deadline =
                least(lookup->terms.deadline, lookup->now + lookup->terms.patience);
        }
        lookup->terms.admitted = true;
        break;
    }
}

/* RFC 8767: a refresh gets a short while, counted from its start or from ours if that is sooner. */
static bool may_serve_stale(lis_lookup *lookup, const struct question *question)
{
    if (!lookup->takes_stale || question->stale.outcome == OUTCOME_UNKNOWN) {
        return false;
    }
    if (lookup->out_of_time || question->answer.outcome != OUTCOME_UNKNOWN) {
        return true;
    }
    if (!question->waiting) {
        return false;
    }
    const microseconds due =
        least(question->waiter.asked_at, lookup->began_at) + lookup->client->core->stale_wait;
    if (due > lookup->now) {
        lookup->next_stale_at = least(lookup->next_stale_at, due);
    }
    return due <= lookup->now;
}

static struct answer need(struct source *source, const struct dns_name *name)
{
    lis_lookup *lookup = lookup_of(source);
    struct question *question = find_question(lookup, name);
    if (question == NULL && (question = add_question(lookup, name, (struct answer){0})) == NULL) {
        return answer_of_failure(OUTCOME_OVERLOADED, ORIGIN_DNS);
    }
    if (question->answer.outcome == OUTCOME_UNKNOWN && !question->waiting && !lookup->out_of_time) {
        ask(lookup, question);
    }
    if (!outcome_is_definite(question->answer.outcome) && may_serve_stale(lookup, question)) {
        return question->stale;
    }
    if (question->answer.outcome != OUTCOME_UNKNOWN || !lookup->out_of_time) {
        return question->answer;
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
    list_remove(&lookup->link);
    list_remove(&lookup->task.link);
    alarm_clear(&lookup->alarm);
    for (struct question *question = lookup->questions; question; question = question->next) {
        if (question->waiting) {
            flights_leave(&question->waiter);
        }
    }
}

static void destroy(lis_lookup *lookup)
{
    for (struct question *question = lookup->questions, *next; question; question = next) {
        next = question->next;
        record_set_release(question->answer.set);
        record_set_release(question->stale.set);
        free(question);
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
        explanation_attach(&lookup->explanation, &client->core->policy, &lookup->request, true,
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
    /* Stale answers that find no LIS settle nothing, so the refresh decides. */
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
    list_init(&lookup->link);
    list_move_last(&client->lookups, &lookup->link);
    if (!advance(lookup, now)) {
        return NULL;
    }
    client->host->schedule(client->host);
    return lookup;
}

void lookup_end_now(struct link *link)
{
    lis_lookup *lookup = CONTAINER_OF(link, lis_lookup, link);
    advance(lookup, client_now(lookup->client));
}

void lis_lookup_cancel(lis_lookup *lookup)
{
    struct host *host = lookup->client->host;
    detach(lookup);
    destroy(lookup);
    host->schedule(host);
}
