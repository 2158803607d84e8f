/* The tables and the AS data of a core. Each is replaced whole, and read inside an epoch. */
#ifndef LIS_DISCOVERY_TABLES_H
#define LIS_DISCOVERY_TABLES_H

#include "table/table.h"

enum table_role { TABLE_OVERRIDE, TABLE_FALLBACK, TABLE_ROLE_COUNT };

struct tables {
    _Atomic(lis_table *) by_role[TABLE_ROLE_COUNT];
    _Atomic(lis_asn_data *) asn_data;
    _Atomic uint64_t changes; /* counted after a replacement, and before the old one is retired */
    size_t retired;           /* replaced, and not yet freed; under the core's lock */
};

struct table_match tables_match(struct tables *tables, enum table_role role,
                                const lis_address *address);
void tables_destroy(struct tables *tables);

#endif
