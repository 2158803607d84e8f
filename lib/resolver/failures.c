/* What it means that a question met an error or a closed port, and what to do then.
 *
 * An overloaded resolver and a broken zone give the same REFUSED or SERVFAIL. While batches keep
 * the resolver busy, an error is therefore believed only when it comes three times, the resolver
 * answers a query that was sent after it, and no other name's error has just proved untrue. Behind
 * a resolver that was lately overloaded, a batch takes five. */
#include "resolver/question.h"

#define SOONEST_KNOCK (10 * MILLISECOND)
/* Unbound repeats a SERVFAIL from its cache for 5 s. */
#define FAILURE_CACHED (6 * SECOND)
/* BIND does so for 1 s, or up to 2 s in version 9.20. An early answer is an early proof. */
#define BRIEF_WAIT SECOND
/* A limit that counts by the second may refuse everything for most of one. */
#define MIN_REFUSAL_WAIT (2 * SECOND)

enum { ERRORS_TO_BELIEVE = 3, ERRORS_AFTER_TROUBLE = 5, MAX_ERRORS = 24, BRIEF_WAITS = 2 };

/* A full BIND fails its oldest queries, and repeats each failure from its cache, so quick retries
 * prove nothing. Returns how long to wait before one that does, or 0 if none is needed. */
static microseconds time_to_forget_error(const struct question *question, microseconds now)
{
    if (question->urgent || ticket_is_in_lame_range(&question->ticket)) {
        return 0;
    }
    const bool is_first = question->fresh_starts == 0;
    if (question_met_congestion(question, now) ||
        (is_first && question->ticket.was_overdue &&
         ticket_is_in_answering_range(&question->ticket))) {
        return FAILURE_CACHED;
    }
    const struct evidence evidence = capacity_evidence(&question->error.resolver->capacity, now);
    const bool is_suspect =
        question->failure == OUTCOME_SERVFAIL && !question->ticket.was_overdue &&
        evidence.suspected_at > left_of(question->first_sent_at, (BRIEF_WAITS + 1) * BRIEF_WAIT);
    const unsigned waits = ticket_is_in_answering_network(&question->ticket) ? BRIEF_WAITS : 1;
    return is_suspect && question->fresh_starts < waits ? BRIEF_WAIT : 0;
}

static void believe_error(struct question *question, microseconds now)
{
    const microseconds wait = time_to_forget_error(question, now);
    if (wait != 0 && question_take_fresh_start(question)) {
        question_start_afresh(question, wait, now);
    } else {
        /* A late error is the resolver giving up on a zone that is silent. */
        question_give_up(question, question->ticket.was_overdue ? ENDING_SILENCE : ENDING_ERROR,
                         now);
    }
}

static microseconds time_to_doubt(const struct question *question)
{
    static const uint16_t milliseconds[] = {30, 120, 60, 250, 500, 1000};
    const size_t last = question->urgent ? 2 : sizeof milliseconds / sizeof *milliseconds - 1;
    return milliseconds[least(question->errors - 1U, last)] * MILLISECOND;
}

static void judge_error(struct question *question, microseconds now)
{
    const struct last_error *error = &question->error;
    const struct evidence evidence = capacity_evidence(&error->resolver->capacity, now);
    const microseconds wait =
        greatest(question_asker(question)->limits->outage_wait, MIN_REFUSAL_WAIT);
    const bool has_hope =
        question->errors < MAX_ERRORS && happened_within(evidence.answered_at, wait, now);
    const bool answers_others = evidence.newest_answered >= error->sent.time;
    /* A check would not show this: a full dnsmasq still answers from its cache. */
    const bool may_be_full =
        !answers_others && evidence.is_clogged && error->outcome == OUTCOME_REFUSED;
    const bool is_checked = !answers_others && !may_be_full && has_hope && !question->urgent &&
                            attempt_check(question->lane, error->resolver, now);
    const unsigned enough =
        evidence.was_troubled && !question->urgent ? ERRORS_AFTER_TROUBLE : ERRORS_TO_BELIEVE;
    question_set_keeps_place(question, false);
    if (question->urgent && (question->is_unwanted || now >= question_time_is_up_at(question))) {
        question_give_up(question, ENDING_DROPPED, now);
    } else if (question->errors < enough || (has_hope && (evidence.is_troubled || may_be_full))) {
        question_forget_failures(question);
        question_ask_again(question, false, now);
    } else if (is_checked) {
        question->errors++;
        question_rest(question, PHASE_DOUBTING, WATCH_INTERVAL, now);
    } else {
        believe_error(question, now);
    }
}

