#include "resolver/asking.h"

#define SOONEST_HEDGE (50 * MILLISECOND)
#define LATEST_HEDGE (100 * MILLISECOND)
#define SOONEST_URGENT_RETRY (120 * MILLISECOND)
#define SOONEST_RETRY (400 * MILLISECOND)
#define LATEST_FIRST_RETRY (1000 * MILLISECOND)
/* A retry within this time finds the first query still in a forwarder. */
#define STILL_HELD (8 * SECOND)

enum { MAX_DOUBLINGS = 4 };

struct asker *question_asker(const struct question *question)
{
    return question->lane->asker;
}

void question_wake_at(struct question *question, enum phase phase, microseconds due)
{
    question->phase = (uint8_t)phase;
    alarm_set(question_asker(question)->alarms, &question->alarm, due);
}

/* ---- Its time, and its place in the counts ---- */

microseconds question_clock(const struct question *question)
{
    return atomic_load_explicit(&question->clock, memory_order_relaxed);
}

void question_set_clock(struct question *question, microseconds start)
{
    atomic_store_explicit(&question->clock, start, memory_order_relaxed);
}

void question_stop_clock(struct question *question, microseconds now)
{
    if (question_clock(question) != NEVER) {
        question->time_used = left_of(now, question_clock(question));
        question_set_clock(question, NEVER);
    }
}

microseconds question_time_is_up_at(const struct question *question)
{
    const struct limits *limits = question_asker(question)->limits;
    return question_clock(question) +
           (question->urgent ? limits->call_timeout : limits->batch_timeout);
}

void question_set_counted(struct question *question, bool counted)
{
    if (counted != question->is_counted) {
        struct limits *limits = question_asker(question)->limits;
        question->is_counted = counted;
        atomic_fetch_add(question->urgent ? &limits->call_names : &limits->batch_names,
                         counted ? 1 : (size_t)-1);
    }
}

void question_set_keeps_place(struct question *question, bool keeps)
{
    question->lane->refused += (size_t)keeps - question->keeps_place;
    question->keeps_place = keeps;
}

/* ---- Its end ---- */

void question_let_go(struct question *question, enum ending ending, microseconds delay,
                     microseconds now)
{
    alarm_clear(&question->alarm);
    question_set_counted(question, false);
    question_set_keeps_place(question, false);
    ticket_end(&question->lane->ranges, &question->ticket, ending, delay, now);
    for (struct link *link; (link = list_take_first(&question->attempts)) != NULL;) {
        attempt_doubt(attempt_of(link));
        attempt_of(link)->question = NULL;
    }
}

void question_drop(struct question *question, microseconds now)
{
    question_let_go(question, ENDING_DROPPED, 0, now);
}

void question_give_up(struct question *question, enum ending ending, microseconds now)
{
    question_let_go(question, ending, 0, now);
    question->failed_by_name = ending != ENDING_DROPPED;
    question_asker(question)->on_done(question, &(struct reply){.outcome = question->failure}, now);
}

void question_spare(struct question *question, enum outcome failure, microseconds now)
{
    question->failure = (uint8_t)failure;
    question_give_up(question, ENDING_DROPPED, now);
}

/* ---- Asking ---- */

/* The healthiest resolver that is still to be asked in this round and no worse than `worst`; of
 * equals, the first. */
static size_t choose(struct question *question, enum health worst, microseconds now)
{
    const unsigned excluded = question->asked | question->failed;
    size_t chosen = NO_RESOLVER;
    unsigned best = worst + 1;
    for (size_t i = 0; i < question->list->count && best != HEALTH_UP; i++) {
        const enum health health =
            watch_health(question_asker(question), question->list->items[i], now);
        if ((excluded >> i & 1) == 0 && question->unanswered[i] < MAX_UNANSWERED && health < best) {
            best = health;
            chosen = i;
        }
    }
    return chosen;
}

size_t question_place_of(const struct question *question, const struct resolver *resolver)
{
    for (size_t i = 0; i < question->list->count; i++) {
        if (question->list->items[i] == resolver) {
            return i;
        }
    }
    return NO_RESOLVER;
}

static microseconds clamp(microseconds value, microseconds low, microseconds high)
{
    return least(greatest(value, low), high);
}

