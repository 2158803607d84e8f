#include "held/procedure/rounds.h"

#include <stdlib.h>

static bool has_names_left(const struct held_rounds *rounds)
{
    const uint8_t *lengths = NULL;
    const size_t count = lis_discovery_lengths(rounds->result.address.family, &lengths);
    return lengths[count - 1] < rounds->shorter_than;
}

enum held_move held_rounds_after_lookup(struct held_rounds *rounds, const lis_result *result)
{
    /* Past the shortest name only the tables were asked. Their no rests on no record, so it must
     * not bring the TTL down to 0 or clear the dnssec flag. */
    if (rounds->count > 0 && result->status == LIS_NOT_FOUND && !has_names_left(rounds)) {
        return HELD_NONE_LEFT;
    }
    const lis_result earlier = rounds->result;
    lis_result *merged = &rounds->result;
    *merged = *result;
    merged->text = (lis_text){0};
    merged->steps = NULL;
    merged->step_count = 0;
    lis_uris_retain(result->uris);
    lis_uris_release(earlier.uris);
    if (rounds->count++ > 0) {
        merged->ttl = earlier.ttl < result->ttl ? earlier.ttl : result->ttl;
        merged->flags |= earlier.flags & LIS_FLAG_STALE;
        merged->flags &= (uint8_t)(earlier.flags | ~LIS_FLAG_DNSSEC);
    }
    rounds->turn = 0;
    return result->uris != NULL ? HELD_ASK : HELD_NONE_LEFT;
}

enum held_move held_rounds_after_reply(struct held_rounds *rounds, lis_probe_outcome outcome)
{
    if (outcome == LIS_PROBE_VERIFIED) {
        return HELD_FOUND;
    }
    /* After notLocatable the alternatives would say the same (RFC 5986 section 4). */
    if (outcome != LIS_PROBE_NOT_LOCATABLE && held_rounds_has_alternative(rounds)) {
        rounds->turn++;
        return HELD_ASK;
    }
    const uint8_t length = rounds->result.prefix_length;
    if (length == LIS_NO_PREFIX || length == 0) {
        return HELD_NONE_LEFT;
    }
    rounds->shorter_than = length;
    return HELD_LOOK_UP;
}

lis_text held_rounds_uri(const struct held_rounds *rounds)
{
    return rounds->result.uris->uris[rounds->turn];
}

bool held_rounds_has_alternative(const struct held_rounds *rounds)
{
    return rounds->turn + 1 < rounds->result.uris->count;
}

const lis_uris *held_rounds_winner(const struct held_rounds *rounds)
{
    const lis_uris *list = rounds->result.uris;
    const size_t first = rounds->turn;
    if (first == 0) {
        return lis_uris_retain(list);
    }
    lis_text *uris = calloc(list->count, sizeof *uris);
    if (uris == NULL) {
        return NULL;
    }
    for (size_t i = 0; i < list->count; i++) {
        uris[i == first ? 0 : i < first ? i + 1 : i] = list->uris[i];
    }
    const lis_uris *moved = lis_uris_new(uris, list->count);
    free(uris);
    return moved;
}

void held_rounds_free(struct held_rounds *rounds)
{
    lis_uris_release(rounds->result.uris);
    rounds->result.uris = NULL;
}
