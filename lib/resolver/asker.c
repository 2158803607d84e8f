#include "resolver/attempt.h"
#include "resolver/question.h"

#include <stdlib.h>

/* Room that time or another thread frees wakes nobody here, so held names are looked at this often.
 */
#define RUN_INTERVAL (2 * MILLISECOND)
#define IDLE_RUN_INTERVAL (20 * MILLISECOND)
#define LONGEST_GATHERING MILLISECOND

enum {
    /* Ranges that answer always have this many queries, whatever else fills the window. */
    MIN_FRESH = 8,
    /* So many names stand ready, that each reply's room is used at once. */
    READY_NAMES = 128,
    MAX_FORCED = 4,
    FULL_SEND = 64,
    MAX_SPARED_A_RUN = 1024
};

static struct question *question_of(struct ticket *ticket)
{
    return CONTAINER_OF(ticket, struct question, ticket);
}

/* A run follows every alarm. */
static void ring_for_run(struct alarm *alarm, microseconds now)
{
    (void)alarm;
    (void)now;
}

static void set_rival(struct lane *lane, bool is_rival)
{
    if (is_rival != lane->is_rival) {
        lane->is_rival = is_rival;
        atomic_fetch_add(&lane->resolver->capacity.rivals, is_rival ? 1 : (size_t)-1);
    }
}

bool asker_init(struct asker *asker)
{
    asker->run_alarm.ring = ring_for_run;
    asker->space = malloc(sizeof *asker->space);
    bool whole = asker->space != NULL;
    for (int view = 0; view < VIEW_COUNT; view++) {
        struct lane *lane = &asker->lanes[view];
        *lane = (struct lane){.asker = asker, .view = view, .names_wanted = READY_NAMES};
        list_init(&lane->overtaken);
        whole = ranges_init(&lane->ranges, asker->limits, asker->alarms) && whole;
    }
    if (!whole) {
        asker_destroy(asker);
    }
    return whole;
}

void asker_destroy(struct asker *asker)
{
    alarm_clear(&asker->run_alarm);
    alarm_clear(&asker->probe_alarm);
    atomic_fetch_sub(&asker->limits->held_names, asker->held);
    for (int view = 0; view < VIEW_COUNT; view++) {
        set_rival(&asker->lanes[view], false);
        ranges_destroy(&asker->lanes[view].ranges);
    }
    free(asker->space);
}

struct outage asker_find_outage(struct asker *asker, const struct resolver_list *list,
                                microseconds now)
{
    enum health best = HEALTH_UNREACHABLE;
    microseconds since = 0;
    for (size_t i = 0; i < list->count; i++) {
        best = (enum health)least(best, watch_health(asker, list->items[i], now));
        if (best < HEALTH_SILENT) {
            return (struct outage){.ended_at = atomic_load(&list->items[i]->came_back_at)};
        }
        since = greatest(since, atomic_load(&list->items[i]->missed_since));
    }
    return (struct outage){.failure = best == HEALTH_SILENT ? OUTCOME_TIMEOUT : OUTCOME_UNREACHABLE,
                           .is_long = now >= since + asker->limits->outage_wait};
}

/* ---- Letting batch names go ---- */

/* The room is that of the resolver which a new question would choose. */
static void follow_best_resolver(struct lane *lane, const struct resolver_list *list)
{
    struct resolver *best = list->items[0];
    for (size_t i = 1; i < list->count; i++) {
        if (atomic_load(&list->items[i]->health) < atomic_load(&best->health)) {
            best = list->items[i];
        }
    }
    if (best != lane->resolver) {
        set_rival(lane, false);
        lane->resolver = best;
        inflow_restart(&lane->inflow);
    }
}

struct room {
    size_t queries;
    enum hold hold; /* what sets that number */
};

static void narrow(struct room *room, size_t queries, enum hold hold)
{
    if (queries < room->queries) {
        *room = (struct room){queries, hold};
    }
}

static void narrow_by_offer(struct room *room, const struct lane *lane, const struct offer *offer)
{
    const size_t taken = offer->load + lane->refused;
    const size_t in_window =
        greatest(left_of(offer->window, taken), left_of(MIN_FRESH, lane->fresh + lane->refused));
    narrow(room, offer->paced_room, HOLD_RESOLVER);
    narrow(room, in_window, offer->met_limit ? HOLD_RESOLVER : HOLD_NONE);
}

