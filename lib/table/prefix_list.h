/* Prefixes with their URIs, and the longest match among them.
 *
 * Sealing sorts the entries in place, and tells each the nearest entry that encloses it. The
 * longest match is then the last entry at or before an address, or one that encloses that entry.
 * All zero is an empty list. It borrows its URIs from a pool, and its owner calls
 * prefix_list_destroy. */
#ifndef LIS_TABLE_PREFIX_LIST_H
#define LIS_TABLE_PREFIX_LIST_H

#include "table/index.h"
#include "table/uri_pool.h"

struct prefix_list {
    lis_table_entry *entries; /* `uris` is NULL for a row that says none */
    size_t count, capacity;
    uint32_t *enclosing; /* these two are made by sealing */
    struct index index;

    /* Until it is sealed: what the entries do not say about ranges and rows that say none. */
    struct row_note *notes;
    size_t note_count, note_capacity;
};

/* Adds the fewest prefixes that make up the range. False when out of memory. */
bool prefix_list_add(struct prefix_list *list, unsigned family, struct range range,
                     const lis_uris *uris, uint32_t line);
/* May be tried again after a failure. `line` is set if a row is at fault. */
bool prefix_list_seal(struct prefix_list *list, struct uri_pool *pool, uint32_t *line,
                      lis_error *error);
void prefix_list_destroy(struct prefix_list *list);

/* The longest match, or NULL, for each of up to INDEX_SLICE searches. */
void prefix_list_match(const struct prefix_list *list, struct index_search *searches, size_t count,
                       const lis_table_entry **matches);

#endif
