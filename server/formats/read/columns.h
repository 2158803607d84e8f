/* Which column of a table holds the entries. Each call returns its number from 1, or 0 with the
 * cause in `error`. `header` is NULL for a table without one; `rows` are those below it. */
#ifndef LISFIND_FORMATS_READ_COLUMNS_H
#define LISFIND_FORMATS_READ_COLUMNS_H

#include "formats/read/headings.h"
#include "formats/read/rows.h"

enum { COLUMN_LIMIT = 16384 }; /* as in Excel; later ones are never chosen */

size_t column_by_name(const row *header, lis_text name, lis_error *error);
size_t column_by_number(const row *header, row_cursor rows, size_t number, lis_error *error);
size_t column_by_content(const row *header, row_cursor rows, column_kind kind, lis_error *error);

/* Says that both could hold the entries, naming each by its cell in `names`. Returns false. */
bool columns_refuse_both(const row *names, size_t one, size_t other, column_kind kind,
                         lis_error *error);

#endif
