/* Ranges and networks join the ready lists when they may have something to ask, and are checked
 * again when their turn comes. One that may not ask leaves its list until something changes. */
#include "control/range_table.h"

#define FIRST_SPARING (3 * SECOND)

enum {
    FIRST_NAMES = 2, /* an address's own, and its range's */
    NAMES_TO_JUDGE = 3,
    ADDRESSES_TO_JUDGE = 2,
    NAMES_ONCE_HEARD = 16,
    MAX_SPARING_DOUBLINGS = 3,
    LAME_RANGES_TO_JUDGE = 8,
    /* With more quiet ranges than one in this many, a network's new ranges are doubtful. */
    RANGES_FOR_EACH_QUIET = 32,
    REPLIES_FOR_EACH_OVERDUE = 4
};

static struct ticket *ticket_of(struct link *link)
{
    return CONTAINER_OF(link, struct ticket, link);
}

static bool has_replied(const struct range *range)
{
    return range->standing >= STANDING_LAME;
}

static bool was_heard(const struct network *network)
{
    return network->answering_ranges + network->lame_ranges + network->own_names_answered > 0;
}

static bool seems_silent(const struct network *network)
{
    return network->quiet_ranges > 0 && !was_heard(network);
}

static bool may_ask(const struct range *range)
{
    if (list_is_empty(&range->queue)) {
        return false;
    }
    if (has_replied(range)) {
        return range->fresh < NAMES_ONCE_HEARD + 2 * (size_t)range->replies;
    }
    if (range->standing == STANDING_SILENT) {
        return range->fresh == 0;
    }
    const size_t most = range->standing == STANDING_QUIET ? NAMES_TO_JUDGE : FIRST_NAMES;
    return ticket_of(range->queue.next)->is_open ||
           range->open + range->timeouts % NAMES_TO_JUDGE < most;
}

static enum risk risk_of(const struct range *range)
{
    const struct network *network = range->network;
    if (has_replied(range)) {
        if (range->overdue == 0 && range->fresh + FIRST_NAMES < range->replies) {
            return RISK_LOW;
        }
        return range->overdue * REPLIES_FOR_EACH_OVERDUE > range->replies ? RISK_UNKNOWN
                                                                          : RISK_SLIGHT;
    }
    if (range->standing != STANDING_NEW || seems_silent(network)) {
        return RISK_HIGH;
    }
    return network->answering_ranges + network->lame_ranges >
                   network->quiet_ranges * RANGES_FOR_EACH_QUIET
               ? RISK_SLIGHT
               : RISK_UNKNOWN;
}

/* The risk for which there must be room. Once a range is begun, the few queries that judge it come
 * before new ranges, or its first would time out alone. */
static enum risk risk_to_admit(const struct range *range)
{
    const struct ticket *next = ticket_of(range->queue.next);
    if (next->is_owed) {
        return range->replies > FIRST_NAMES ? RISK_OWED : RISK_TAKEN;
    }
    return !has_replied(range) && range->open > 0 ? RISK_TAKEN : risk_of(range);
}

static void list_network(struct ranges *ranges, struct network *network)
{
    if (!list_is_empty(&network->ready) && list_is_empty(&network->link) &&
        network->paced_by == HOLD_NONE) {
        list_move_last(&ranges->ready, &network->link);
    }
}

static void list_range(struct ranges *ranges, struct range *range)
{
    if (may_ask(range)) {
        list_move_last(&range->network->ready, &range->link);
    }
    list_network(ranges, range->network);
}

/* ---- Taking turns ---- */

static void ring_for_rate(struct alarm *alarm, microseconds now)
{
    (void)now;
    struct network *network = CONTAINER_OF(alarm, struct network, alarm);
    network_stop_waiting(network);
    list_network(network->owner, network);
}

static pace *agreed_pace(const struct ranges *ranges, const struct network *network)
{
    return &ranges->limits->network_paces[(network->chained.hash >> 32) % NETWORK_PACES];
}

static bool waits_for(struct network *network, const pace *next, double rate, enum hold cause,
                      microseconds now)
{
    if (pace_room(next, rate, now) > 0) {
        return false;
    }
    network->paced_by = cause;
    network->owner->paced[cause]++;
    network->alarm.ring = ring_for_rate;
    alarm_set(network->owner->alarms, &network->alarm, pace_due(next));
    return true;
}