/* Each send has a cost of its own, here and in the resolver. So while that has plenty to do, the
 * room that replies free is gathered for a moment, and not used a few queries at a time. */
static bool is_better_to_gather(const struct lane *lane, size_t room, microseconds now)
{
    return room < least(least(lane->fresh, lane->ranges.queued), FULL_SEND) &&
           now < lane->released_at + LONGEST_GATHERING;
}

static struct room room_of(struct lane *lane, const struct resolver_list *list,
                           const struct offer *offer, size_t senders, microseconds now)
{
    struct limits *limits = lane->asker->limits;
    struct room room = {pace_room(&limits->pace, limits->rate, now), HOLD_RATE};
    narrow_by_offer(&room, lane, offer);
    /* The others get what the best one fails, so a limit that they have shown holds too. */
    for (size_t i = 0; i < list->count; i++) {
        struct resolver *other = list->items[i];
        if (other != lane->resolver && !resolver_is_down(other)) {
            const struct offer its = capacity_offer(&other->capacity, now);
            if (its.met_limit) {
                narrow_by_offer(&room, lane, &its);
            }
        }
    }
    const size_t usable = least(left_of(offer->window, offer->doubtful), limits->max_batch_names);
    const size_t share =
        senders > 1 ? least(usable, offer->most_fresh) / senders + 1 : offer->most_fresh;
    narrow(&room, left_of(share, lane->fresh), HOLD_NONE);
    narrow(&room, inflow_room(&lane->inflow, senders, now), HOLD_NONE);
    narrow(&room, limits_room(limits), HOLD_NONE);
    if (room.hold == HOLD_NONE && is_better_to_gather(lane, room.queries, now)) {
        room.queries = 0;
    }
    return room;
}

/* Sends one name, if any has a place or may be forced. */
static bool release_name(struct lane *lane, struct vacancies *vacancies, microseconds now)
{
    capacity_update_vacancies(&lane->resolver->capacity, vacancies);
    enum risk risk;
    const enum risk most = vacancies->most_risk;
    struct ticket *ticket = ranges_next(&lane->ranges, most, &risk, now);
    if (ticket == NULL && most < RISK_HIGH &&
        lane->forced_until < now + (MAX_FORCED - 1) * BETWEEN_FORCED_QUERIES) {
        ticket = ranges_next(&lane->ranges, RISK_HIGH, &risk, now);
    }
    if (ticket == NULL) {
        return false;
    }
    if (risk > most) {
        lane->forced_until = greatest(lane->forced_until, now) + BETWEEN_FORCED_QUERIES;
        question_of(ticket)->is_forced = true;
    } else if (ticket->kind != 0) {
        lane->risked_at = now;
    }
    if (ticket->kind != 0) {
        vacancies_take(vacancies, ticket->kind == QUERY_DOUBTFUL);
    }
    question_release(question_of(ticket), now);
    return true;
}

/* The least that the resolver holds of the batch queries. Each sender has about as many out. */
static size_t surely_held(const struct lane *lane, const struct offer *offer, size_t senders)
{
    return left_of(least(lane->fresh * senders, offer->load),
                   inflow_unconfirmed(&lane->inflow) * senders);
}

