/* The order in which LISs are tried (RFC 5986 sections 2 and 4). A round is one look-up and then
 * its URIs, best first. notLocatable ends the round early, and the next round looks up a shorter
 * name.
 *
 * This only decides. The caller makes each move, blocking or not, and reports how it went.
 * All zero is the start, where the move is HELD_LOOK_UP. The owner calls held_rounds_free. */
#ifndef LIS_HELD_ROUNDS_H
#define LIS_HELD_ROUNDS_H

#include "lisfind_held.h"

enum held_move {
    HELD_LOOK_UP, /* with `shorter_than`; then call held_rounds_after_lookup */
    HELD_ASK,     /* the LIS at held_rounds_uri; then call held_rounds_after_reply */
    HELD_FOUND,   /* see held_rounds_winner */
    HELD_NONE_LEFT
};

struct held_rounds {
    /* The latest look-up's result, without its text and steps. Its TTL and its stale and dnssec
     * flags cover every round, since the answer also rests on the names that were passed over. */
    lis_result result;
    unsigned count;
    size_t turn; /* which of the result's URIs is being asked */
    uint8_t shorter_than;
};

enum held_move held_rounds_after_lookup(struct held_rounds *rounds, const lis_result *result);
enum held_move held_rounds_after_reply(struct held_rounds *rounds, lis_probe_outcome outcome);

/* Ends in NUL. */
lis_text held_rounds_uri(const struct held_rounds *rounds);
bool held_rounds_has_alternative(const struct held_rounds *rounds);

/* The result's URIs with the one that answered first. The caller releases them. NULL when out of
 * memory. */
const lis_uris *held_rounds_winner(const struct held_rounds *rounds);

void held_rounds_free(struct held_rounds *rounds);

#endif
