/* Units of time. Nothing here reads a clock: `now` is always handed in, in microseconds of a
 * monotonic clock. */
#ifndef LIS_BASE_TIME_H
#define LIS_BASE_TIME_H

#include <stdint.h>

typedef uint64_t microseconds;

#define MILLISECOND ((microseconds)1000)
#define SECOND ((microseconds)1000000)
#define NEVER UINT64_MAX

/* Expiry is kept in 32 bits, which last 16 years at this rate. */
typedef uint32_t ticks;

enum {
    TICKS_PER_SECOND = 8,
    TICK = 1000000 / TICKS_PER_SECOND,
    /* A saved cache holds entries that expired before the clock started. */
    TICKS_BEFORE_START = 1 << 27,
    LONGEST_TTL = 30 * 86400
};

static inline ticks ticks_at(microseconds now)
{
    return (ticks)(now / TICK) + TICKS_BEFORE_START;
}

/* Rounded up. */
static inline uint32_t seconds_in(ticks time)
{
    return (time + TICKS_PER_SECOND - 1) / TICKS_PER_SECOND;
}

static inline uint32_t seconds_left(ticks expiry, ticks now)
{
    return expiry > now ? seconds_in(expiry - now) : 0;
}

static inline uint64_t least(uint64_t a, uint64_t b)
{
    return a < b ? a : b;
}

static inline uint64_t greatest(uint64_t a, uint64_t b)
{
    return a > b ? a : b;
}

/* `whole` less `part`, and never below 0. */
static inline uint64_t left_of(uint64_t whole, uint64_t part)
{
    return whole > part ? whole - part : 0;
}

#endif
