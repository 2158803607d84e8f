/* The steps of an explained verification, copied so that they outlast the callbacks that gave them.
 * All zero is empty. The owner calls held_trail_free. */
#ifndef LIS_HELD_TRAIL_H
#define LIS_HELD_TRAIL_H

#include "lisfind.h"

struct held_trail {
    lis_step *steps;
    uint16_t count;
    bool cut; /* memory ran out, so later steps are left out */
};

void held_trail_add(struct held_trail *trail, const lis_step *steps, size_t count);
void held_trail_free(struct held_trail *trail);

#endif
