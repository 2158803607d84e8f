#include "table/index.h"

#include "table/array.h"

/* A bucket holds the position of its first item or, with this bit, the node that cuts it again. */
#define IS_NODE (UINT32_C(1) << 31)

/* IPv6 is so sparse that most buckets of a larger node would be empty. */
enum { MAX_NODE_BUCKETS = 1 << 16 };

/* Goes by the first 64 bits of an address. Nodes 0 and 1 are the roots of IPv4 and IPv6. */
struct index_node {
    uint64_t base; /* where its first item starts */
    uint32_t first_bucket;
    unsigned last_bucket : 24; /* counted from the first */
    unsigned shift : 8;        /* a bucket is 2^shift wide */
};

struct builder {
    struct index *index;
    const void *items;
    index_start_fn start_of;
};

/* An address outside the node's items gets the nearest bucket. */
static inline size_t bucket_of(const struct index_node *node, uint64_t key)
{
    const uint64_t offset = (key > node->base ? key - node->base : 0) >> node->shift;
    return node->first_bucket + (offset < node->last_bucket ? offset : node->last_bucket);
}

static uint64_t key_at(const struct builder *self, size_t position)
{
    return self->start_of(self->items, position).high;
}

static bool add_node(struct index *index)
{
    struct index_node *nodes =
        array_with_room(index->nodes, &index->node_capacity, index->node_count + 1, sizeof *nodes);
    if (nodes == NULL) {
        return false;
    }
    index->nodes = nodes;
    index->node_count++;
    return true;
}

/* Each level at least halves the width, so the recursion is at most 64 deep. */
static bool fill_node(const struct builder *self, size_t number, size_t from, size_t to)
{
    struct index *index = self->index;
    struct index_node node = {.base = from < to ? key_at(self, from) : 0,
                              .first_bucket = (uint32_t)index->bucket_count};
    uint64_t last = from < to ? key_at(self, to - 1) - node.base : 0;
    for (; last > 0 && (last >= to - from || last >= MAX_NODE_BUCKETS); last /= 2) {
        node.shift++;
    }
    node.last_bucket = (unsigned)last;
    const size_t end = index->bucket_count + last + 1;
    uint32_t *buckets =
        array_with_room(index->buckets, &index->bucket_capacity, end, sizeof *buckets);
    if (buckets == NULL) {
        return false;
    }
    index->buckets = buckets;
    index->bucket_count = end;
    index->nodes[number] = node;

    for (size_t bucket = node.first_bucket; bucket < end; bucket++) {
        const size_t first = from;
        while (from < to && bucket_of(&node, key_at(self, from)) == bucket) {
            from++;
        }
        const size_t child = index->node_count;
        const bool is_crowded =
            from - first > MAX_BUCKET_ITEMS && key_at(self, first) != key_at(self, from - 1);
        if (is_crowded && !(add_node(index) && fill_node(self, child, first, from))) {
            return false;
        }
        index->buckets[bucket] = is_crowded ? IS_NODE | (uint32_t)child : (uint32_t)first;
    }
    return true;
}

bool index_build(struct index *index, const void *items, index_start_fn start_of, size_t ipv4_count,
                 size_t count)
{
    *index = (struct index){.node_count = 1, .bounds = {0, ipv4_count, count}};
    const struct builder self = {index, items, start_of};
    if (add_node(index) && fill_node(&self, 0, 0, ipv4_count) &&
        fill_node(&self, 1, ipv4_count, count)) {
        return true;
    }
    index_destroy(index);
    return false;
}

void index_destroy(struct index *index)
{
    free(index->nodes);
    free(index->buckets);
    *index = (struct index){0};
}

size_t index_bytes(const struct index *index)
{
    return index->node_count * sizeof *index->nodes + index->bucket_count * sizeof *index->buckets;
}

/* All searches go down one level together, so that their loads overlap. */
void index_locate(const struct index *index, struct index_search *searches, size_t count)
{
    struct index_search *open[INDEX_SLICE];
    for (size_t i = 0; i < count; i++) {
        open[i] = &searches[i];
        searches[i].position = searches[i].is_ipv6;
    }
    while (count > 0) {
        for (size_t i = 0; i < count; i++) {
            const size_t bucket = bucket_of(&index->nodes[open[i]->position], open[i]->bits.high);
            open[i]->position = (uint32_t)bucket;
            __builtin_prefetch(&index->buckets[bucket]);
        }
        size_t deeper = 0;
        for (size_t i = 0; i < count; i++) {
            const uint32_t content = index->buckets[open[i]->position];
            open[i]->position = content & ~IS_NODE;
            open[deeper] = open[i];
            deeper += (content & IS_NODE) != 0;
        }
        count = deeper;
    }
}
