#include "zone/tree.h"

#include <string.h>

zone_node zone_node_at(const lis_table *table, const lis_prefix *prefix)
{
    zone_node node = {.prefix = *prefix};
    const lis_table_entry *entries = NULL;
    const size_t count = lis_table_entries(table, &entries);
    for (size_t i = 0; i < count; i++) {
        const lis_prefix *other = &entries[i].prefix;
        if (other->length <= prefix->length) {
            if (lis_prefix_contains(other, &prefix->address)) {
                node.uris = entries[i].uris;
            }
        } else if (lis_prefix_contains(prefix, &other->address) && node.inside_count++ == 0) {
            node.inside = &entries[i];
        }
    }
    return node;
}

/* Rounds a length up to the next one that discovery asks. 0 when there is none. */
static unsigned level_from(unsigned family, unsigned length)
{
    const uint8_t *lengths = NULL;
    size_t count = lis_discovery_lengths(family, &lengths);
    while (count > 0 && lengths[count - 1] < length) {
        count--;
    }
    return count > 0 ? lengths[count - 1] : 0;
}

bool zone_is_name(const lis_prefix *prefix)
{
    return level_from(prefix->address.family, prefix->length) == prefix->length;
}

lis_prefix zone_prefix_after(const lis_prefix *prefix, uint64_t steps)
{
    lis_prefix later = *prefix;
    unsigned carry = 0;
    for (size_t at = prefix->length / 8; at-- > 0; steps >>= 8) {
        carry += later.address.bytes[at] + (unsigned)(steps & 0xFF);
        later.address.bytes[at] = (uint8_t)carry;
        carry >>= 8;
    }
    return later;
}

int zone_compare_uris(const lis_uris *a, const lis_uris *b)
{
    if (a == b || a == NULL || b == NULL) {
        return (a != NULL) - (b != NULL);
    }
    const size_t shared = a->json.length < b->json.length ? a->json.length : b->json.length;
    int order = memcmp(a->json.data, b->json.data, shared);
    return order != 0 ? order : (a->json.length > shared) - (b->json.length > shared);
}

/* Children are numbered from 0. No node has more than 2^64 of them. */
typedef struct sweep {
    const zone_node *parent;
    lis_prefix first_child;
    size_t next_entry;
    zone_children_fn visit;
    void *context;
} sweep;

static uint64_t ones(unsigned bits)
{
    return bits >= 64 ? UINT64_MAX : (UINT64_C(1) << bits) - 1;
}

static uint64_t child_of_entry(const sweep *self, size_t entry)
{
    const uint8_t *bytes = self->parent->inside[entry].prefix.address.bytes;
    uint64_t number = 0;
    for (size_t at = 0; at < self->first_child.length / 8; at++) {
        number = number << 8 | bytes[at];
    }
    return number & ones(self->first_child.length - self->parent->prefix.length);
}

static bool has_entry_up_to(const sweep *self, uint64_t child)
{
    return self->next_entry < self->parent->inside_count &&
           child_of_entry(self, self->next_entry) <= child;
}

static void visit_alike(const sweep *self, uint64_t first, uint64_t last, const lis_uris *uris)
{
    zone_node child = {.prefix = zone_prefix_after(&self->first_child, first), .uris = uris};
    self->visit(self->context, &child, last - first);
}

static void visit_with_entries(sweep *self, uint64_t number, const lis_uris *uris)
{
    zone_node child = {zone_prefix_after(&self->first_child, number), uris,
                       &self->parent->inside[self->next_entry], 0};
    for (; has_entry_up_to(self, number); self->next_entry++) {
        child.inside_count++;
    }
    self->visit(self->context, &child, 0);
}

/* Entries come by address, then length, so one that covers whole children precedes those in it. */
static void visit_range(sweep *self, uint64_t first, uint64_t last, const lis_uris *uris)
{
    while (has_entry_up_to(self, last)) {
        const lis_table_entry *entry = &self->parent->inside[self->next_entry];
        const uint64_t start = child_of_entry(self, self->next_entry);
        uint64_t end = start;
        if (start > first) {
            visit_alike(self, first, start - 1, uris);
        }
        if (entry->prefix.length <= self->first_child.length) {
            end += ones(self->first_child.length - entry->prefix.length);
            self->next_entry++;
            visit_range(self, start, end, entry->uris);
        } else {
            visit_with_entries(self, start, uris);
        }
        if (end == last) {
            return;
        }
        first = end + 1;
    }
    visit_alike(self, first, last, uris);
}

void zone_each_child(const zone_node *node, zone_children_fn visit, void *context)
{
    const unsigned length = level_from(node->prefix.address.family, node->prefix.length + 1U);
    sweep self = {node, {node->prefix.address, (uint8_t)length}, 0, visit, context};
    visit_range(&self, 0, ones(length - node->prefix.length), node->uris);
}
