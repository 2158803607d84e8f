/* The end of an attempt: what its reply or its loss means for its question and its resolver. */
#include "resolver/question.h"

#include <stdlib.h>

/* Whether the reply asks for the query in another form, which the question then keeps to. */
static bool change_form(const struct attempt *attempt, unsigned flags)
{
    const unsigned rcode = flags & DNS_RCODE;
    struct resolvers *resolvers = attempt->lane->asker->resolvers;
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

/* An answer shows that the same resolver's earlier error, or silence, was not the zone's last word.
 */
static void learn_from_earlier_queries(const struct attempt *answered, microseconds now)
{
    struct question *question = answered->question;
    struct capacity *capacity = &answered->resolver->capacity;
    const struct last_error *error = &question->error;
    if (error->resolver == answered->resolver && error->outcome == OUTCOME_REFUSED) {
        capacity_note_refusal(capacity, error->sent, now);
    } else if (error->resolver == answered->resolver) {
        capacity_note_failure(capacity, error->first, ticket_network(&question->ticket), now);
    }
    for (struct link *link = question->attempts.next, *next; link != &question->attempts;
         link = next) {
        struct attempt *other = attempt_of(link);
        next = link->next;
        if (other->resolver != answered->resolver) {
            continue;
        }
        attempt_discount(other);
        if (other->sent.time < answered->sent.time &&
            !question_came_back_since(question, other->sent.time)) {
            attempt_note_overtaken(other, now);
        }
    }
}

static void take_answer(const struct attempt *attempt, const struct reply *reply, unsigned flags,
                        microseconds delay, microseconds now)
{
    struct question *question = attempt->question;
    struct lane *lane = question->lane;
    /* Failures are left out: a lame zone's take seconds, and say nothing of the rest. */
    resolver_note_round_trip(attempt->resolver, left_of(now, attempt->sent.time));
    const microseconds wait = capacity_note_answer(&attempt->resolver->capacity, attempt->sent,
                                                   (flags & DNS_RECURSION_AVAILABLE) != 0, now);
    if ((attempt->kind & QUERY_AT_STAKE) != 0 && !ticket_is_of_network(&question->ticket)) {
        capacity_note_cleared(&attempt->resolver->capacity,
                              atomic_load(&attempt->resolver->round_trip), now);
    }
    learn_from_earlier_queries(attempt, now);
    if (question->error.resolver == attempt->resolver &&
        question->error.outcome == OUTCOME_SERVFAIL) {
        delay = NEVER;
    } else if (2 * ticket_network_fresh(&question->ticket) < lane->fresh) {
        /* Most queries are for other networks, and the wait that all share is not this one's. */
        delay = left_of(delay, 2 * wait);
    }
    if (question->name.wire == NULL) {
        lane->good.name = question->name;
        lane->good.resolver = attempt->resolver;
    }
    if (question->urgent) {
        ranges_note_call(&lane->ranges, &question->name, now);
    }
    question_let_go(question, ENDING_ANSWERED, delay, now);
    lane->asker->on_done(question, reply, now);
}

/* Returns the resolver's place in the question's list. */
static size_t note_not_unanswered(const struct attempt *attempt)
{
    struct question *question = attempt->question;
    const size_t index = question_place_of(question, attempt->resolver);
    if (index != NO_RESOLVER) {
        question->unanswered[index] -= question->unanswered[index] > 0;
    }
    return index;
}

static void take_reply(const struct attempt *attempt, const uint8_t *message, size_t length,
                       microseconds delay, microseconds now)
{
    struct question *question = attempt->question;
    const unsigned flags = reply_flags(message, length);
    if (change_form(attempt, flags)) {
        const size_t index = note_not_unanswered(attempt);
        if (index != NO_RESOLVER && question->phase == PHASE_ASKING &&
            !question_ask(question, index, now)) {
            question_fail_over(question, index, OUTCOME_UNREACHABLE, now);
        }
        return;
    }
    const struct reply reply = reply_read(message, length, attempt->lane->asker->space);
    if (!outcome_is_failure(reply.outcome)) {
        take_answer(attempt, &reply, flags, delay, now);
        return;
    }
    count_one(&attempt->resolver->errors);
    const size_t index = note_not_unanswered(attempt);
    if (reply.outcome == OUTCOME_REFUSED || reply.outcome == OUTCOME_SERVFAIL) {
        const bool is_repeated = question->error.resolver == attempt->resolver;
        question->error =
            (struct last_error){.resolver = attempt->resolver,
                                .sent = attempt->sent,
                                .first = is_repeated ? question->error.first : attempt->sent,
                                .outcome = (uint8_t)reply.outcome};
    }
    if (index != NO_RESOLVER) {
        question_fail_over(question, index, reply.outcome, now);
    }
}

static void take_check(const struct attempt *attempt, unsigned flags, microseconds now)
{
    const unsigned rcode = flags & DNS_RCODE;
    if (rcode == ns_r_noerror || rcode == ns_r_nxdomain) {
        capacity_note_answer(&attempt->resolver->capacity, attempt->sent,
                             (flags & DNS_RECURSION_AVAILABLE) != 0, now);
    } else {
        capacity_note_refusal(&attempt->resolver->capacity, attempt->sent, now);
    }
}

/* A query that nobody awaits counts too: it is among the oldest, which a full BIND fails first. */
static void note_any_error(const struct attempt *attempt, unsigned flags, microseconds now)
{
    const unsigned rcode = flags & DNS_RCODE;
    if (rcode == ns_r_servfail || rcode == ns_r_refused) {
        const struct question *question = attempt->question;
        capacity_note_error(&attempt->resolver->capacity, rcode == ns_r_refused,
                            question != NULL && ticket_is_in_answering_range(&question->ticket),
                            now);
    }
}

void attempt_replied(struct attempt *attempt, const uint8_t *reply, size_t length, microseconds now)
{
    struct lane *lane = attempt->lane;
    list_remove(&attempt->link);
    attempt_discount(attempt);
    if (attempt->is_forced) {
        lane->forced_until = left_of(lane->forced_until, BETWEEN_FORCED_QUERIES);
    }
    resolver_note_reply(attempt->resolver, attempt->sent.time, now);
    microseconds delay = 0;
    if (attempt->number != 0 && attempt->resolver == lane->resolver) {
        delay = inflow_note_reply(&lane->inflow, attempt->path, attempt->number, attempt->sent.time,
                                  attempt->purpose == PURPOSE_MARKER, now);
    }
    if (attempt->purpose == PURPOSE_QUESTION) {
        count_one(&attempt->resolver->replies);
        note_any_error(attempt, reply_flags(reply, length), now);
    }
    if (attempt->purpose == PURPOSE_CHECK) {
        take_check(attempt, reply_flags(reply, length), now);
    } else if (attempt->question != NULL) {
        take_reply(attempt, reply, length, delay, now);
    }
    free(attempt);
}

static void take_closed_port(const struct attempt *attempt, microseconds now)
{
    if (attempt->over_tcp) {
        resolver_note_silence(attempt->resolver, now, now);
    } else {
        resolver_note_unreachable(attempt->resolver, now);
    }
    watch_health(attempt->lane->asker, attempt->resolver, now);
    const size_t index = attempt->question != NULL ? note_not_unanswered(attempt) : NO_RESOLVER;
    if (index != NO_RESOLVER) {
        question_fail_over(attempt->question, index, OUTCOME_UNREACHABLE, now);
    }
}

void attempt_lost(struct attempt *attempt, enum loss loss, microseconds now)
{
    list_remove(&attempt->link);
    if (loss == LOSS_TIMEOUT && attempt->is_load &&
        resolver_may_hold(attempt->resolver, attempt->sent.time)) {
        attempt_doubt(attempt);
        capacity_abandon(&attempt->resolver->capacity, attempt->kind, attempt->sent.time, now);
    } else {
        attempt_discount(attempt);
    }
    if (loss != LOSS_CLOSING && attempt->purpose == PURPOSE_QUESTION) {
        count_one(loss == LOSS_TIMEOUT ? &attempt->resolver->timeouts : &attempt->resolver->errors);
    }
    if (loss == LOSS_UNREACHABLE) {
        take_closed_port(attempt, now);
    }
    free(attempt);
}
