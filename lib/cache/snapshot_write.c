#include "base/cursor.h"
#include "cache/snapshot.h"

#include <stdlib.h>
#include <zlib.h>

enum { ENTRY_SIZE = 9, NODE_SIZE = 32 + WIRE_NAME_SIZE + BRANCHES * (1 + ENTRY_SIZE) };

struct written_set {
    uint64_t serial; /* an id may pass to another set while we write */
    uint32_t number;
};

struct writing {
    const struct cache *cache;
    ticks now;
    FILE *pending;            /* in memory, so that a slow disk holds no epoch open */
    struct written_set *sets; /* by id */
    uint32_t next_set_number;
};

static uint32_t number_for(struct writing *writing, uint64_t word)
{
    const struct record_set *set = cache_set_of(writing->cache, word);
    if (set == NULL) {
        return slot_id(word);
    }
    struct written_set *written = &writing->sets[set->id];
    if (written->serial != set->serial) {
        *written = (struct written_set){set->serial, writing->next_set_number++};
        uint8_t head[3] = {SNAPSHOT_SET};
        put_number(head + 1, set->records_length, 2);
        fwrite(head, 1, sizeof head, writing->pending);
        fwrite(set->records, 1, set->records_length, writing->pending);
    }
    return written->number;
}

static uint8_t *put_entry(struct writing *writing, uint8_t *out, uint64_t word)
{
    out = put_number(out, number_for(writing, word), 4);
    out = put_number(out, (uint32_t)(slot_expiry(word) - writing->now), 4);
    return put_number(
        out, (word & SLOT_USES) / SLOT_ONE_USE | ((word & SLOT_SECURE) ? SNAPSHOT_SECURE : 0), 1);
}

/* These two return `out` when the node has nothing to save. */

static uint8_t *put_wire_name(struct writing *writing, uint8_t *out, struct node *node)
{
    const uint64_t word = atomic_load(node_slots(node));
    if (cache_word_is_dead(writing->cache, word, writing->now)) {
        return out;
    }
    const struct dns_name name = node_name_at(node, 0);
    const uint8_t head[] = {SNAPSHOT_WIRE_NAME, name.view, name.length};
    out = mempcpy(mempcpy(out, head, sizeof head), name.wire, name.length);
    return put_entry(writing, out, word);
}

static uint8_t *put_prefixes(struct writing *writing, uint8_t *out, struct node *node)
{
    const unsigned span = node_span(node);
    if (span == 0) {
        return out;
    }
    const struct dns_name first = node_name_at(node, 0);
    const unsigned last_byte = first.length / 8 - 1U;
    const uint8_t head[] = {SNAPSHOT_PREFIXES, first.view, first.family, first.length};
    const lis_address address = bits_to_address(first.bits, first.family);
    uint8_t *count_at = mempcpy(mempcpy(out, head, sizeof head), address.bytes, last_byte);
    uint8_t *end = count_at + 2;
    unsigned count = 0;
    for (unsigned i = 0; i < span; i++) {
        const uint64_t word = atomic_load(node_slots(node) + i);
        if (!cache_word_is_dead(writing->cache, word, writing->now)) {
            *end = bits_byte(node_name_at(node, i).bits, last_byte);
            end = put_entry(writing, end + 1, word);
            count++;
        }
    }
    put_number(count_at, count, 2);
    return count > 0 ? end : out;
}

static void put_shard(struct writing *writing, const struct shard *shard)
{
    for (size_t at = 0; shard != NULL && at <= shard->mask; at++) {
        struct node *node = shard_node_at(shard, at);
        if (node != NULL) {
            uint8_t bytes[NODE_SIZE];
            const uint8_t *end = node_is_named(node) ? put_wire_name(writing, bytes, node)
                                                     : put_prefixes(writing, bytes, node);
            fwrite(bytes, 1, (size_t)(end - bytes), writing->pending);
        }
    }
}

static bool emit(FILE *file, uLong *checksum, const void *bytes, size_t length)
{
    *checksum = crc32_z(*checksum, bytes, length);
    return fwrite(bytes, 1, length, file) == length;
}

static bool emit_shard(struct writing *writing, struct epoch_reader *reader, size_t index,
                       FILE *file, uLong *checksum)
{
    char *bytes = NULL;
    size_t length = 0;
    writing->pending = open_memstream(&bytes, &length);
    if (writing->pending == NULL) {
        return false;
    }
    epoch_enter(writing->cache->epochs, reader);
    put_shard(writing, atomic_load(&writing->cache->shards[index]));
    epoch_leave(reader);
    bool whole = !ferror(writing->pending);
    whole = fclose(writing->pending) == 0 && whole && emit(file, checksum, bytes, length);
    free(bytes);
    return whole;
}

bool snapshot_write(const struct cache *cache, struct epoch_reader *reader, struct moment moment,
                    FILE *file)
{
    struct writing writing = {cache, moment.now, NULL,
                              calloc(cache->set_limit, sizeof(struct written_set)), FIRST_SET_ID};
    uint8_t head[sizeof SNAPSHOT_MAGIC - 1 + 2 + 8 + 8];
    uint8_t *format = mempcpy(head, SNAPSHOT_MAGIC, sizeof SNAPSHOT_MAGIC - 1);
    uint8_t *site = put_number(put_number(format, SNAPSHOT_FORMAT, 2), moment.wall_ms, 8);
    put_number(site, atomic_load(&cache->site), 8);

    uLong checksum = 0;
    bool whole = writing.sets != NULL && emit(file, &checksum, head, sizeof head);
    for (size_t i = 0; whole && i <= cache->shard_mask; i++) {
        whole = emit_shard(&writing, reader, i, file, &checksum);
    }
    free(writing.sets);

    uint8_t tail[4] = {SNAPSHOT_END};
    whole = whole && emit(file, &checksum, tail, 1);
    put_number(tail, checksum, sizeof tail);
    return whole && emit(file, &checksum, tail, sizeof tail);
}