static bool has_room(struct ranges *ranges, struct network *network, microseconds now)
{
    struct throttle *throttle = &network->speed.throttle;
    const double agreed = ranges->limits->network_rate;
    return (double)network->fresh < throttle->window &&
           !(throttle->rate != 0 && waits_for(network, &throttle->pace,
                                              throttle_rate(throttle, now), HOLD_NETWORK, now)) &&
           !(agreed != 0 &&
             waits_for(network, agreed_pace(ranges, network), agreed, HOLD_RATE, now));
}

static struct range *next_range(struct ranges *ranges, struct network *network, enum risk most,
                                enum risk *admitted_as)
{
    for (struct link *link; (link = list_take_first(&network->ready)) != NULL;) {
        struct range *range = CONTAINER_OF(link, struct range, link);
        if (!may_ask(range)) {
            continue;
        }
        const enum risk risk = risk_to_admit(range);
        if (risk <= most) {
            *admitted_as = risk;
            return range;
        }
        struct starving *starving = &network->starving[risk];
        list_move_last(&starving->ranges, link);
        if (list_is_empty(&starving->link)) {
            list_move_last(&ranges->starved[risk], &starving->link);
            ranges->may_starve = true;
        }
    }
    return NULL;
}

static bool starts_with_begun_range(const struct network *network)
{
    if (list_is_empty(&network->ready)) {
        return false;
    }
    const struct range *first = CONTAINER_OF(network->ready.next, struct range, link);
    return !has_replied(first) && first->open > 0;
}

/* Gives one starved range of this risk another turn. A range that is begun stays ahead of it:
 * otherwise the whole limit would go to first queries, and the rest would be owed on top of it. */
static void feed(struct ranges *ranges, enum risk risk)
{
    for (struct link *link; (link = list_take_first(&ranges->starved[risk])) != NULL;) {
        struct starving *starving = CONTAINER_OF(link, struct starving, link);
        struct link *first = list_take_first(&starving->ranges);
        if (!list_is_empty(&starving->ranges)) {
            list_move_last(&ranges->starved[risk], link);
        }
        if (first != NULL) {
            struct network *network = CONTAINER_OF(first, struct range, link)->network;
            struct link *begun = starts_with_begun_range(network) ? network->ready.next : NULL;
            list_move_first(&network->ready, first);
            if (begun != NULL) {
                list_move_first(&network->ready, begun);
            }
            if (network->paced_by == HOLD_NONE) {
                list_move_first(&ranges->ready, &network->link);
            }
            return;
        }
    }
}

static struct ticket *take_ticket(struct ranges *ranges, struct range *range, microseconds now)
{
    struct network *network = range->network;
    struct ticket *ticket = ticket_of(range->queue.next);
    /* Part of a range may be delegated apart (RFC 2317), so the last probe is from the far end. */
    if (!has_replied(range) && !ticket->is_open && range->open >= FIRST_NAMES) {
        ticket = ticket_of(range->queue.previous);
    }
    list_remove(&ticket->link);
    ranges->queued--;
    const enum risk risk = risk_of(range);
    ticket->kind = risk == RISK_LOW ? 0 : risk == RISK_SLIGHT ? QUERY_UNTRIED : QUERY_DOUBTFUL;
    range->misses = range->open > 0 ? range->misses : 0;
    ticket->is_second_try = range->overdue > 0;
    range->open += !ticket->is_open;
    range->fresh++;
    network->fresh++;
    ticket->is_open = ticket->is_fresh = true;
    ticket->is_owed = false;
    if (network->speed.throttle.rate != 0) {
        pace_charge(&network->speed.throttle.pace, network->speed.throttle.rate, now);
    }
    if (ranges->limits->network_rate != 0) {
        pace_charge(agreed_pace(ranges, network), ranges->limits->network_rate, now);
    }
    ranges->is_within_range = !has_replied(range) && may_ask(range);
    if (ranges->is_within_range) {
        list_move_first(&network->ready, &range->link);
        list_move_first(&ranges->ready, &network->link);
    } else if (may_ask(range)) {
        list_move_last(&network->ready, &range->link);
    }
    list_network(ranges, network);
    return ticket;
}

static bool has_starved(const struct ranges *ranges)
{
    bool has_one = false;
    for (int risk = RISK_LOW; risk < RISK_COUNT; risk++) {
        has_one |= !list_is_empty(&ranges->starved[risk]);
    }
    return has_one;
}

