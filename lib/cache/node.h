/* A node of the prefix tree: the slots of the up to 256 prefixes that are one byte longer than its
 * own. Any other name has a node to itself. Nodes are found by hash, not by descent.
 *
 * A slot keeps its branch for the life of its node. To grow or shrink, a node is replaced. */
#ifndef LIS_CACHE_NODE_H
#define LIS_CACHE_NODE_H

#include "cache/slot.h"
#include "naptr/name.h"

/* A vector reads past the labels in use, which ThreadSanitizer would take for a race. */
#if defined(__SSE2__) && !defined(__SANITIZE_THREAD__)
#define NODE_USES_VECTORS
#include <emmintrin.h>
#endif

enum { BRANCHES = 256, DENSE = 0 };

/* A node's prefix has at most 120 bits, which leaves its key's last byte for these. */
enum { KEY_BYTES_OF_NAME = 0x1F, KEY_IPV6 = 0x20, KEY_PRIVATE = 0x40, KEY_WIRE = 0x80 };

struct node {
    struct bits key;
    uint8_t capacity;      /* or DENSE */
    _Atomic uint8_t count; /* branches in use, unless dense */
    uint8_t label_length;
    uint8_t slots_at; /* in words from the node's start */
    /* The branch of each slot, or the wire name. Then the slots, or for a dense node a pointer to
     * them: kept apart, both parts fill their allocations exactly. */
    uint8_t labels[];
};

struct node_address {
    struct bits key;
    uint8_t branch;
};

static inline struct node_address address_of_prefix(struct bits bits, unsigned family,
                                                    unsigned length, unsigned view)
{
    struct node_address address = {bits_masked(bits, length - 8), bits_byte(bits, length / 8 - 1)};
    address.key.low |= length / 8 | (family == LIS_IPV6 ? KEY_IPV6 : 0) | view * KEY_PRIVATE;
    return address;
}

static inline struct node_address address_of_name(const struct dns_name *name)
{
    if (name->wire != NULL) {
        return (struct node_address){{name->bits.high, KEY_WIRE | name->view * KEY_PRIVATE}, 0};
    }
    return address_of_prefix(name->bits, name->family, name->length, name->view);
}

static inline bool node_is_named(const struct node *node)
{
    return (node->key.low & KEY_WIRE) != 0;
}

static inline cache_slot *node_slots(struct node *node)
{
    void *after_labels = (uint64_t *)(void *)node + node->slots_at;
    return node->capacity == DENSE ? *(cache_slot **)after_labels : after_labels;
}

/* How many slots to visit. Some may be empty. */
static inline unsigned node_span(const struct node *node)
{
    return node->capacity == DENSE ? BRANCHES : atomic_load(&node->count);
}

/* Of a prefix node. NULL when the branch has no slot. */
static inline cache_slot *node_find(struct node *node, uint8_t branch)
{
    if (node->capacity == DENSE) {
        return node_slots(node) + branch;
    }
    const unsigned count = atomic_load(&node->count);
#ifdef NODE_USES_VECTORS
    /* Even the smallest node has 16 bytes after its key. */
    enum { BEFORE_LABELS = offsetof(struct node, labels) - sizeof(struct bits) };
    if (count <= sizeof(__m128i) - BEFORE_LABELS) {
        const __m128i bytes = _mm_loadu_si128((const __m128i *)(const void *)(&node->key + 1));
        const unsigned equal =
            (unsigned)_mm_movemask_epi8(_mm_cmpeq_epi8(bytes, _mm_set1_epi8((char)branch)));
        const unsigned index = (unsigned)__builtin_ctz(equal >> BEFORE_LABELS | 1U << count);
        return index < count ? node_slots(node) + index : NULL;
    }
#endif
    const uint8_t *label = memchr(node->labels, branch, count);
    return label != NULL ? node_slots(node) + (label - node->labels) : NULL;
}

/* The name whose slot is at `index`. It borrows from the node. */
struct dns_name node_name_at(const struct node *node, unsigned index);

/* What a node for `name` and its siblings, `slots` in all, takes from the allocator. */
size_t node_bytes_for(const struct dns_name *name, unsigned slots);
size_t node_bytes(const struct node *node);

/* An empty node. NULL when out of memory. */
struct node *node_new(const struct dns_name *name, unsigned slots);
void node_free(struct node *node);

/* The slot of a branch, made if need be. NULL when the node is full. */
cache_slot *node_claim(struct node *node, uint8_t branch);

unsigned node_live_slots(struct node *node);
void node_copy_live_slots(struct node *to, struct node *from);

#endif
