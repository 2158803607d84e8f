/* The network of one row, from all the cells that bear on it. Each is used, or the row is refused.
 */
#ifndef LISFIND_FORMATS_TABLES_ROW_NETWORK_H
#define LISFIND_FORMATS_TABLES_ROW_NETWORK_H

#include "formats/tables/network.h"
#include "formats/tables/roles.h"

/* `own` is the column of the network, and `roles` has each column's column_role. */
bool row_network(const row_cells *cells, size_t own, const uint8_t *roles, network *found,
                 lis_error *error);

#endif
