#include "table/table.h"

#include "asn/data.h"
#include "table/prefix_list.h"

#include <stdlib.h>

struct lis_table {
    struct prefix_list networks;
    struct prefix_list systems; /* the AS rows, each kept as the IPv4 address with its number */
    struct uri_pool pool;
    size_t row_count;
    uint32_t last_line;
    bool is_sealed;
};

static struct bits bits_of_number(uint32_t as_number)
{
    return (struct bits){(uint64_t)as_number << 32, 0};
}

lis_table *lis_table_new(void)
{
    return calloc(1, sizeof(lis_table));
}

void lis_table_free(lis_table *table)
{
    if (table != NULL) {
        prefix_list_destroy(&table->networks);
        prefix_list_destroy(&table->systems);
        uri_pool_destroy(&table->pool);
        free(table);
    }
}

bool lis_table_add_row(lis_table *table, const lis_table_row *row, lis_error *error)
{
    const char *fault = table->is_sealed ? "the table is sealed"
                        : row->says_none ? NULL
                                         : lis_uri_fault(row->uri.data, row->uri.length);
    if (fault != NULL) {
        error_set(error, "%s", fault);
        return false;
    }
    const bool is_as = row->as_number != 0;
    const lis_address number = bits_to_address(bits_of_number(row->as_number), LIS_IPV4);
    const lis_address *first = is_as ? &number : &row->first;
    struct range range;
    if (!range_between(first, is_as ? &number : &row->last, &range, error)) {
        return false;
    }
    const lis_uris *uris = row->says_none ? NULL : uri_pool_get(&table->pool, &row->uri, 1);
    if ((uris == NULL && !row->says_none) ||
        !prefix_list_add(is_as ? &table->systems : &table->networks, first->family, range, uris,
                         row->line)) {
        error_set(error, "out of memory");
        return false;
    }
    table->row_count += row->line == 0 || row->line != table->last_line;
    table->last_line = row->line;
    return true;
}

bool lis_table_add(lis_table *table, const lis_prefix *prefix, const char *uri, size_t uri_length,
                   lis_error *error)
{
    const struct bits bits = bits_of(&prefix->address);
    const unsigned family = prefix->address.family;
    const lis_table_row row = {.first = bits_to_address(bits_masked(bits, prefix->length), family),
                               .last = bits_to_address(bits_filled(bits, prefix->length), family),
                               .uri = {uri, uri_length}};
    return lis_table_add_row(table, &row, error);
}

bool lis_table_seal_rows(lis_table *table, uint32_t *line, lis_error *error)
{
    *line = 0;
    table->is_sealed =
        table->is_sealed || (prefix_list_seal(&table->networks, &table->pool, line, error) &&
                             prefix_list_seal(&table->systems, &table->pool, line, error));
    return table->is_sealed;
}

bool lis_table_seal(lis_table *table)
{
    uint32_t line = 0;
    return lis_table_seal_rows(table, &line, NULL);
}

size_t lis_table_entries(const lis_table *table, const lis_table_entry **entries)
{
    *entries = table->networks.entries;
    return table->networks.count;
}

size_t table_row_count(const lis_table *table)
{
    return table->row_count;
}

const lis_table_entry *lis_table_match(const lis_table *table, const lis_address *address)
{
    struct index_search search = index_search_for(address);
    const lis_table_entry *entry = NULL;
    prefix_list_match(&table->networks, &search, address->family != 0, &entry);
    return entry != NULL && entry->uris != NULL ? entry : NULL;
}

void table_match_each(const lis_table *table, const lis_asn_data *data,
                      struct index_search *searches, size_t count, struct table_match *matches)
{
    const lis_table_entry *entries[INDEX_SLICE];
    struct table_match *unmatched[INDEX_SLICE];
    size_t open = 0;
    prefix_list_match(&table->networks, searches, count, entries);
    for (size_t i = 0; i < count; i++) {
        static const lis_table_entry no_entry;
        const lis_table_entry *entry = entries[i] != NULL ? entries[i] : &no_entry;
        matches[i] = (struct table_match){entry->uris, 0, entry->prefix.length, entries[i] != NULL,
                                          searches[i].is_uneven};
        unmatched[open] = &matches[i];
        searches[open] = searches[i];
        open += entries[i] == NULL;
    }
    if (data == NULL || table->systems.count == 0) {
        return;
    }

    const lis_as *systems[INDEX_SLICE];
    asn_data_find(data, searches, open, systems);
    for (size_t i = 0; i < open; i++) {
        const uint32_t number = systems[i] != NULL ? systems[i]->number : 0;
        unmatched[i]->is_uneven = searches[i].is_uneven;
        searches[i] = (struct index_search){.bits = bits_of_number(number)};
    }
    prefix_list_match(&table->systems, searches, open, entries);
    for (size_t i = 0; i < open; i++) {
        if (entries[i] != NULL) {
            const uint32_t number = (uint32_t)(searches[i].bits.high >> 32);
            *unmatched[i] = (struct table_match){entries[i]->uris, number, LIS_NO_PREFIX, true,
                                                 unmatched[i]->is_uneven};
        }
    }
}
