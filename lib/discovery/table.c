/* Prefix tables: a sorted array in which each entry knows the nearest entry that encloses it. The
 * longest match is the last entry at or before an address, or one that encloses that entry. */
#include "address/bits.h"
#include "base/error.h"
#include "naptr/uri_list.h"

#include <stdlib.h>

#define NO_ENTRY SIZE_MAX

struct lis_table {
    lis_table_entry *entries;
    size_t count;
    size_t capacity;
    size_t *enclosing; /* NULL until sealed */
};

lis_table *lis_table_new(void)
{
    return calloc(1, sizeof(lis_table));
}

void lis_table_free(lis_table *table)
{
    if (table == NULL) {
        return;
    }
    for (size_t i = 0; i < table->count; i++) {
        lis_uris_release(table->entries[i].uris);
    }
    free(table->entries);
    free(table->enclosing);
    free(table);
}

static bool make_room(lis_table *table)
{
    if (table->count < table->capacity) {
        return true;
    }
    size_t capacity = table->capacity > 0 ? 2 * table->capacity : 16;
    lis_table_entry *entries = reallocarray(table->entries, capacity, sizeof *entries);
    if (entries == NULL) {
        return false;
    }
    table->entries = entries;
    table->capacity = capacity;
    return true;
}

/* A large table repeats a few URIs, so a row shares the list of a recent row when it can. */
static const lis_uris *list_for(const lis_table *table, lis_text uri)
{
    const size_t recent_rows = 16;
    for (size_t back = 1; back <= recent_rows && back <= table->count; back++) {
        const lis_uris *known = table->entries[table->count - back].uris;
        if (known->uris[0].length == uri.length &&
            memcmp(known->uris[0].data, uri.data, uri.length) == 0) {
            return lis_uris_retain(known);
        }
    }
    return lis_uris_new(&uri, 1);
}

bool lis_table_add(lis_table *table, const lis_prefix *prefix, const char *uri, size_t uri_length,
                   lis_error *error)
{
    const char *fault = table->enclosing ? "the table is sealed" : lis_uri_fault(uri, uri_length);
    if (fault != NULL) {
        error_set(error, "%s", fault);
        return false;
    }
    const lis_uris *uris = make_room(table) ? list_for(table, (lis_text){uri, uri_length}) : NULL;
    if (uris == NULL) {
        error_set(error, "out of memory");
        return false;
    }
    table->entries[table->count++] =
        (lis_table_entry){lis_prefix_of(&prefix->address, prefix->length), uris};
    return true;
}

static int compare_addresses(const lis_address *a, const lis_address *b)
{
    return a->family != b->family ? a->family - b->family
                                  : memcmp(a->bytes, b->bytes, sizeof a->bytes);
}

static int compare_prefixes(const lis_prefix *a, const lis_prefix *b)
{
    int order = compare_addresses(&a->address, &b->address);
    return order != 0 ? order : a->length - b->length;
}

/* Sorts row numbers, so that the rows of one prefix keep the order in which they were added. */
static int compare_rows(const void *left, const void *right, void *context)
{
    const lis_table_entry *rows = context;
    size_t a = *(const size_t *)left;
    size_t b = *(const size_t *)right;
    int order = compare_prefixes(&rows[a].prefix, &rows[b].prefix);
    return order != 0 ? order : (a > b) - (a < b);
}

/* Joins the rows of each prefix into one entry of `sorted`. */
static bool merge_rows(const lis_table *table, const size_t *order, lis_table *sorted)
{
    for (size_t i = 0; i < table->count;) {
        const lis_table_entry *first = &table->entries[order[i]];
        lis_text uris[MAX_URIS];
        size_t count = 0;
        for (; i < table->count &&
               compare_prefixes(&first->prefix, &table->entries[order[i]].prefix) == 0;
             i++) {
            if (count < MAX_URIS) {
                uris_add_distinct(uris, &count, table->entries[order[i]].uris->uris[0]);
            }
        }
        const lis_uris *list = count > 1 ? lis_uris_new(uris, count) : lis_uris_retain(first->uris);
        if (list == NULL) {
            return false;
        }
        sorted->entries[sorted->count++] = (lis_table_entry){first->prefix, list};
    }
    return true;
}

static size_t nearest_containing(const lis_table *table, size_t from, const lis_address *address)
{
    while (from != NO_ENTRY && !lis_prefix_contains(&table->entries[from].prefix, address)) {
        from = table->enclosing[from];
    }
    return from;
}

static bool fill_sorted(const lis_table *table, lis_table *sorted)
{
    sorted->entries = calloc(table->count + 1, sizeof *sorted->entries);
    sorted->enclosing = calloc(table->count + 1, sizeof *sorted->enclosing);
    if (sorted->entries == NULL || sorted->enclosing == NULL) {
        return false;
    }
    size_t *order = sorted->enclosing; /* borrowed until the rows are merged */
    for (size_t i = 0; i < table->count; i++) {
        order[i] = i;
    }
    qsort_r(order, table->count, sizeof *order, compare_rows, table->entries);
    if (!merge_rows(table, order, sorted)) {
        return false;
    }
    for (size_t i = 0; i < sorted->count; i++) {
        sorted->enclosing[i] = nearest_containing(sorted, i > 0 ? i - 1 : NO_ENTRY,
                                                  &sorted->entries[i].prefix.address);
    }
    return true;
}

bool lis_table_seal(lis_table *table)
{
    if (table->enclosing != NULL) {
        return true;
    }
    lis_table *spare = lis_table_new();
    bool sealed = spare != NULL && fill_sorted(table, spare);
    if (sealed) {
        lis_table rows = *table;
        *table = *spare;
        *spare = rows;
    }
    lis_table_free(spare);
    return sealed;
}

size_t lis_table_entries(const lis_table *table, const lis_table_entry **entries)
{
    *entries = table->entries;
    return table->count;
}

const lis_table_entry *lis_table_match(const lis_table *table, const lis_address *address)
{
    size_t low = 0;
    size_t high = table->count;
    while (low < high) {
        size_t middle = low + (high - low) / 2;
        if (compare_addresses(&table->entries[middle].prefix.address, address) <= 0) {
            low = middle + 1;
        } else {
            high = middle;
        }
    }
    size_t found = nearest_containing(table, low > 0 ? low - 1 : NO_ENTRY, address);
    return found != NO_ENTRY ? &table->entries[found] : NULL;
}