void question_wait_for(struct question *question, const struct attempt *attempt)
{
    const microseconds round_trip = atomic_load(&attempt->resolver->round_trip);
    const unsigned everyone = (1U << question->list->count) - 1;
    const bool can_hedge =
        question->rounds == 0 && (question->asked | question->failed) != everyone;
    microseconds patience = clamp(2 * round_trip + 10 * MILLISECOND, SOONEST_HEDGE, LATEST_HEDGE);
    if (!question->urgent || !can_hedge) {
        const bool eager = question->urgent && round_trip != 0;
        patience =
            clamp(3 * round_trip, eager ? SOONEST_URGENT_RETRY : SOONEST_RETRY, LATEST_FIRST_RETRY)
            << least(question->rounds, MAX_DOUBLINGS);
    }
    question->retry_at = attempt->sent.time + patience;
    /* The longer waits of a call are cut short if the resolver comes back. */
    if (question->urgent && question->rounds > 0) {
        patience = WATCH_INTERVAL;
    }
    question_wake_at(question, PHASE_ASKING,
                     least(attempt->sent.time + patience, question_time_is_up_at(question)));
}

bool question_ask(struct question *question, size_t index, microseconds now)
{
    struct resolver *resolver = question->list->items[index];
    const bool is_repeated = question->unanswered[index] > 0 &&
                             now < question->first_sent_at + STILL_HELD &&
                             resolver_may_hold(resolver, question->first_sent_at);
    if (!attempt_ask(question, resolver, is_repeated, now)) {
        return false;
    }
    question->unanswered[index]++;
    question->last_sent_at = now;
    question->first_sent_at = question->first_sent_at != 0 ? question->first_sent_at : now;
    question_wait_for(question, attempt_of(question->attempts.previous));
    return true;
}

void question_note_failure(struct question *question, size_t index, enum outcome failure)
{
    question->failed |= (uint8_t)(1U << index);
    /* What a resolver said tells more than that another could not be reached. */
    if (failure != OUTCOME_UNREACHABLE || question->failure == OUTCOME_TIMEOUT) {
        question->failure = (uint8_t)failure;
    }
}

bool question_ask_another(struct question *question, enum health worst, microseconds now)
{
    size_t index;
    while ((index = choose(question, worst, now)) != NO_RESOLVER) {
        question->asked |= (uint8_t)(1U << index);
        if (question_ask(question, index, now)) {
            return true;
        }
        if (!question->needs_tcp) {
            resolver_note_unreachable(question->list->items[index], now);
        }
        question_note_failure(question, index, OUTCOME_UNREACHABLE);
    }
    return false;
}

void question_forget_failures(struct question *question)
{
    question->asked = question->failed = 0;
    question->failure = OUTCOME_TIMEOUT;
}

void question_forget_queries(struct question *question)
{
    question_forget_failures(question);
    memset(question->unanswered, 0, sizeof question->unanswered);
    question->rounds = 0;
    question->first_sent_at = 0;
}

bool question_has_every_resolver_failed(const struct question *question)
{
    return question->failed == (1U << question->list->count) - 1;
}

bool question_may_ask_again(const struct question *question)
{
    for (size_t i = 0; i < question->list->count; i++) {
        if ((question->failed >> i & 1) == 0 && question->unanswered[i] < MAX_UNANSWERED) {
            return true;
        }
    }
    return false;
}

void question_keep_listening(struct question *question, microseconds now)
{
    const microseconds interval = question->urgent ? WATCH_INTERVAL : SOONEST_RETRY;
    const microseconds due = least(now + interval, question_time_is_up_at(question));
    question_wake_at(question, PHASE_ASKING,
                     question->retry_at > now ? least(due, question->retry_at) : due);
}

void question_rest(struct question *question, enum phase phase, microseconds time, microseconds now)
{
    if (!question->urgent) {
        question_stop_clock(question, now);
        ticket_rest(&question->lane->ranges, &question->ticket);
    }
    question_wake_at(question, phase, now + time);
}

void question_start_afresh(struct question *question, microseconds after, microseconds now)
{
    question_rest(question, PHASE_RESTING, after, now);
    question_forget_queries(question);
    question->time_used = 0;
}

bool question_is_any_resolver_up(const struct question *question)
{
    for (size_t i = 0; i < question->list->count; i++) {
        if (atomic_load(&question->list->items[i]->health) == HEALTH_UP) {
            return true;
        }
    }
    return false;
}

bool question_came_back_since(const struct question *question, microseconds time)
{
    for (size_t i = 0; i < question->list->count; i++) {
        if (atomic_load(&question->list->items[i]->came_back_at) > time) {
            return true;
        }
    }
    return false;
}
