#include "resolver/question.h"

enum { MAX_FRESH_STARTS = 3 };

static void ask_next(struct question *question, microseconds now)
{
    struct resolvers *resolvers = question_asker(question)->resolvers;
    const struct resolver_list *list = resolvers_for(resolvers, question->name.view);
    const bool is_first = question->last_sent_at == 0;
    if (list != question->list) {
        question->list = list;
        question_forget_queries(question);
    }
    if (question->asked != 0) {
        if (question_ask_another(question, question->urgent ? HEALTH_UNREACHABLE : HEALTH_UP,
                                 now)) {
            count_one(question->urgent ? &resolvers->hedges : &resolvers->retries);
            return;
        }
        question->rounds += question->rounds < UINT8_MAX;
        question->asked = 0;
    }
    if (question_ask_another(question, HEALTH_UNREACHABLE, now)) {
        if (!is_first) {
            count_one(&resolvers->retries);
        }
    } else if (question_has_every_resolver_failed(question)) {
        question_handle_failure(question, now);
    } else {
        question_keep_listening(question, now);
    }
}

void question_release(struct question *question, microseconds now)
{
    question_set_clock(question, now - question->time_used);
    question_set_counted(question, true);
    ask_next(question, now);
}

void question_ask_again(struct question *question, bool is_owed, microseconds now)
{
    if (question->urgent) {
        ask_next(question, now);
        return;
    }
    alarm_clear(&question->alarm);
    question_stop_clock(question, now);
    question_set_counted(question, false);
    question->phase = PHASE_HELD;
    ticket_requeue(&question->lane->ranges, &question->ticket, is_owed,
                   question->first_sent_at == 0);
}

bool question_met_congestion(const struct question *question, microseconds now)
{
    const microseconds since = left_of(question->first_sent_at, SECOND);
    bool met = ticket_was_slowed(&question->ticket, since);
    for (size_t i = 0; i < question->list->count && !met; i++) {
        met = capacity_evidence(&question->list->items[i]->capacity, now).lossy_at > since;
    }
    return met;
}

bool question_take_fresh_start(struct question *question)
{
    const bool has_one = question->fresh_starts < MAX_FRESH_STARTS;
    question->fresh_starts += has_one;
    return has_one;
}

static void end_rest(struct question *question, microseconds now)
{
    /* While it knocked at one resolver, another that has had its three queries may be back. */
    if (question->first_sent_at != 0 &&
        question_came_back_since(question, question->first_sent_at) &&
        question_take_fresh_start(question)) {
        question_forget_queries(question);
    }
    question_forget_failures(question);
    question_ask_again(question, false, now);
}

static void ring(struct alarm *alarm, microseconds now)
{
    struct question *question = CONTAINER_OF(alarm, struct question, alarm);
    if (question->phase == PHASE_ASKING) {
        question_handle_silence(question, now);
    } else if (question->phase == PHASE_DOUBTING) {
        question_end_doubt(question, now);
    } else {
        end_rest(question, now);
    }
}

void question_start(struct question *question, struct asker *asker, microseconds now)
{
    struct lane *lane = question->lane = &asker->lanes[question->name.view];
    question->list = resolvers_for(asker->resolvers, question->name.view);
    question->failure = OUTCOME_TIMEOUT;
    question->alarm.ring = ring;
    list_init(&question->attempts);
    if (question->urgent) {
        question_release(question, now);
    } else if (ticket_begin(&lane->ranges, &question->ticket, &question->name, now)) {
        lane->names_wanted -= lane->names_wanted > 0;
    } else {
        question_spare(question, OUTCOME_OVERLOADED, now);
    }
}

void question_hurry(struct question *question, microseconds now)
{
    question_set_counted(question, false);
    question_set_keeps_place(question, false);
    ticket_end(&question->lane->ranges, &question->ticket, ENDING_DROPPED, 0, now);
    question->urgent = true;
    question->rounds = question->errors = question->knocks = 0;
    question_set_counted(question, true);
    question_set_clock(question, now);
    /* A call always gets a query of its own. */
    for (size_t i = 0; i < LIS_MAX_RESOLVERS; i++) {
        question->unanswered[i] = (uint8_t)least(question->unanswered[i], MAX_UNANSWERED - 1);
    }
    if (question->phase != PHASE_ASKING || list_is_empty(&question->attempts)) {
        question_wake_at(question, PHASE_RESTING, now);
    } else {
        question_wait_for(question, attempt_of(question->attempts.previous));
    }
}
