/* What discovery needs of a sealed table beyond the public calls. */
#ifndef LIS_TABLE_TABLE_H
#define LIS_TABLE_TABLE_H

#include "lisfind_asn.h"
#include "table/index.h"

/* The row that applies to an address. `has_row` is false when none does. */
struct table_match {
    const lis_uris *uris;  /* the table's own; NULL also when the row says none */
    uint32_t as_number;    /* of an AS row */
    uint8_t prefix_length; /* LIS_NO_PREFIX for an AS row */
    bool has_row;
    bool is_uneven; /* of an IPv4 address: others in its /24 may have another match */
};

/* For each of up to INDEX_SLICE searches, which it uses up. `data` may be NULL. */
void table_match_each(const lis_table *table, const lis_asn_data *data,
                      struct index_search *searches, size_t count, struct table_match *matches);

size_t table_row_count(const lis_table *table);

#endif
