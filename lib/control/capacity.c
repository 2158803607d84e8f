#include "control/capacity.h"

#define PAUSE (30 * MILLISECOND)
#define TROUBLE_LIFE SECOND
#define PERIOD (250 * MILLISECOND)
/* A second cut within this time shows that the limit is on the rate, not on queries at once. */
#define SAME_EPISODE (2 * SECOND)

enum {
    /* dnsmasq takes 150. A resolver that takes fewer than this is kept to a rate instead. */
    MIN_WINDOW = 96,
    /* Unbound drops a client's queries past 1,000, and BIND fails its oldest past 900. So the
     * window passes this size only slowly, and falls back to it at the first sign of either. */
    USUAL_WINDOW = 768,
    ANSWERS_A_SLOW_STEP = 32,
    MIN_RATE = 20,
    BUSY_QUERIES_A_SECOND = 48,
    CLOGGING_QUERIES = 64,
    MIN_MISHAPS = 4
};

static const double GROWTH = 0.02;
static const double WINDOW_CUT = 0.75;
static const double RATE_CUT = 0.85;
static const double DEEPEST_RATE_CUT = 0.25;
/* Shares of mishaps among answers. Below the second, the cause may be a lossy line. */
static const double MISHAPS_TO_CUT_WINDOW = 0.02;
static const double MISHAPS_TO_CUT_RATE = 0.25;

void capacity_init(struct capacity *capacity)
{
    *capacity = (struct capacity){.throttle.window = MIN_WINDOW};
    queueing_init(&capacity->queueing);
    pthread_mutex_init(&capacity->lock, NULL);
}

void capacity_destroy(struct capacity *capacity)
{
    pthread_mutex_destroy(&capacity->lock);
}

/* ---- The load ---- */

void capacity_abandon(struct capacity *capacity, unsigned kind, microseconds sent_at,
                      microseconds now)
{
    pthread_mutex_lock(&capacity->lock);
    load_abandon(&capacity->load, kind, sent_at, now);
    pthread_mutex_unlock(&capacity->lock);
}

void capacity_note_return(struct capacity *capacity, bool restarted)
{
    pthread_mutex_lock(&capacity->lock);
    queueing_init(&capacity->queueing);
    if (restarted) {
        load_forget_abandoned(&capacity->load);
    }
    pthread_mutex_unlock(&capacity->lock);
}

void capacity_note_batch_queries(struct capacity *capacity, size_t count, size_t held,
                                 microseconds now)
{
    pthread_mutex_lock(&capacity->lock);
    places_note_held(&capacity->places, held, now);
    meter_count(&capacity->batch_queries, (uint32_t)count, SECOND, now);
    for (size_t i = 0; capacity->throttle.rate != 0 && i < count; i++) {
        pace_charge(&capacity->throttle.pace, capacity->throttle.rate, now);
    }
    pthread_mutex_unlock(&capacity->lock);
}

static void offer_places(struct capacity *capacity, struct offer *offer, microseconds now)
{
    struct load *load = &capacity->load;
    load_age(load, now);
    struct stakes stakes = {.untried = atomic_load(&load->untried),
                            .doubtful = atomic_load(&load->doubtful),
                            .placeless = atomic_load(&load->placeless)};
    const size_t at_stake = stakes.untried + stakes.doubtful;
    /* One that drops queries is no forwarder. */
    const bool may_forward =
        !capacity->places.is_roomy && !happened_within(capacity->lossy_at, LIMIT_LIFE, now);
    const size_t discount = may_forward ? stakes.placeless : 0;
    atomic_store(&capacity->discount, discount);
    offer->load = left_of(atomic_load(&load->all), discount);
    offer->doubtful = left_of(stakes.doubtful, discount);
    if (capacity->is_authoritative) {
        offer->load = left_of(offer->load, offer->doubtful);
        offer->doubtful = 0;
        stakes = (struct stakes){0};
    }
    const size_t size = may_forward ? USUAL_WINDOW : least(offer->window, USUAL_WINDOW);
    offer->vacancies = places_vacancies(&capacity->places, size, stakes, now);
    offer->vacancies.at_stake = at_stake;
}