struct ticket *ranges_next(struct ranges *ranges, enum risk most, enum risk *admitted_as,
                           microseconds now)
{
    if (ranges->may_starve && !ranges->is_within_range) {
        for (enum risk risk = most; risk > RISK_OWED; risk--) {
            feed(ranges, risk);
        }
        ranges->may_starve = has_starved(ranges);
    }
    ranges->is_within_range = false;
    for (struct link *link; (link = list_take_first(&ranges->ready)) != NULL;) {
        struct network *network = CONTAINER_OF(link, struct network, link);
        struct range *range =
            has_room(ranges, network, now) ? next_range(ranges, network, most, admitted_as) : NULL;
        if (range != NULL) {
            return take_ticket(ranges, range, now);
        }
    }
    return NULL;
}

struct ticket *ranges_next_spared(struct ranges *ranges)
{
    return list_is_empty(&ranges->spared) ? NULL : ticket_of(ranges->spared.next);
}

void ranges_spare_all(struct ranges *ranges)
{
    for (size_t i = 0; i <= ranges->ranges.mask; i++) {
        for (struct chained *item = ranges->ranges.buckets[i]; item != NULL; item = item->next) {
            list_move_all(&ranges->spared, &CONTAINER_OF(item, struct range, chained)->queue);
        }
    }
}

enum hold ranges_hold(const struct ranges *ranges)
{
    return ranges->paced[HOLD_RATE] > 0      ? HOLD_RATE
           : ranges->paced[HOLD_NETWORK] > 0 ? HOLD_NETWORK
           : has_starved(ranges)             ? HOLD_SILENCE
                                             : HOLD_NONE;
}

/* ---- What a range shows of itself ---- */

static void note_reply(struct ranges *ranges, struct range *range, enum standing standing,
                       microseconds now)
{
    if (range->standing < standing) {
        struct network *network = range->network;
        const bool is_first = network->answering_ranges + network->lame_ranges == 0;
        range_set_standing(ranges, range, standing);
        for (int risk = 0; is_first && risk < RISK_COUNT; risk++) {
            list_move_all(&network->ready, &network->starving[risk].ranges);
        }
    }
    range->replies += range->replies < UINT32_MAX;
    range->replied_at = now;
}

static void spare(struct ranges *ranges, struct range *range, microseconds now)
{
    range->silent_until =
        now + (FIRST_SPARING << least(range->failed_probes, MAX_SPARING_DOUBLINGS));
    list_move_all(&ranges->spared, &range->queue);
}

static void note_timeout(struct ranges *ranges, struct range *range, bool is_address,
                         microseconds now)
{
    if (range->standing == STANDING_SILENT ||
        (has_replied(range) && now < range->replied_at + STANDING_LIFE)) {
        return;
    }
    range->timeouts++;
    range->address_timeouts += is_address;
    const bool is_silent =
        range->timeouts >= NAMES_TO_JUDGE && range->address_timeouts >= ADDRESSES_TO_JUDGE;
    range_set_standing(ranges, range, is_silent ? STANDING_SILENT : STANDING_QUIET);
    if (is_silent) {
        spare(ranges, range, now);
    }
}

void ranges_note_call(struct ranges *ranges, const struct dns_name *name, microseconds now)
{
    struct range *range = ranges->silent_count > 0 ? range_find(ranges, name) : NULL;
    if (range != NULL) {
        range_enter(ranges, name, now);
        note_reply(ranges, range, STANDING_ANSWERING, now);
        list_range(ranges, range);
        range_leave(ranges, range, now);
    }
}

/* ---- Tickets ---- */

bool ticket_begin(struct ranges *ranges, struct ticket *ticket, const struct dns_name *name,
                  microseconds now)
{
    struct range *range = range_enter(ranges, name, now);
    if (range == NULL) {
        return false;
    }
    ticket->range = range;
    ticket->is_address = name->wire == NULL && name->length == family_width(name->family);
    list_init(&ticket->link);
    ranges->queued++;
    if (range->standing == STANDING_SILENT && now < range->silent_until) {
        list_move_last(&ranges->spared, &ticket->link);
        return true;
    }
    list_move_last(&range->queue, &ticket->link);
    if (list_is_empty(&range->link)) {
        list_range(ranges, range);
    }
    return true;
}

static void end_freshness(struct ticket *ticket)
{
    ticket->range->fresh -= ticket->is_fresh;
    ticket->range->network->fresh -= ticket->is_fresh;
    ticket->is_fresh = false;
}

static void close_ticket(struct ticket *ticket)
{
    end_freshness(ticket);
    ticket->range->open -= ticket->is_open;
    ticket->range->overdue -= ticket->was_overdue;
    ticket->is_open = ticket->was_overdue = false;
}

