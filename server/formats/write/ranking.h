/* How often each key was seen, in bounded memory. When there are too many keys, the rarer half is
 * forgotten. The frequent ones then stay, but a count may be too low.
 *
 * All zero is an empty ranking. A failed allocation sticks. The owner calls ranking_free. */
#ifndef LISFIND_FORMATS_WRITE_RANKING_H
#define LISFIND_FORMATS_WRITE_RANKING_H

#include "base/fields.h"

/* Every /16 of IPv4 can be counted. */
enum { MAX_COUNTED_KEYS = 65536, MAX_COUNTED_BYTES = 2 << 20, MAX_RANKED_KEYS = 10000 };

typedef struct ranking {
    name_set keys;
    byte_buffer counts; /* of rank */
    bool is_cut;        /* some key was left out */
    bool failed;
} ranking;

typedef struct rank {
    uint64_t count;
    size_t index; /* of its key and label in `keys.list` */
} rank;

/* The label of a key's first count is the one that stays. */
void ranking_count(ranking *self, lis_text key, lis_text label);
/* Ends the counting. Returns how many ranks there are: the largest first, and among equals the
 * lower key. */
size_t ranking_finish(ranking *self, const rank **ranks);
void ranking_free(ranking *self);

#endif
