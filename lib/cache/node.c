#include "cache/node.h"

#include "cache/allocation.h"

#include <stdlib.h>

enum { WORD = sizeof(uint64_t) };

struct shape {
    uint8_t capacity;
    uint8_t label_length;
};

static struct shape shape_for(const struct dns_name *name, unsigned slots)
{
    /* Each is the most that fits one of the allocator's sizes. */
    static const uint8_t capacities[] = {1, 4, 15, 54};
    if (name->wire != NULL) {
        return (struct shape){1, name->length};
    }
    for (size_t i = 0; i < sizeof capacities; i++) {
        if (slots <= capacities[i]) {
            return (struct shape){capacities[i], capacities[i]};
        }
    }
    return (struct shape){DENSE, 0};
}

static size_t words_before_slots(struct shape shape)
{
    return (offsetof(struct node, labels) + shape.label_length + WORD - 1) / WORD;
}

static size_t own_bytes(struct shape shape)
{
    return WORD * (words_before_slots(shape) + (shape.capacity == DENSE ? 1 : shape.capacity));
}

static size_t all_bytes(struct shape shape)
{
    return allocation_cost(own_bytes(shape)) + (shape.capacity == DENSE ? BRANCHES * WORD : 0);
}

size_t node_bytes_for(const struct dns_name *name, unsigned slots)
{
    return all_bytes(shape_for(name, slots));
}

size_t node_bytes(const struct node *node)
{
    return all_bytes((struct shape){node->capacity, node->label_length});
}

struct node *node_new(const struct dns_name *name, unsigned slots)
{
    const struct shape shape = shape_for(name, slots);
    struct node *node = calloc(1, own_bytes(shape));
    if (node == NULL) {
        return NULL;
    }
    node->key = address_of_name(name).key;
    node->capacity = shape.capacity;
    node->label_length = shape.label_length;
    node->slots_at = (uint8_t)words_before_slots(shape);
    if (name->wire != NULL) {
        memcpy(node->labels, name->wire, name->length);
        atomic_init(&node->count, 1);
    } else if (shape.capacity == DENSE) {
        cache_slot *apart = calloc(BRANCHES, sizeof *apart);
        if (apart == NULL) {
            free(node);
            return NULL;
        }
        memcpy((uint64_t *)(void *)node + node->slots_at, &apart, sizeof apart);
    }
    return node;
}

void node_free(struct node *node)
{
    if (node->capacity == DENSE) {
        free((void *)node_slots(node));
    }
    free(node);
}

static uint8_t branch_at(const struct node *node, unsigned index)
{
    return node->capacity == DENSE ? (uint8_t)index : node->labels[index];
}

struct dns_name node_name_at(const struct node *node, unsigned index)
{
    const uint8_t tag = (uint8_t)node->key.low;
    struct dns_name name = {.bits = {node->key.high, node->key.low - tag},
                            .view = (tag & KEY_PRIVATE) ? VIEW_PRIVATE : VIEW_PUBLIC};
    if (node_is_named(node)) {
        name.wire = node->labels;
        name.length = node->label_length;
    } else {
        const unsigned bytes = tag & KEY_BYTES_OF_NAME;
        name.bits = bits_with_byte(name.bits, bytes - 1, branch_at(node, index));
        name.length = (uint8_t)(8 * bytes);
        name.family = (tag & KEY_IPV6) ? LIS_IPV6 : LIS_IPV4;
    }
    return name;
}

cache_slot *node_claim(struct node *node, uint8_t branch)
{
    cache_slot *slot = node_is_named(node) ? node_slots(node) : node_find(node, branch);
    const uint8_t count = atomic_load(&node->count);
    if (slot != NULL || count == node->capacity) {
        return slot;
    }
    node->labels[count] = branch;
    atomic_store_explicit(&node->count, count + 1, memory_order_release);
    return node_slots(node) + count;
}

unsigned node_live_slots(struct node *node)
{
    cache_slot *slots = node_slots(node);
    unsigned live = 0;
    for (unsigned i = 0, span = node_span(node); i < span; i++) {
        live += atomic_load(&slots[i]) != 0;
    }
    return live;
}

void node_copy_live_slots(struct node *to, struct node *from)
{
    cache_slot *slots = node_slots(from);
    for (unsigned i = 0, span = node_span(from); i < span; i++) {
        const uint64_t word = atomic_load(&slots[i]);
        cache_slot *copy = word != 0 ? node_claim(to, branch_at(from, i)) : NULL;
        if (copy != NULL) {
            atomic_store_explicit(copy, word, memory_order_relaxed);
        }
    }
}
