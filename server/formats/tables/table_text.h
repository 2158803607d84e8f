/* The rows of a delimited file, read a piece at a time so that a large one takes little memory.
 *
 * Set `name`, and `file` or `data`; all stay the caller's. Call table_text_close whatever happens.
 * A row and its cells last until the next one is read. Errors start with the name. */
#ifndef LISFIND_FORMATS_TABLES_TABLE_TEXT_H
#define LISFIND_FORMATS_TABLES_TABLE_TEXT_H

#include "formats/read/decoder.h"
#include "formats/read/rows.h"

#include <stdio.h>

enum {
    MAX_TABLE_FILE_BYTES = 1 << 30, /* unpacked */
    SAMPLE_ROWS = 100               /* that show a table's delimiter and what its columns hold */
};

typedef struct table_text {
    const char *name;
    FILE *file;
    lis_text data;

    row_cursor rows; /* its owner sets the delimiter, and a copy of it reads ahead */
    decoder input;
    byte_buffer piece;
} table_text;

/* Moves to the first row, with enough text behind it for a sample. */
bool table_text_open(table_text *self, lis_error *error);
/* READ_ON with a row, READ_ENDED, or READ_REFUSED. */
read_status table_text_read(table_text *self, row *next, lis_error *error);
void table_text_close(table_text *self);

/* A row, split once. Cells past the limit are left out, and `is_cut` says if one had text. */
enum { MAX_TABLE_COLUMNS = 1024 };

typedef struct row_cells {
    size_t count; /* up to the last that has text */
    bool is_cut;
    cell cells[MAX_TABLE_COLUMNS + 1]; /* by number, from 1 */
} row_cells;

void row_split(const row *whole, row_cells *split);

/* Empty for column 0, and past the row's end. */
static inline lis_text text_at(const row_cells *of, size_t column)
{
    return column > 0 && column <= of->count ? of->cells[column].text : (lis_text){"", 0};
}

#endif
