/* The cache as bytes. Numbers are big-endian. Format 2:
 *
 *   "lisfind cache\n"  u16 format  u64 time of saving, in ms since 1970
 *   u64 site                            a digest of the resolvers for private addresses
 *   'S'  u16 length  records            a record set (see message.h); they count from 4
 *   'P'  u8 view  u8 family  u8 length  the prefix less its last byte
 *        u16 count, then for each:  u8 last byte  ENTRY
 *   'W'  u8 view  u8 length  wire name  ENTRY
 *   'E'  u32 CRC-32 of all before it
 *
 *   ENTRY:  u32 outcome below 4, or set number   i32 life left, in eighths of a second
 *           u8 uses (0 to 3), plus 4 if validated
 *
 * Records are saved as published, so the settings in force at loading apply to them. Private names
 * are loaded only at the same site. Format 1 lacks the site, and is loaded whole. */
#ifndef LIS_CACHE_SNAPSHOT_H
#define LIS_CACHE_SNAPSHOT_H

#include "cache/cache.h"

#include <pthread.h>
#include <stdio.h>

#define SNAPSHOT_MAGIC "lisfind cache\n"

enum {
    SNAPSHOT_FORMAT = 2,
    FIRST_FORMAT_WITH_SITE = 2,
    SNAPSHOT_SET = 'S',
    SNAPSHOT_PREFIXES = 'P',
    SNAPSHOT_WIRE_NAME = 'W',
    SNAPSHOT_END = 'E',
    SNAPSHOT_USES = 3,
    SNAPSHOT_SECURE = 4
};

/* The same moment on both clocks. */
struct moment {
    ticks now;
    uint64_t wall_ms;
};

/* Takes no lock: `reader` is the caller's own, registered with the cache's epochs. False, with
 * errno set, when it could not write all. */
bool snapshot_write(const struct cache *cache, struct epoch_reader *reader, struct moment moment,
                    FILE *file);

/* NULL when the bytes are a whole snapshot that this version reads, else what is wrong. */
const char *snapshot_check(const uint8_t *bytes, size_t length);

/* For bytes that passed the check. Takes `lock` for a node at a time. False without memory. */
bool snapshot_restore(struct cache *cache, pthread_mutex_t *lock, struct moment moment,
                      const uint8_t *bytes, size_t length);

#endif
