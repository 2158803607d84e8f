/* A prefix table seen as the tree of RFC 7216 names: /16, /24, /32, or /32, /48, /56, /64, /128.
 *
 * Nodes are values that borrow the table's entries. Nothing is allocated. */
#ifndef LISFIND_ZONE_TREE_H
#define LISFIND_ZONE_TREE_H

#include <lisfind.h>

typedef struct zone_node {
    lis_prefix prefix;
    const lis_uris *uris;          /* the longest match for the prefix as a whole, or NULL */
    const lis_table_entry *inside; /* the entries that are longer than the prefix */
    size_t inside_count;
} zone_node;

/* Receives `first` and the `more` children after it, which have the same URIs. Only a child that
 * comes alone can have entries inside. */
typedef void (*zone_children_fn)(void *context, const zone_node *first, uint64_t more);

zone_node zone_node_at(const lis_table *table, const lis_prefix *prefix);
/* Visits the node's children, the names one level down, in order. Not for a full-length prefix. */
void zone_each_child(const zone_node *node, zone_children_fn visit, void *context);

bool zone_is_name(const lis_prefix *prefix);
/* The prefix of the same length that is `steps` further on. */
lis_prefix zone_prefix_after(const lis_prefix *prefix, uint64_t steps);

/* Orders lists of URIs by their content, with NULL first. */
int zone_compare_uris(const lis_uris *a, const lis_uris *b);

#endif
