#include "discovery/lookup.h"

#include "discovery/explain.h"
#include "discovery/flight.h"

#include <stdlib.h>

/* A name that has run out of time is left to its own flight first, which may know better. */
#define PATIENCE_SLACK (20 * MILLISECOND)
#define HELD_CHECK_INTERVAL (100 * MILLISECOND)

/* An address's own name and its range's. Most look-ups meet few more. */
enum { FIRST_NEEDS = 2 };

/* One name that the look-up has met. It holds the sets of both answers. */
struct need {
    struct need *next;
    lis_lookup *lookup;
    struct dns_name name; /* borrows from the look-up, or from another need's set */
    struct answer answer;
    struct answer stale;
    struct waiter waiter;
    bool waiting;
    bool was_asked_again;
    microseconds joined_at;
    microseconds patience; /* what the look-up had left of it then */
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
    microseconds patience_left;
    microseconds next_patience_check;
    bool waited;

    /* Of the walk under way. */
    microseconds now;
    microseconds next_stale_at;
    bool out_of_time;
    bool takes_stale;

    size_t need_count;
    struct need first_needs[FIRST_NEEDS]; /* not zeroed; later ones are allocated */
    char copies[];                        /* the caller's text, and a domain's wire form */
};

static lis_lookup *lookup_of(struct source *source)
{
    return CONTAINER_OF(source, lis_lookup, source);
}

/* A call's flight may end in an outage while a batch, or a later call, still has time. */
static bool is_worth_asking_again(const struct need *need)
{
    return need->waiter.met_outage &&
           (!need->lookup->request.urgent ||
            (need->joined_at > need->waiter.began_at && !need->was_asked_again));
}

static void take_answer(struct waiter *waiter, microseconds now)
{
    struct need *need = CONTAINER_OF(waiter, struct need, waiter);
    lis_lookup *lookup = need->lookup;
    need->answer = waiter->answer;
    need->waiting = false;
    if (is_worth_asking_again(need)) {
        need->answer = (struct answer){0};
        need->was_asked_again = true;
    }
    if (need->patience != NEVER && outcome_is_definite(need->answer.outcome)) {
        const microseconds used =
            least(need->answer.elapsed_ms * MILLISECOND, left_of(now, need->joined_at));
        lookup->patience_left = least(lookup->patience_left, left_of(need->patience, used));
    }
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
    struct need *need = lookup->need_count < FIRST_NEEDS ? &lookup->first_needs[lookup->need_count]
                                                         : malloc(sizeof *need);
    if (need != NULL) {
        lookup->need_count++;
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

static struct outage outage_for(const lis_lookup *lookup)
{
    return asker_outage(&lookup->client->asker, lookup->request.subject.name.view, lookup->now);
}

static void ask(lis_lookup *lookup, struct need *need)
{
    if (!lookup->request.urgent) {
        const struct outage outage = outage_for(lookup);
        if (outage.is_long) {
            need->answer = answer_of_failure(outage.failure, ORIGIN_DNS);
            return;
        }
    }
    need->joined_at = lookup->now;
    need->patience = lookup->patience_left;
    need->waiting = flights_ask(&need->waiter, &need->name, lookup->request.urgent, lookup->now);
    if (!need->waiting) {
        need->answer = need->waiter.answer;
    } else if (need->patience != NEVER) {
        lookup->next_patience_check =
            least(lookup->next_patience_check, lookup->now + need->patience + PATIENCE_SLACK);
    }
}

static struct answer answer_of_timeout(const lis_lookup *lookup)
{
    const bool is_closed = outage_for(lookup).failure == OUTCOME_UNREACHABLE;
    struct answer answer =
        answer_of_failure(is_closed ? OUTCOME_UNREACHABLE : OUTCOME_TIMEOUT, ORIGIN_DNS);
    answer.elapsed_ms = (uint16_t)least((lookup->now - lookup->began_at) / MILLISECOND, UINT16_MAX);
    return answer;
}

/* Gives up the names that have been asked for too long. Time that they were held does not count,
 * nor does a short outage, through which a call may have kept one of them going. */
static void check_patience(lis_lookup *lookup)
{
    const struct outage outage = outage_for(lookup);
    const microseconds back_since = outage.failure == OUTCOME_UNKNOWN ? outage.ended_at
                                    : outage.is_long                  ? 0
                                                                      : NEVER;
    lookup->next_patience_check = NEVER;
    for (struct need *need = lookup->needs; need != NULL; need = need->next) {
        if (!need->waiting) {
            continue;
        }
        const microseconds since = greatest(flights_asked_since(&need->waiter), back_since);
        const microseconds due =
            since == NEVER ? lookup->now + greatest(need->patience, HELD_CHECK_INTERVAL)
                           : greatest(since, need->joined_at) + need->patience + PATIENCE_SLACK;
        if (due > lookup->now) {
            lookup->next_patience_check = least(lookup->next_patience_check, due);
        } else {
            flights_leave(&need->waiter);
            need->waiting = false;
            need->answer = answer_of_timeout(lookup);
        }
    }
}

/* RFC 8767: wait a short while for the refresh before serving the expired answer. The wait counts
 * from the start of the refresh or of the look-up, whichever came first. A batch's refresh that is
 * only held back has not started, unless no resolver answers. */
static microseconds stale_due(lis_lookup *lookup, struct need *need)
{
    const microseconds wait = lookup->client->core->stale_wait;
    if (lookup->request.urgent || outage_for(lookup).failure != OUTCOME_UNKNOWN) {
        return least(need->waiter.began_at, lookup->began_at) + wait;
    }
    const microseconds since = flights_asked_since(&need->waiter);
    return since != NEVER ? since + wait : lookup->now + greatest(wait, HELD_CHECK_INTERVAL);
}

static bool may_serve_stale(lis_lookup *lookup, struct need *need)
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
    const microseconds due = stale_due(lookup, need);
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
    return answer_of_timeout(lookup);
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
    lookup->source.rules_out_nothing = false;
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
        if (lookup->need_count-- > FIRST_NEEDS) {
            free(need);
        }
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
    const microseconds due =
        least(least(lookup->terms.deadline, lookup->next_patience_check), lookup->next_stale_at);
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
    if (now >= lookup->next_patience_check) {
        check_patience(lookup);
    }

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
    memset(lookup, 0, offsetof(lis_lookup, first_needs));
    lookup->client = client;
    lookup->request = *request;
    lookup->terms = *terms;
    lookup->source = (struct source){.known = known,
                                     .need = need,
                                     .trace = request->explain ? trace : NULL,
                                     .rules_out_nothing = request->tried_cache};
    lookup->alarm.ring = ring;
    lookup->began_at = now;
    lookup->patience_left = terms->patience;
    lookup->next_patience_check = NEVER;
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
