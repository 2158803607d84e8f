/* Rows and cells of delimited text (RFC 4180), with any line end. Everything is borrowed.
 *
 * A cell is quoted only if the closing quote also ends the cell, so `"Doe, J" <sip:j@192.0.2.1>`
 * stays whole. No CSV library is used, as none does that, skips comments and copies nothing. */
#ifndef LISFIND_FORMATS_READ_ROWS_H
#define LISFIND_FORMATS_READ_ROWS_H

#include "base/byte_buffer.h"
#include "lisfind.h"

#define DELIMITERS "\t,;|"
#define BAD_QUOTE_CAUSE "a quoted cell has no closing quote; write a quote inside one as \"\""

/* With no delimiter, each line is one cell, and no quote reaches past its line. */
enum { NO_DELIMITER = '\n' };

typedef struct row_cursor {
    const char *at;
    const char *end;
    bool is_final; /* no text follows `end` */
    char delimiter;
    size_t line; /* of `at`, from 1 */
} row_cursor;

typedef struct row {
    lis_text text; /* without its line end */
    char delimiter;
    size_t line;
} row;

typedef enum row_status {
    ROW_READ,
    ROW_NONE,     /* no whole row is left */
    ROW_BAD_QUOTE /* the row at the cursor opens a quote that does not close its cell */
} row_status;

/* Skips blank lines, comments and rows of empty cells. Leaves the cursor at the row's line end. */
row_status row_read(row_cursor *cursor, row *next);
/* The same, and counts the row's cells. */
row_status row_read_with_width(row_cursor *cursor, row *next, size_t *width);
size_t row_width(const row *of);
/* Moves a cursor without a delimiter to the first row, if there is one yet. Excel's `sep=;` line is
 * passed over too, and sets the delimiter. */
bool rows_find_start(row_cursor *cursor);

typedef struct cell {
    lis_text text;   /* without quotes and surrounding space; quotes inside are still doubled */
    const char *end; /* its delimiter, or the row's end */
    size_t number;   /* from 1 */
    bool is_quoted;
} cell;

/* Steps to the next cell, starting from all zero. False after the last. */
bool cell_next(const row *of, cell *current);
/* Empty when the row has too few. */
cell cell_at(const row *of, size_t number);
/* Takes the next part of the cell's value from `rest`, which starts as its text. Joined, the parts
 * have each doubled quote once. */
lis_text cell_take_run(const cell *self, lis_text *rest);
void cell_append_value(const cell *self, byte_buffer *out);
/* The text with doubled quotes made single, in `scratch` when there are any. */
lis_text cell_value(const cell *self, byte_buffer *scratch);

#endif
