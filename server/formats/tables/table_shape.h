/* Where a prefix table has its networks and URIs: by its header, or else row by row. */
#ifndef LISFIND_FORMATS_TABLES_TABLE_SHAPE_H
#define LISFIND_FORMATS_TABLES_TABLE_SHAPE_H

#include "formats/tables/roles.h"

typedef struct table_shape {
    bool has_header;
    table_columns columns;
    size_t uri_column; /* with no header, that of the first row with a URI */
    size_t width;      /* cells that a row may fill without its URI being in doubt */
    /* With no header: where the sampled rows have a length or a last address, if they do. */
    size_t extent_column;
    column_role extent_role;
} table_shape;

/* Sets the delimiter if the cursor has none, and moves past any titles and header. */
void table_shape_find(row_cursor *rows, table_shape *shape);

/* Gives one row of a table with no header its columns. */
bool table_shape_of_row(const table_shape *table, const row_cells *cells, table_shape *own,
                        lis_error *error);

/* Whether the cell of a URI and the next, read together, are a URI too. */
bool uri_may_go_on(const row_cells *cells, size_t column);
bool is_none(lis_text text);
/* The first cell that looks like a URI, or 0. */
size_t find_uri_cell(const row_cells *cells, size_t after);

#endif