static enum hold release_names(struct lane *lane, const struct resolver_list *list,
                               microseconds now)
{
    struct ranges *ranges = &lane->ranges;
    follow_best_resolver(lane, list);
    struct resolver *resolver = lane->resolver;
    struct offer offer = capacity_offer(&resolver->capacity, now);
    const size_t senders = atomic_load(&resolver->capacity.rivals) + !lane->is_rival;
    const struct room room = room_of(lane, list, &offer, senders, now);
    const microseconds round_trip = atomic_load(&resolver->round_trip);
    const size_t held = surely_held(lane, &offer, senders);

    size_t sent = 0;
    for (; sent < room.queries && release_name(lane, &offer.vacancies, now); sent++) {
        if (inflow_needs_marker(&lane->inflow, senders, round_trip)) {
            attempt_mark(lane, now);
        }
    }
    if (sent > 0) {
        lane->released_at = now;
        capacity_note_batch_queries(&resolver->capacity, sent, held, now);
    } else if (lane->fresh > 0 && room.hold != HOLD_RATE && inflow_is_stalled(&lane->inflow, now)) {
        attempt_mark(lane, now);
    }

    const bool is_full = sent == room.queries;
    /* Untried queries come back soon, so the places that they take are shared like the window. */
    const bool wants_places =
        offer.vacancies.for_risk[RISK_SLIGHT] == 0 && offer.vacancies.for_risk[RISK_UNKNOWN] > 0;
    set_rival(lane, (is_full || wants_places) && ranges->queued > 0);
    if (!is_full) {
        lane->names_wanted = greatest(room.queries - sent, READY_NAMES / 2);
        const enum hold hold = ranges->queued > 0 ? ranges_hold(ranges) : HOLD_NONE;
        /* New ranges that take turns to be tried are no sign of silence. */
        return hold == HOLD_SILENCE && now < lane->risked_at + SECOND / 4 ? HOLD_NONE : hold;
    }
    if (sent > 0 && limits_room(lane->asker->limits) == 0) {
        count_one(&lane->asker->limits->window_hits);
    }
    lane->names_wanted =
        ranges->queued < READY_NAMES ? 2 * (size_t)READY_NAMES - ranges->queued : 0;
    return ranges->queued > 0 ? room.hold : HOLD_NONE;
}

static void fail_spared(struct lane *lane, enum outcome failure, bool for_silence, microseconds now)
{
    size_t count = 0;
    for (struct ticket *ticket;
         count < MAX_SPARED_A_RUN && (ticket = ranges_next_spared(&lane->ranges)); count++) {
        question_spare(question_of(ticket), failure, now);
    }
    if (for_silence && count > 0) {
        atomic_fetch_add(&lane->asker->limits->spared_names, count);
    }
}

static enum hold run_lane(struct lane *lane, microseconds now)
{
    struct asker *asker = lane->asker;
    const struct outage outage = asker_outage(asker, lane->view, now);
    if (outage.failure == OUTCOME_UNKNOWN) {
        fail_spared(lane, OUTCOME_TIMEOUT, true, now);
        const struct resolver_list *list = resolvers_for(asker->resolvers, lane->view);
        return list->count > 0 ? release_names(lane, list, now) : HOLD_NONE;
    }
    set_rival(lane, false);
    if (!outage.is_long) {
        lane->names_wanted = left_of(READY_NAMES, lane->ranges.queued);
        return HOLD_OUTAGE;
    }
    if (ranges_next_spared(&lane->ranges) == NULL) {
        ranges_spare_all(&lane->ranges);
    }
    fail_spared(lane, outage.failure, false, now);
    lane->names_wanted = READY_NAMES;
    return HOLD_NONE;
}

void asker_run(struct asker *asker, microseconds now)
{
    size_t held = 0;
    microseconds due = NEVER;
    for (struct lane *lane = asker->lanes; lane < asker->lanes + VIEW_COUNT; lane++) {
        if (lane->hold != HOLD_NONE) {
            atomic_fetch_add(&asker->limits->held_for[lane->hold], left_of(now, lane->ran_at));
        }
        lane->ran_at = now;
        attempts_note_losses(lane, now);
        lane->hold = lane->ranges.queued > 0 ? run_lane(lane, now) : HOLD_NONE;
        if (lane->ranges.queued == 0) {
            set_rival(lane, false);
            lane->names_wanted = greatest(lane->names_wanted, READY_NAMES);
        } else if (ranges_next_spared(&lane->ranges) != NULL && lane->hold != HOLD_OUTAGE) {
            due = now;
        } else {
            due = least(
                due, now + (lane->is_rival || lane->fresh > 0 ? RUN_INTERVAL : IDLE_RUN_INTERVAL));
        }
        held += lane->ranges.queued;
    }
    if (held != asker->held) {
        atomic_fetch_add(&asker->limits->held_names, held - asker->held);
        asker->held = held;
    }
    if (due == NEVER) {
        alarm_clear(&asker->run_alarm);
    } else if (!alarm_is_set(&asker->run_alarm) || due < asker->run_alarm.due) {
        alarm_set(asker->alarms, &asker->run_alarm, due);
    }
}
