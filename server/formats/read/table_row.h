/* One row of a delimited table, turned into an entry by the table's layout. */
#ifndef LISFIND_FORMATS_READ_TABLE_ROW_H
#define LISFIND_FORMATS_READ_TABLE_ROW_H

#include "formats/read/entries.h"
#include "formats/read/layout.h"

/* Gives each kept column a name of its own. False when out of memory. */
bool table_name_kept_columns(const layout *shape, entries *found);
/* Adds the entry of a row with `width` cells. Fails if it shows the layout to be in doubt. */
bool table_row_take(const layout *shape, const row *data, size_t width, const read_options *options,
                    entries *found, refusal *error);

#endif
