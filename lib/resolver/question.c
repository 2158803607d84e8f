#include "resolver/question.h"

#define PROBE_WAIT (20 * MILLISECOND)
#define SOONEST_KNOCK (10 * MILLISECOND)
/* Unbound repeats a SERVFAIL from its cache for 5 s. */
#define FAILURE_CACHED (6 * SECOND)
/* BIND does so for 1 s, or up to 2 s in version 9.20. An early answer is an early proof. */
#define BRIEF_WAIT SECOND
/* A limit that counts by the second may refuse everything for most of one. */
#define MIN_REFUSAL_WAIT (2 * SECOND)

enum {
    ERRORS_TO_BELIEVE = 3,
    ERRORS_AFTER_TROUBLE = 5,
    MAX_ERRORS = 24,
    MAX_FRESH_STARTS = 3,
    BRIEF_WAITS = 2
};

static void handle_failure(struct question *question, microseconds now);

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
        handle_failure(question, now);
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

/* A call asks now. A batch's name waits for room, and its time stands still meanwhile. */
static void ask_again(struct question *question, bool is_owed, microseconds now)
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

/* ---- Silence ---- */

/* Whether the resolver or the network was being asked too much while this name was. */
static bool met_congestion(const struct question *question, microseconds now)
{
    const microseconds since = left_of(question->first_sent_at, SECOND);
    bool met = ticket_was_slowed(&question->ticket, since);
    for (size_t i = 0; i < question->list->count && !met; i++) {
        met = capacity_evidence(&question->list->items[i]->capacity, now).lossy_at > since;
    }
    return met;
}

static bool take_fresh_start(struct question *question)
{
    const bool has_one = question->fresh_starts < MAX_FRESH_STARTS;
    question->fresh_starts += has_one;
    return has_one;
}

static void time_out(struct question *question, microseconds now)
{
    const bool was_heard = question_is_any_resolver_up(question) &&
                           !question_came_back_since(question, question->first_sent_at);
    if (question->urgent) {
        question_give_up(question, was_heard ? ENDING_SILENCE : ENDING_DROPPED, now);
    } else if (!question_is_any_resolver_up(question) &&
               !question_is_every_resolver_down(question)) {
        /* Its own silence may be all that is against the resolver. A probe is about to tell. */
        question_set_clock(question, question_clock(question) + now + PROBE_WAIT -
                                         question_time_is_up_at(question));
        question_keep_listening(question, now);
    } else if (!question_is_any_resolver_up(question) ||
               ((!was_heard || met_congestion(question, now)) && take_fresh_start(question))) {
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
        ask_again(question, question->rounds == 0, now);
        return;
    }
    if (!question->urgent) {
        keep_time_for_retry(question, now);
    }
    question_keep_listening(question, now);
}

static void handle_silence(struct question *question, microseconds now)
{
    note_overdue(question, now);
    if (now >= question_time_is_up_at(question)) {
        time_out(question, now);
    } else if (question_came_back_since(question, question->last_sent_at) &&
               take_fresh_start(question)) {
        /* The queries so far went to a resolver that was not there. */
        question_forget_queries(question);
        question_set_clock(question, question->urgent ? question_clock(question) : now);
        ask_again(question, true, now);
    } else if (failed_over_in_vain(question, now)) {
        question_forget_failures(question);
        ask_again(question, false, now);
    } else if (question_may_ask_again(question)) {
        retry_when_due(question, now);
    } else {
        question_keep_listening(question, now);
    }
}

/* ---- Errors ----
 *
 * An overloaded resolver and a broken zone give the same REFUSED or SERVFAIL. While batches keep
 * the resolver busy, an error is therefore believed only when it comes three times, the resolver
 * answers a query that was sent after it, and no other name's error has just proved untrue. Behind
 * a resolver that was lately overloaded, a batch takes five. */

/* A full BIND fails its oldest queries, and repeats each failure from its cache, so quick retries
 * prove nothing. Returns how long to wait before one that does, or 0 if none is needed. */
static microseconds time_to_forget_error(const struct question *question, microseconds now)
{
    if (question->urgent || ticket_is_in_lame_range(&question->ticket)) {
        return 0;
    }
    const bool is_first = question->fresh_starts == 0;
    if (met_congestion(question, now) || (is_first && question->ticket.was_overdue &&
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
    if (wait != 0 && take_fresh_start(question)) {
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
        ask_again(question, false, now);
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

/* No resolver is left that might still answer. */
static void handle_failure(struct question *question, microseconds now)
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
        handle_failure(question, now);
    }
}

/* ---- Its start ---- */

static void end_rest(struct question *question, microseconds now)
{
    /* While it knocked at one resolver, another that has had its three queries may be back. */
    if (question->first_sent_at != 0 &&
        question_came_back_since(question, question->first_sent_at) && take_fresh_start(question)) {
        question_forget_queries(question);
    }
    question_forget_failures(question);
    ask_again(question, false, now);
}

static void ring(struct alarm *alarm, microseconds now)
{
    struct question *question = CONTAINER_OF(alarm, struct question, alarm);
    if (question->phase == PHASE_ASKING) {
        handle_silence(question, now);
    } else if (question->phase == PHASE_DOUBTING && question->failure == OUTCOME_UNREACHABLE) {
        judge_lost_connection(question, now);
    } else if (question->phase == PHASE_DOUBTING) {
        judge_error(question, now);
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
