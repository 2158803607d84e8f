#include "resolver/question.h"

#include "resolver/attempt.h"

#include <stdlib.h>

#define SOONEST_HEDGE (50 * MILLISECOND)
#define LATEST_HEDGE (100 * MILLISECOND)
#define SOONEST_URGENT_RETRY (120 * MILLISECOND)
#define SOONEST_RETRY (400 * MILLISECOND)
#define LATEST_FIRST_RETRY (1000 * MILLISECOND)
#define WATCH_INTERVAL (50 * MILLISECOND)
#define SOONEST_KNOCK (10 * MILLISECOND)
/* Unbound repeats a SERVFAIL from its cache for 5 s. */
#define FAILURE_CACHED (6 * SECOND)
/* A limit that counts by the second may refuse everything for most of one. */
#define MIN_REFUSAL_WAIT (2 * SECOND)

enum {
    NO_RESOLVER = LIS_MAX_RESOLVERS,
    MAX_DOUBLINGS = 4,
    MAX_UNANSWERED = 3, /* for one name to one server, by RFC 9520 section 3.1 */
    ERRORS_TO_BELIEVE = 3,
    MAX_ERRORS = 24,
    MAX_FRESH_STARTS = 3
};

static struct asker *asker_of(const struct question *question)
{
    return question->lane->asker;
}

static void wake_at(struct question *question, enum phase phase, microseconds due)
{
    question->phase = (uint8_t)phase;
    alarm_set(asker_of(question)->alarms, &question->alarm, due);
}

/* ---- Its time, and its place in the counts ---- */

static microseconds clock_of(const struct question *question)
{
    return atomic_load_explicit(&question->clock, memory_order_relaxed);
}

static void set_clock(struct question *question, microseconds start)
{
    atomic_store_explicit(&question->clock, start, memory_order_relaxed);
}

static void stop_clock(struct question *question, microseconds now)
{
    if (clock_of(question) != NEVER) {
        question->time_used = left_of(now, clock_of(question));
        set_clock(question, NEVER);
    }
}

/* For a question whose clock runs. */
static microseconds time_is_up_at(const struct question *question)
{
    const struct limits *limits = asker_of(question)->limits;
    return clock_of(question) + (question->urgent ? limits->call_timeout : limits->batch_timeout);
}

static void set_counted(struct question *question, bool counted)
{
    if (counted != question->is_counted) {
        struct limits *limits = asker_of(question)->limits;
        question->is_counted = counted;
        atomic_fetch_add(question->urgent ? &limits->call_names : &limits->batch_names,
                         counted ? 1 : (size_t)-1);
    }
}

static void set_keeps_place(struct question *question, bool keeps)
{
    question->lane->refused += (size_t)keeps - question->keeps_place;
    question->keeps_place = keeps;
}

/* ---- Its end ---- */

static void let_go(struct question *question, enum ending ending, microseconds delay,
                   microseconds now)
{
    alarm_clear(&question->alarm);
    set_counted(question, false);
    set_keeps_place(question, false);
    ticket_end(&question->lane->ranges, &question->ticket, ending, delay, now);
    for (struct link *link; (link = list_take_first(&question->attempts)) != NULL;) {
        attempt_doubt(attempt_of(link));
        attempt_of(link)->question = NULL;
    }
}

void question_drop(struct question *question, microseconds now)
{
    let_go(question, ENDING_DROPPED, 0, now);
}

/* ENDING_DROPPED is for a failure that says nothing of the name. */
static void give_up(struct question *question, enum ending ending, microseconds now)
{
    let_go(question, ending, 0, now);
    question->failed_by_name = ending != ENDING_DROPPED;
    asker_of(question)->on_done(question, &(struct reply){.outcome = question->failure}, now);
}

void question_spare(struct question *question, enum outcome failure, microseconds now)
{
    question->failure = (uint8_t)failure;
    give_up(question, ENDING_DROPPED, now);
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
        const enum health health = watch_health(asker_of(question), question->list->items[i], now);
        if ((excluded >> i & 1) == 0 && question->unanswered[i] < MAX_UNANSWERED && health < best) {
            best = health;
            chosen = i;
        }
    }
    return chosen;
}

/* NO_RESOLVER when a reload has taken it off the list. */
static size_t place_of(const struct question *question, const struct resolver *resolver)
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

static void wait_for(struct question *question, const struct attempt *attempt)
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
    wake_at(question, PHASE_ASKING, least(attempt->sent.time + patience, time_is_up_at(question)));
}