void ticket_rest(struct ranges *ranges, struct ticket *ticket)
{
    end_freshness(ticket);
    if (!list_is_empty(&ticket->link)) {
        list_remove(&ticket->link);
        ranges->queued--;
    }
    list_range(ranges, ticket->range);
}

void ticket_note_overdue(struct ranges *ranges, struct ticket *ticket, microseconds now)
{
    struct range *range = ticket->range;
    if (!ticket->was_overdue && range->standing == STANDING_SILENT) {
        range->failed_probes++;
        spare(ranges, range, now);
    } else if (range->standing == STANDING_NEW) {
        range_set_standing(ranges, range, STANDING_QUIET);
        network_note_silence(&range->network->speed);
    }
    const unsigned most_misses = ticket->is_second_try ? NAMES_TO_JUDGE : NAMES_TO_JUDGE - 1;
    range->misses += ticket->is_fresh && range->misses < most_misses;
    range->overdue += !ticket->was_overdue;
    ticket->was_overdue = true;
    ticket_rest(ranges, ticket);
}

bool ticket_awaits_second_try(const struct ticket *ticket)
{
    const struct range *range = ticket->range;
    return range->standing < STANDING_SILENT && range->misses < NAMES_TO_JUDGE && range->fresh == 0;
}

/* Where nothing has answered, another name tells more than the same one again. */
bool ticket_may_retry(const struct ticket *ticket)
{
    const struct range *range = ticket->range;
    return has_replied(range) || (ticket_awaits_second_try(ticket) && !may_ask(range));
}

void ticket_requeue(struct ranges *ranges, struct ticket *ticket, bool is_owed, bool afresh)
{
    ticket_rest(ranges, ticket);
    if (afresh) {
        close_ticket(ticket);
        ticket->range->misses = 0;
    }
    ticket->is_owed = is_owed;
    /* Open names stay in front: one that is not may have to wait until they have ended. */
    struct link *queue = &ticket->range->queue;
    struct link *before = queue;
    while (!ticket->is_open && before->next != queue && ticket_of(before->next)->is_open) {
        before = before->next;
    }
    list_move_first(before, &ticket->link);
    ranges->queued++;
    list_range(ranges, ticket->range);
}

bool ticket_is_in_answering_range(const struct ticket *ticket)
{
    return ticket->range != NULL && ticket->range->standing == STANDING_ANSWERING;
}

bool ticket_is_in_answering_network(const struct ticket *ticket)
{
    return ticket->range->network->answering_ranges > 0;
}

bool ticket_is_of_network(const struct ticket *ticket)
{
    return ticket->range != NULL && range_is_network(ticket->range);
}

bool ticket_is_in_lame_range(const struct ticket *ticket)
{
    const struct range *range = ticket->range;
    return range->standing == STANDING_LAME
               ? range->replies >= FIRST_NAMES
               : range->network->answering_ranges == 0 &&
                     range->network->lame_ranges >= LAME_RANGES_TO_JUDGE;
}

bool ticket_was_slowed(const struct ticket *ticket, microseconds since)
{
    return network_was_slow(&ticket->range->network->speed, since);
}

size_t ticket_network_fresh(const struct ticket *ticket)
{
    return ticket->range != NULL ? ticket->range->network->fresh : 0;
}

uint64_t ticket_network(const struct ticket *ticket)
{
    return ticket->range != NULL ? ticket->range->network->key : 0;
}

void ticket_end(struct ranges *ranges, struct ticket *ticket, enum ending ending,
                microseconds delay, microseconds now)
{
    struct range *range = ticket->range;
    if (range == NULL) {
        return;
    }
    struct network *network = range->network;
    if (!list_is_empty(&ticket->link)) {
        list_remove(&ticket->link);
        ranges->queued--;
    }
    if (ending == ENDING_ANSWERED) {
        note_reply(ranges, range, STANDING_ANSWERING, now);
        network_note_answer(&network->speed, delay, network->fresh, now);
    } else if (ending == ENDING_ERROR) {
        note_reply(ranges, range, STANDING_LAME, now);
        network_note_error(&network->speed, network->fresh, now);
    } else if (ending == ENDING_SILENCE) {
        note_timeout(ranges, range, ticket->is_address, now);
    }
    close_ticket(ticket);
    ticket->range = NULL;
    list_range(ranges, range);
    range_leave(ranges, range, now);
}
