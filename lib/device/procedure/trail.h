/* The steps of an explained search. The trail owns copies of all that is added to it. Past
 * TRAIL_MAX_STEPS, or out of memory, a step is counted in `lost` and the search goes on. */
#ifndef DEVICE_TRAIL_H
#define DEVICE_TRAIL_H

#include "lisfind.h"

enum { TRAIL_MAX_STEPS = 4096 };

typedef struct device_trail {
    lis_step *steps;
    size_t count;
    size_t lost;
} device_trail;

void device_trail_add(device_trail *trail, const lis_step *step);
void device_trail_free(device_trail *trail);

#endif