struct offer capacity_offer(struct capacity *capacity, microseconds now)
{
    pthread_mutex_lock(&capacity->lock);
    const struct throttle *throttle = &capacity->throttle;
    struct offer offer = {.window = (size_t)throttle->window,
                          .most_fresh = capacity->queueing.limit,
                          .rate = throttle_rate(throttle, now),
                          .met_limit = happened_within(throttle->cut_at, LIMIT_LIFE, now)};
    offer.paced_room =
        now < capacity->paused_until ? 0 : pace_room(&throttle->pace, offer.rate, now);
    offer_places(capacity, &offer, now);
    pthread_mutex_unlock(&capacity->lock);
    return offer;
}

/* ---- Learning ---- */

static void cut(struct capacity *capacity, size_t load, bool may_limit_rate, microseconds now)
{
    struct throttle *throttle = &capacity->throttle;
    double rate = throttle_rate(throttle, now);
    if (may_limit_rate && happened_within(throttle->cut_at, SAME_EPISODE, now)) {
        const double answered = (double)capacity->answers_since_cut * SECOND /
                                (double)greatest(left_of(now, throttle->cut_at), PAUSE);
        rate = rate == 0 ? answered : real_clamp(answered, rate * DEEPEST_RATE_CUT, rate);
        rate = rate < MIN_RATE ? MIN_RATE : rate;
    }
    if (may_limit_rate && rate > MIN_RATE) {
        rate *= RATE_CUT;
    }
    const double window = real_clamp((double)load, 0, throttle->window) * WINDOW_CUT;
    throttle_cut(throttle, window < MIN_WINDOW ? MIN_WINDOW : window, rate, now);
    capacity->answers_since_cut = 0;
    capacity->troubled_at = now;
    capacity->paused_until = now + PAUSE;
}

static void end_period(struct capacity *capacity, microseconds now)
{
    const struct period *period = &capacity->period;
    const double share = (double)period->mishaps / period->answers;
    if (period->mishaps >= MIN_MISHAPS && period->blames_resolver &&
        share >= MISHAPS_TO_CUT_WINDOW) {
        const bool is_heavy = share >= MISHAPS_TO_CUT_RATE && period->mishaps >= 4 * MIN_MISHAPS;
        cut(capacity, period->least_load, is_heavy, now);
        capacity->lossy_at = now;
    }
    capacity->period = (struct period){.began_at = now};
}

/* Falling back costs little, so it waits for no proof. Returns whether it did. */
static bool retreat(struct capacity *capacity, size_t load, microseconds now)
{
    const bool retreats = !capacity->is_authoritative && load > USUAL_WINDOW &&
                          capacity->throttle.window > USUAL_WINDOW;
    if (retreats) {
        capacity->throttle.window = USUAL_WINDOW;
        capacity->retreated_at = now;
    }
    return retreats;
}

/* The window grows only while half of it is in use, so it stays near what has been tried. */
static void grow(struct capacity *capacity, size_t load, microseconds now)
{
    struct throttle *throttle = &capacity->throttle;
    const bool is_full = 2 * (double)load >= throttle->window &&
                         (throttle->window < USUAL_WINDOW ||
                          (!happened_within(capacity->retreated_at, LIMIT_LIFE, now) &&
                           4 * (double)load >= 3 * throttle->window &&
                           4 * (double)atomic_load(&capacity->load.doubtful) < throttle->window));
    if (throttle->cut_at != 0) {
        throttle_recover(throttle, GROWTH, is_full, now);
    } else if (is_full) {
        throttle->window += throttle->window < USUAL_WINDOW ? 1 : 1.0 / ANSWERS_A_SLOW_STEP;
    }
}

microseconds capacity_note_answer(struct capacity *capacity, struct sending sent, bool recursive,
                                  microseconds now)
{
    pthread_mutex_lock(&capacity->lock);
    capacity->is_authoritative = !recursive;
    capacity->answered_at = now;
    capacity->newest_answered = greatest(capacity->newest_answered, sent.time);
    capacity->answers_since_cut += sent.time > capacity->throttle.cut_at;
    queueing_note_answer(&capacity->queueing, left_of(now, sent.time), sent.load, now);
    capacity->period.answers++;
    grow(capacity, sent.load, now);
    if (now >= capacity->period.began_at + PERIOD) {
        end_period(capacity, now);
    }
    const microseconds wait = capacity->queueing.wait;
    pthread_mutex_unlock(&capacity->lock);
    return wait;
}