static bool ask(struct question *question, size_t index, microseconds now)
{
    if (!attempt_ask(question, question->list->items[index], now)) {
        return false;
    }
    question->unanswered[index]++;
    question->last_sent_at = now;
    question->first_sent_at = question->first_sent_at != 0 ? question->first_sent_at : now;
    wait_for(question, attempt_of(question->attempts.previous));
    return true;
}

static void note_failure(struct question *question, size_t index, enum outcome failure)
{
    question->failed |= (uint8_t)(1U << index);
    /* What a resolver said tells more than that another could not be reached. */
    if (failure != OUTCOME_UNREACHABLE || question->failure == OUTCOME_TIMEOUT) {
        question->failure = (uint8_t)failure;
    }
}

/* Asks one that has not been asked in this round. False when there is none. */
static bool ask_another(struct question *question, enum health worst, microseconds now)
{
    size_t index;
    while ((index = choose(question, worst, now)) != NO_RESOLVER) {
        question->asked |= (uint8_t)(1U << index);
        if (ask(question, index, now)) {
            return true;
        }
        if (!question->needs_tcp) {
            resolver_note_unreachable(question->list->items[index], now);
        }
        note_failure(question, index, OUTCOME_UNREACHABLE);
    }
    return false;
}

static void forget_failures(struct question *question)
{
    question->asked = question->failed = 0;
    question->failure = OUTCOME_TIMEOUT;
}

static void forget_queries(struct question *question)
{
    forget_failures(question);
    memset(question->unanswered, 0, sizeof question->unanswered);
    question->rounds = 0;
    question->first_sent_at = 0;
}

static bool has_every_resolver_failed(const struct question *question)
{
    return question->failed == (1U << question->list->count) - 1;
}

/* Whether a query is left for any resolver. */
static bool may_ask_again(const struct question *question)
{
    for (size_t i = 0; i < question->list->count; i++) {
        if ((question->failed >> i & 1) == 0 && question->unanswered[i] < MAX_UNANSWERED) {
            return true;
        }
    }
    return false;
}

/* With no query to send, it looks now and then whether that has changed. */
static void keep_listening(struct question *question, microseconds now)
{
    const microseconds interval = question->urgent ? WATCH_INTERVAL : SOONEST_RETRY;
    wake_at(question, PHASE_ASKING, least(now + interval, time_is_up_at(question)));
}

static void handle_failure(struct question *question, microseconds now);

static void ask_next(struct question *question, microseconds now)
{
    struct resolvers *resolvers = asker_of(question)->resolvers;
    const struct resolver_list *list = resolvers_for(resolvers, question->name.view);
    const bool is_first = question->last_sent_at == 0;
    if (list != question->list) {
        question->list = list;
        forget_queries(question);
    }
    if (question->asked != 0) {
        if (ask_another(question, question->urgent ? HEALTH_UNREACHABLE : HEALTH_UP, now)) {
            count_one(question->urgent ? &resolvers->hedges : &resolvers->retries);
            return;
        }
        question->rounds += question->rounds < UINT8_MAX;
        question->asked = 0;
    }
    if (ask_another(question, HEALTH_UNREACHABLE, now)) {
        if (!is_first) {
            count_one(&resolvers->retries);
        }
    } else if (has_every_resolver_failed(question)) {
        handle_failure(question, now);
    } else {
        keep_listening(question, now);
    }
}

void question_release(struct question *question, microseconds now)
{
    set_clock(question, now - question->time_used);
    set_counted(question, true);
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
    stop_clock(question, now);
    set_counted(question, false);
    question->phase = PHASE_HELD;
    ticket_requeue(&question->lane->ranges, &question->ticket, is_owed,
                   question->first_sent_at == 0);
}

static void rest(struct question *question, enum phase phase, microseconds time, microseconds now)
{
    if (!question->urgent) {
        stop_clock(question, now);
        ticket_rest(&question->lane->ranges, &question->ticket);
    }
    wake_at(question, phase, now + time);
}

/* For a batch's name, when what befell it was not its zone's doing. */
static void start_afresh(struct question *question, microseconds after, microseconds now)
{
    rest(question, PHASE_RESTING, after, now);
    forget_queries(question);
    question->time_used = 0;
}

/* ---- Silence ---- */

static bool is_any_resolver_up(const struct question *question)
{
    for (size_t i = 0; i < question->list->count; i++) {
        if (atomic_load(&question->list->items[i]->health) == HEALTH_UP) {
            return true;
        }
    }
    return false;
}

