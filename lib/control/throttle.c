#include "control/throttle.h"

/* Unused time is kept for this long, as timers ring a little late. */
#define PACE_SLACK (5 * MILLISECOND)
#define MAX_GROWTH_STEP (100 * MILLISECOND)

static const double FASTEST_GROWTH = 0.2; /* in a second */

static uint64_t earliest(uint64_t next, microseconds now)
{
    return greatest(next, (now - least(now, PACE_SLACK)) * 1000);
}

size_t pace_room(const pace *next, double rate, microseconds now)
{
    if (rate == 0) {
        return SIZE_MAX;
    }
    const uint64_t from = earliest(atomic_load(next), now);
    return from > now * 1000 ? 0 : 1 + (size_t)((double)(now * 1000 - from) * rate / 1e9);
}

void pace_charge(pace *next, double rate, microseconds now)
{
    uint64_t old = atomic_load(next);
    while (rate != 0 &&
           !atomic_compare_exchange_weak(next, &old, earliest(old, now) + (uint64_t)(1e9 / rate))) {
    }
}

void throttle_cut(struct throttle *throttle, double window, double rate, microseconds now)
{
    throttle->window = window;
    throttle->rate = rate;
    throttle->cut_at = throttle->grown_at = now;
}

void throttle_recover(struct throttle *throttle, double growth, bool is_full, microseconds now)
{
    if (now <= throttle->grown_at) {
        return;
    }
    const double age = (double)(now - throttle->cut_at) / SECOND;
    const double step = (double)least(now - throttle->grown_at, MAX_GROWTH_STEP) / SECOND;
    const double factor = 1 + real_clamp(growth * age, 0, FASTEST_GROWTH) * step;
    throttle->grown_at = now;
    throttle->rate = throttle_rate(throttle, now) * factor;
    throttle->window *= is_full ? factor : 1;
}
