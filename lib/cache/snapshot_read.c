/* Reads a snapshot twice with the same code: first to check all of it, then to restore it. */
#include "base/cursor.h"
#include "cache/snapshot.h"

#include <stdlib.h>
#include <zlib.h>

enum { CHECKSUM_SIZE = 4, MS_PER_TICK = 1000 / TICKS_PER_SECOND };

struct restoring {
    struct cursor rest;
    size_t set_count;

    /* Only when restoring. */
    struct cache *cache;
    struct cursor *sets;
    ticks now;
    int64_t ticks_since;
    bool age_unknown;
    bool other_site;
};

static bool read_entry(struct restoring *restoring, const struct dns_name *name)
{
    const uint32_t number = cursor_u32(&restoring->rest);
    const int32_t life = (int32_t)cursor_u32(&restoring->rest);
    const unsigned marks = cursor_u8(&restoring->rest);
    if (number == OUTCOME_UNKNOWN || number >= FIRST_SET_ID + restoring->set_count ||
        marks > (SNAPSHOT_USES | SNAPSHOT_SECURE)) {
        return false;
    }
    if (restoring->cache == NULL || (restoring->other_site && name_is_private(name))) {
        return true;
    }
    int64_t left = life - restoring->ticks_since;
    if (restoring->age_unknown && left > 0) {
        left = 0;
    }
    if (left > -(int64_t)LONGEST_TTL * TICKS_PER_SECOND) {
        struct reply saved = {.outcome = (enum outcome)least(number, OUTCOME_RECORDS),
                              .secure = (marks & SNAPSHOT_SECURE) != 0,
                              .ttl = UINT32_MAX};
        if (number >= FIRST_SET_ID) {
            saved.records = restoring->sets[number - FIRST_SET_ID].at;
            saved.records_length = restoring->sets[number - FIRST_SET_ID].left;
        }
        cache_restore(restoring->cache, name, &saved,
                      (ticks)least((uint64_t)(restoring->now + left), UINT32_MAX / 2),
                      marks & SNAPSHOT_USES, restoring->now);
    }
    return true;
}

static bool read_set(struct restoring *restoring)
{
    const struct cursor records = cursor_take(&restoring->rest, cursor_u16(&restoring->rest));
    if (restoring->sets != NULL) {
        restoring->sets[restoring->set_count] = records;
    }
    restoring->set_count++;
    return records.left > 0;
}

static bool read_prefixes(struct restoring *restoring)
{
    const unsigned view = cursor_u8(&restoring->rest);
    const unsigned family = cursor_u8(&restoring->rest);
    const unsigned length = cursor_u8(&restoring->rest);
    if (view >= VIEW_COUNT || (family != LIS_IPV4 && family != LIS_IPV6) ||
        !family_has_level(family, length)) {
        return false;
    }
    const unsigned last_byte = length / 8 - 1;
    lis_address address = {0};
    for (unsigned i = 0; i < last_byte; i++) {
        address.bytes[i] = cursor_u8(&restoring->rest);
    }
    bool sound = true;
    for (unsigned count = cursor_u16(&restoring->rest); sound && count > 0; count--) {
        address.bytes[last_byte] = cursor_u8(&restoring->rest);
        const struct dns_name name = name_of_prefix(bits_of(&address), family, length, view);
        sound = read_entry(restoring, &name);
    }
    return sound;
}

static bool read_wire_name(struct restoring *restoring)
{
    static const struct hash_key any_key;
    const uint8_t view = cursor_u8(&restoring->rest);
    const struct cursor wire = cursor_take(&restoring->rest, cursor_u8(&restoring->rest));
    if (view >= VIEW_COUNT || wire.left == 0 || wire_length(wire.at, wire.left) != wire.left) {
        return false;
    }
    struct dns_name name =
        name_of_wire(restoring->cache ? &restoring->cache->key : &any_key, wire.at, wire.left);
    name.view = view;
    return read_entry(restoring, &name);
}

/* False at the end, or with the cursor failed at a fault. */
static bool read_item(struct restoring *restoring)
{
    const uint8_t kind = cursor_u8(&restoring->rest);
    const bool sound = kind == SNAPSHOT_SET         ? read_set(restoring)
                       : kind == SNAPSHOT_PREFIXES  ? read_prefixes(restoring)
                       : kind == SNAPSHOT_WIRE_NAME ? read_wire_name(restoring)
                                                    : kind == SNAPSHOT_END;
    restoring->rest.failed = restoring->rest.failed || !sound;
    return !restoring->rest.failed && kind != SNAPSHOT_END;
}

static bool count_sets(struct cursor items, size_t *count)
{
    struct restoring checking = {.rest = items};
    while (read_item(&checking)) {
    }
    *count = checking.set_count;
    return !checking.rest.failed && checking.rest.left == CHECKSUM_SIZE;
}

const char *snapshot_check(const uint8_t *bytes, size_t length)
{
    struct cursor rest = cursor_over(bytes, length);
    const struct cursor magic = cursor_take(&rest, sizeof SNAPSHOT_MAGIC - 1);
    if (magic.failed || memcmp(magic.at, SNAPSHOT_MAGIC, magic.left) != 0) {
        return "it is not a lisfind cache file";
    }
    const unsigned format = cursor_u16(&rest);
    if (format > SNAPSHOT_FORMAT) {
        return "it was written by a later version";
    }
    cursor_take(&rest, format >= FIRST_FORMAT_WITH_SITE ? 8 + 8 : 8);
    struct cursor checksum = cursor_over(bytes + length - CHECKSUM_SIZE, CHECKSUM_SIZE);
    if (cursor_u32(&checksum) != crc32_z(0, bytes, length - CHECKSUM_SIZE)) {
        return "its checksum is wrong";
    }
    size_t sets;
    return count_sets(rest, &sets) ? NULL : "its contents are malformed";
}

bool snapshot_restore(struct cache *cache, pthread_mutex_t *lock, struct moment moment,
                      const uint8_t *bytes, size_t length)
{
    struct restoring restoring = {.rest = cursor_over(bytes, length), .cache = cache};
    cursor_take(&restoring.rest, sizeof SNAPSHOT_MAGIC - 1);
    const unsigned format = cursor_u16(&restoring.rest);
    const uint64_t saved_ms = cursor_number(&restoring.rest, 8);
    restoring.other_site = format >= FIRST_FORMAT_WITH_SITE &&
                           cursor_number(&restoring.rest, 8) != atomic_load(&cache->site);
    restoring.now = moment.now;
    /* With the clock set back, entries are good only as stale. Rounding never adds life. */
    restoring.age_unknown = saved_ms > moment.wall_ms;
    restoring.ticks_since =
        restoring.age_unknown ? 0 : (int64_t)((moment.wall_ms - saved_ms) / MS_PER_TICK) + 2;

    size_t sets;
    count_sets(restoring.rest, &sets);
    restoring.sets = calloc(sets + 1, sizeof *restoring.sets);
    if (restoring.sets == NULL) {
        return false;
    }
    for (bool more = true; more;) {
        pthread_mutex_lock(lock);
        more = read_item(&restoring);
        pthread_mutex_unlock(lock);
    }
    free(restoring.sets);
    return true;
}