void capacity_note_cleared(struct capacity *capacity, microseconds round_trip, microseconds now)
{
    pthread_mutex_lock(&capacity->lock);
    places_note_cleared(&capacity->places, round_trip, now);
    pthread_mutex_unlock(&capacity->lock);
}

void capacity_note_error(struct capacity *capacity, bool is_refusal, bool range_answers,
                         microseconds now)
{
    const size_t load = capacity_load(capacity);
    pthread_mutex_lock(&capacity->lock);
    if (is_refusal && load >= MIN_WINDOW) {
        places_note_refusal(&capacity->places, false, now);
    }
    /* A broken zone gives no errors in ranges that answer, but a full resolver does. */
    if (retreat(capacity, load, now) ||
        (range_answers && load >= MIN_WINDOW && !capacity->is_authoritative)) {
        capacity->suspected_at = now;
    }
    pthread_mutex_unlock(&capacity->lock);
}

void capacity_note_refusal(struct capacity *capacity, struct sending sent, microseconds now)
{
    pthread_mutex_lock(&capacity->lock);
    capacity->troubled_at = now;
    if (sent.load >= MIN_WINDOW) {
        places_note_refusal(&capacity->places, true, now);
    }
    /* What was sent before the last cut, or while nothing is answered, tells nothing new. */
    if (sent.time > capacity->throttle.cut_at && capacity->answers_since_cut > 0) {
        cut(capacity, sent.load, true, now);
    }
    pthread_mutex_unlock(&capacity->lock);
}

static void note_mishap(struct capacity *capacity, struct sending sent, microseconds now)
{
    struct period *period = &capacity->period;
    if (sent.time > capacity->throttle.cut_at) {
        period->least_load =
            period->mishaps++ == 0 ? sent.load : least(period->least_load, sent.load);
    }
    if (period->mishaps >= MIN_MISHAPS && period->blames_resolver) {
        capacity->troubled_at = now;
    }
}

void capacity_note_loss(struct capacity *capacity, struct sending sent, microseconds now)
{
    pthread_mutex_lock(&capacity->lock);
    capacity->period.blames_resolver = true;
    retreat(capacity, sent.load, now);
    note_mishap(capacity, sent, now);
    pthread_mutex_unlock(&capacity->lock);
}

void capacity_note_failure(struct capacity *capacity, struct sending sent, uint64_t network,
                           microseconds now)
{
    struct period *period = &capacity->period;
    pthread_mutex_lock(&capacity->lock);
    if (network != 0) {
        period->blames_resolver |= period->network != 0 && network != period->network;
        period->network = network;
    }
    note_mishap(capacity, sent, now);
    pthread_mutex_unlock(&capacity->lock);
}

void capacity_make_way(struct capacity *capacity, microseconds now)
{
    pthread_mutex_lock(&capacity->lock);
    /* Calls to a lame zone must not stop batches for good. */
    if (now >= capacity->paused_until + 3 * PAUSE) {
        capacity->paused_until = now + PAUSE;
    }
    pthread_mutex_unlock(&capacity->lock);
}

struct evidence capacity_evidence(struct capacity *capacity, microseconds now)
{
    pthread_mutex_lock(&capacity->lock);
    load_age(&capacity->load, now);
    struct evidence evidence = {
        .is_troubled = happened_within(capacity->troubled_at, TROUBLE_LIFE, now),
        .was_troubled = happened_within(capacity->troubled_at, LIMIT_LIFE, now),
        .is_clogged = !capacity->is_authoritative &&
                      atomic_load(&capacity->load.doubtful) >= CLOGGING_QUERIES,
        .lossy_at = capacity->lossy_at,
        .suspected_at = capacity->suspected_at,
        .answered_at = capacity->answered_at,
        .newest_answered = capacity->newest_answered};
    evidence.is_busy = evidence.is_clogged || evidence.was_troubled ||
                       meter_read(&capacity->batch_queries, SECOND, now) >= BUSY_QUERIES_A_SECOND;
    pthread_mutex_unlock(&capacity->lock);
    return evidence;
}
