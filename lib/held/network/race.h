/* Gets one HTTP reply from a host that may have dead addresses (RFC 8305). Connections start a
 * little apart, and the first to be ready carries the request. Another address is sent the request
 * too only if that one fails, or stays silent for half of the time left.
 *
 * It does not end at its deadline: the probe ends it. It frees itself after its callback or when
 * cancelled. */
#ifndef LIS_HELD_RACE_H
#define LIS_HELD_RACE_H

#include "held/network/transfer.h"

struct held_race_plan {
    struct held_transfer_plan transfer;
    bool for_private_device;
    uint64_t deadline; /* on the loop's clock */
};

struct held_race;

/* NULL when out of memory. Otherwise calls back once, from the loop, unless cancelled. */
struct held_race *held_race_start(lis_verifier *verifier, const struct held_race_plan *plan,
                                  held_transfer_fn on_result, void *context);
void held_race_cancel(struct held_race *race);

/* What to report when time is up. Its detail lasts as long as the race. */
struct held_transfer_result held_race_standing(const struct held_race *race);

#endif