static bool came_back_since(const struct question *question, microseconds time)
{
    for (size_t i = 0; i < question->list->count; i++) {
        if (atomic_load(&question->list->items[i]->came_back_at) > time) {
            return true;
        }
    }
    return false;
}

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
    const bool was_heard =
        is_any_resolver_up(question) && !came_back_since(question, question->first_sent_at);
    if (question->urgent) {
        give_up(question, was_heard ? ENDING_SILENCE : ENDING_DROPPED, now);
    } else if (!is_any_resolver_up(question) ||
               ((!was_heard || met_congestion(question, now)) && take_fresh_start(question))) {
        start_afresh(question, 0, now);
    } else {
        give_up(question, ENDING_SILENCE, now);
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
        watch_health(asker_of(question), last->resolver, now);
    }
    if (!question->urgent) {
        ticket_note_overdue(&question->lane->ranges, &question->ticket, now);
    }
}

static void handle_silence(struct question *question, microseconds now)
{
    note_overdue(question, now);
    if (now >= time_is_up_at(question)) {
        time_out(question, now);
    } else if (came_back_since(question, question->last_sent_at) && take_fresh_start(question)) {
        /* The queries so far went to a resolver that was not there. */
        forget_queries(question);
        set_clock(question, question->urgent ? clock_of(question) : now);
        ask_again(question, true, now);
    } else if (may_ask_again(question) &&
               (question->urgent || ticket_may_retry(&question->ticket))) {
        ask_again(question, question->rounds == 0, now);
    } else {
        keep_listening(question, now);
    }
}

/* ---- Errors ----
 *
 * An overloaded resolver and a broken zone give the same REFUSED or SERVFAIL. While batches keep
 * the resolver busy, an error is therefore believed only when it comes three times, the resolver
 * answers a query that was sent after it, and no other name's error has just proved untrue. */

/* A full BIND fails its oldest queries, and repeats that failure for a while. */
static bool may_have_been_pushed_out(const struct question *question)
{
    return question->ticket.was_overdue && question->fresh_starts == 0 &&
           ticket_is_in_answering_range(&question->ticket);
}