static void handle_error(struct question *question, microseconds now)
{
    struct capacity *capacity = &question->error.resolver->capacity;
    const struct evidence evidence = capacity_evidence(capacity, now);
    const bool is_plain = !question->urgent && !evidence.is_troubled &&
                          (ticket_is_in_lame_range(&question->ticket) ||
                           (question->ticket.was_overdue && question->failure == OUTCOME_SERVFAIL));
    if (!evidence.is_busy || is_plain) {
        believe_error(question, now);
        return;
    }
    if (question->urgent) {
        capacity_make_way(capacity, now);
    }
    question->errors += question->errors < MAX_ERRORS;
    /* Refusals come at once. If each freed its place, the whole batch would rush in after them. */
    question_set_keeps_place(question, !question->urgent && question->errors == 1);
    question_rest(question, PHASE_DOUBTING, time_to_doubt(question), now);
}

/* A closed port is no query to a server, so a call may knock until its deadline. */
static void handle_unreachable(struct question *question, microseconds now)
{
    question->knocks += question->knocks < MAX_ERRORS;
    const microseconds pause = least(SOONEST_KNOCK * question->knocks, WATCH_INTERVAL);
    if (question->urgent ? question->is_unwanted || now + pause >= question_time_is_up_at(question)
                         : question->knocks == MAX_ERRORS) {
        question_give_up(question, ENDING_DROPPED, now);
    } else if (question->urgent) {
        question_rest(question, PHASE_RESTING, pause, now);
    } else {
        question_start_afresh(question, pause, now);
    }
}

/* A probe has had time to tell a resolver that is away from one that only fails over TCP. */
static void judge_lost_connection(struct question *question, microseconds now)
{
    if (question_is_any_resolver_up(question) &&
        !question_came_back_since(question, question->first_sent_at)) {
        question_give_up(question, ENDING_DROPPED, now);
    } else {
        question->needs_tcp = false;
        handle_unreachable(question, now);
    }
}

void question_handle_failure(struct question *question, microseconds now)
{
    if (question->failure == OUTCOME_UNREACHABLE && question->needs_tcp) {
        question_rest(question, PHASE_DOUBTING, WATCH_INTERVAL, now);
    } else if (question->failure == OUTCOME_UNREACHABLE) {
        handle_unreachable(question, now);
    } else if (question->failure == OUTCOME_REFUSED || question->failure == OUTCOME_SERVFAIL) {
        handle_error(question, now);
    } else {
        question_give_up(question, ENDING_ERROR, now);
    }
}

static bool awaits_a_live_resolver(struct question *question)
{
    for (size_t i = 0; i < question->list->count; i++) {
        if (((question->asked & ~question->failed) >> i & 1) != 0 &&
            !resolver_is_down(question->list->items[i])) {
            return true;
        }
    }
    return false;
}

void question_fail_over(struct question *question, size_t index, enum outcome failure,
                        microseconds now)
{
    /* In any other phase it is about to be asked again anyway. */
    if (question->phase != PHASE_ASKING) {
        return;
    }
    question_note_failure(question, index, failure);
    /* A lame zone's error is not worth a wait for a resolver that seems dead. */
    if (question_ask_another(
            question, failure == OUTCOME_UNREACHABLE ? HEALTH_UNREACHABLE : HEALTH_UP, now)) {
        count_one(&question_asker(question)->resolvers->retries);
    } else if (!awaits_a_live_resolver(question)) {
        question_handle_failure(question, now);
    }
}

void question_end_doubt(struct question *question, microseconds now)
{
    if (question->failure == OUTCOME_UNREACHABLE) {
        judge_lost_connection(question, now);
    } else {
        judge_error(question, now);
    }
}
