/* What it means that a question's query has had no reply, and what to do then. */
#include "resolver/question.h"

#define PROBE_WAIT (20 * MILLISECOND)

/* Only the resolvers of today's list are probed. */
static bool awaits_probe(const struct question *question, microseconds now)
{
    struct asker *asker = question_asker(question);
    return question->list == resolvers_for(asker->resolvers, question->name.view) &&
           asker_outage(asker, question->name.view, now).failure == OUTCOME_UNKNOWN;
}

static void time_out(struct question *question, microseconds now)
{
    const bool is_any_up = question_is_any_resolver_up(question);
    const bool was_heard =
        is_any_up && !question_came_back_since(question, question->first_sent_at);
    if (question->urgent) {
        question_give_up(question, was_heard ? ENDING_SILENCE : ENDING_DROPPED, now);
    } else if (!is_any_up && awaits_probe(question, now)) {
        /* Its own silence may be all that is against the resolver. A probe is about to tell. */
        question_set_clock(question,
                           now + PROBE_WAIT - question_asker(question)->limits->batch_timeout);
        question_keep_listening(question, now);
    } else if (!is_any_up || ((!was_heard || question_met_congestion(question, now)) &&
                              question_take_fresh_start(question))) {
        question_start_afresh(question, 0, now);
    } else {
        question_give_up(question, ENDING_SILENCE, now);
    }
}

static void note_overdue(struct question *question, microseconds now)
{
    for (struct link *link = question->attempts.next; link != &question->attempts;
         link = link->next) {
        attempt_doubt(attempt_of(link));
    }
    if (!list_is_empty(&question->attempts)) {
        const struct attempt *last = attempt_of(question->attempts.previous);
        resolver_note_silence(last->resolver, last->sent.time, now);
        watch_health(question_asker(question), last->resolver, now);
    }
    if (!question->urgent) {
        ticket_note_overdue(&question->lane->ranges, &question->ticket, now);
    }
}

/* Its range's second try may wait long for a place. If that is answered, this name needs time. */
static void keep_time_for_retry(struct question *question, microseconds now)
{
    if (ticket_awaits_second_try(&question->ticket) && question_is_any_resolver_up(question)) {
        const microseconds most_used =
            greatest(question_asker(question)->limits->batch_timeout / 3,
                     left_of(question->retry_at, question->first_sent_at));
        question_set_clock(question, greatest(question_clock(question), left_of(now, most_used)));
    }
}

/* A busy resolver turned it away, and the others that it went to then seem not to be there. */
static bool failed_over_in_vain(const struct question *question, microseconds now)
{
    if (question->failed == 0 || question->error.resolver == NULL) {
        return false;
    }
    for (size_t i = 0; i < question->list->count; i++) {
        if ((question->failed >> i & 1) == 0 &&
            atomic_load(&question->list->items[i]->health) == HEALTH_UP) {
            return false;
        }
    }
    return capacity_evidence(&question->error.resolver->capacity, now).is_busy;
}

static void retry_when_due(struct question *question, microseconds now)
{
    if (question->urgent ? now >= question->retry_at : ticket_may_retry(&question->ticket)) {
        question_ask_again(question, question->rounds == 0, now);
        return;
    }
    if (!question->urgent) {
        keep_time_for_retry(question, now);
    }
    question_keep_listening(question, now);
}

void question_handle_silence(struct question *question, microseconds now)
{
    note_overdue(question, now);
    if (now >= question_time_is_up_at(question)) {
        time_out(question, now);
    } else if (question_came_back_since(question, question->last_sent_at) &&
               question_take_fresh_start(question)) {
        /* The queries so far went to a resolver that was not there. */
        question_forget_queries(question);
        question_set_clock(question, question->urgent ? question_clock(question) : now);
        question_ask_again(question, true, now);
    } else if (failed_over_in_vain(question, now)) {
        question_forget_failures(question);
        question_ask_again(question, false, now);
    } else if (question_may_ask_again(question)) {
        retry_when_due(question, now);
    } else {
        question_keep_listening(question, now);
    }
}