static void believe_error(struct question *question, microseconds now)
{
    if (!question->urgent &&
        (met_congestion(question, now) || may_have_been_pushed_out(question)) &&
        !ticket_is_in_lame_range(&question->ticket) && take_fresh_start(question)) {
        start_afresh(question, FAILURE_CACHED, now);
    } else {
        /* A late error is the resolver giving up on a zone that is silent. */
        give_up(question, question->ticket.was_overdue ? ENDING_SILENCE : ENDING_ERROR, now);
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
    const microseconds wait = greatest(asker_of(question)->limits->outage_wait, MIN_REFUSAL_WAIT);
    const bool has_hope =
        question->errors < MAX_ERRORS && happened_within(evidence.answered_at, wait, now);
    const bool answers_others = evidence.newest_answered >= error->sent.time;
    /* A check would not show this: a full dnsmasq still answers from its cache. */
    const bool may_be_full =
        !answers_others && evidence.is_clogged && error->outcome == OUTCOME_REFUSED;
    const bool is_checked = !answers_others && !may_be_full && has_hope && !question->urgent &&
                            attempt_check(question->lane, error->resolver, now);
    set_keeps_place(question, false);
    if (question->urgent && (question->is_unwanted || now >= time_is_up_at(question))) {
        give_up(question, ENDING_DROPPED, now);
    } else if (question->errors < ERRORS_TO_BELIEVE ||
               (has_hope && (evidence.is_troubled || may_be_full))) {
        forget_failures(question);
        ask_again(question, true, now);
    } else if (is_checked) {
        question->errors++;
        rest(question, PHASE_DOUBTING, WATCH_INTERVAL, now);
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
    set_keeps_place(question, !question->urgent && question->errors == 1);
    rest(question, PHASE_DOUBTING, time_to_doubt(question), now);
}

/* A closed port is no query to a server, so a call may knock until its deadline. */
static void handle_unreachable(struct question *question, microseconds now)
{
    question->errors += question->errors < MAX_ERRORS;
    const microseconds pause = least(SOONEST_KNOCK * question->errors, WATCH_INTERVAL);
    if (question->urgent ? question->is_unwanted || now + pause >= time_is_up_at(question)
                         : question->errors == MAX_ERRORS) {
        give_up(question, ENDING_DROPPED, now);
    } else if (question->urgent) {
        rest(question, PHASE_RESTING, pause, now);
    } else {
        start_afresh(question, pause, now);
    }
}

/* A probe has had time to tell a resolver that is away from one that only fails over TCP. */
static void judge_lost_connection(struct question *question, microseconds now)
{
    if (is_any_resolver_up(question) && !came_back_since(question, question->first_sent_at)) {
        give_up(question, ENDING_DROPPED, now);
    } else {
        question->needs_tcp = false;
        handle_unreachable(question, now);
    }
}

/* No resolver is left that might still answer. */
static void handle_failure(struct question *question, microseconds now)
{
    if (question->failure == OUTCOME_UNREACHABLE && question->needs_tcp) {
        rest(question, PHASE_DOUBTING, WATCH_INTERVAL, now);
    } else if (question->failure == OUTCOME_UNREACHABLE) {
        handle_unreachable(question, now);
    } else if (question->failure == OUTCOME_REFUSED || question->failure == OUTCOME_SERVFAIL) {
        handle_error(question, now);
    } else {
        give_up(question, ENDING_ERROR, now);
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

static void fail_over(struct question *question, size_t index, enum outcome failure,
                      microseconds now)
{
    /* In any other phase it is about to be asked again anyway. */
    if (question->phase != PHASE_ASKING) {
        return;
    }
    note_failure(question, index, failure);
    /* A lame zone's error is not worth a wait for a resolver that seems dead. */
    if (ask_another(question, failure == OUTCOME_UNREACHABLE ? HEALTH_UNREACHABLE : HEALTH_UP,
                    now)) {
        count_one(&asker_of(question)->resolvers->retries);
    } else if (!awaits_a_live_resolver(question)) {
        handle_failure(question, now);
    }
}

/* ---- Its start ---- */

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
        forget_failures(question);
        ask_again(question, false, now);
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
        lane->intake -= lane->intake > 0;
    } else {
        question_spare(question, OUTCOME_OVERLOADED, now);
    }
}

void question_hurry(struct question *question, microseconds now)
{
    set_counted(question, false);
    set_keeps_place(question, false);
    ticket_end(&question->lane->ranges, &question->ticket, ENDING_DROPPED, 0, now);
    question->urgent = true;
    question->rounds = question->errors = 0;
    set_counted(question, true);
    set_clock(question, now);
    /* A call always gets a query of its own. */
    for (size_t i = 0; i < LIS_MAX_RESOLVERS; i++) {
        question->unanswered[i] = (uint8_t)least(question->unanswered[i], MAX_UNANSWERED - 1);
    }
    if (question->phase != PHASE_ASKING || list_is_empty(&question->attempts)) {
        wake_at(question, PHASE_RESTING, now);
    } else {
        wait_for(question, attempt_of(question->attempts.previous));
    }
}

/* ---- Replies ---- */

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
        capacity_note_failure(capacity, error->sent, ticket_network(&question->ticket), now);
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
            !came_back_since(question, other->sent.time)) {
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
    let_go(question, ENDING_ANSWERED, delay, now);
    lane->asker->on_done(question, reply, now);
}

/* Returns the resolver's place in the question's list. */
static size_t note_not_unanswered(const struct attempt *attempt)
{
    struct question *question = attempt->question;
    const size_t index = place_of(question, attempt->resolver);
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
        if (index != NO_RESOLVER && question->phase == PHASE_ASKING && !ask(question, index, now)) {
            fail_over(question, index, OUTCOME_UNREACHABLE, now);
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
        question->error =
            (struct last_error){attempt->resolver, attempt->sent, (uint8_t)reply.outcome};
    }
    if (index != NO_RESOLVER) {
        fail_over(question, index, reply.outcome, now);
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

void attempt_replied(struct attempt *attempt, const uint8_t *reply, size_t length, microseconds now)
{
    struct lane *lane = attempt->lane;
    list_remove(&attempt->link);
    attempt_discount(attempt);
    resolver_note_reply(attempt->resolver, attempt->sent.time, now);
    microseconds delay = 0;
    if (attempt->number != 0 && attempt->resolver == lane->resolver) {
        delay = inflow_note_reply(&lane->inflow, attempt->number, attempt->sent.time,
                                  attempt->purpose == PURPOSE_MARKER, now);
    }
    if (attempt->purpose == PURPOSE_QUESTION) {
        count_one(&attempt->resolver->replies);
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
        fail_over(attempt->question, index, OUTCOME_UNREACHABLE, now);
    }
}

void attempt_lost(struct attempt *attempt, enum loss loss, microseconds now)
{
    list_remove(&attempt->link);
    if (loss == LOSS_TIMEOUT && attempt->is_load) {
        attempt_doubt(attempt);
        capacity_abandon(&attempt->resolver->capacity, attempt->sent.time, now);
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
