/* Where the entries stand in text that is not JSON: its delimiter, its header and its column.
 *
 * All is decided from a sample of the text's start, and never from where the pieces of a stream
 * happen to end. Only a pause in the stream cuts the sample short. Start with all zero. The owner
 * calls layout_free. */
#ifndef LISFIND_FORMATS_READ_LAYOUT_H
#define LISFIND_FORMATS_READ_LAYOUT_H

#include "formats/read/columns.h"
#include "formats/read/commented_header.h"
#include "formats/read/status.h"

/* Which lines of nothing but several entries give each of them. */
typedef enum splitting {
    SPLIT_NO_LINE,
    SPLIT_EVERY_LINE,
    SPLIT_FIRST_LINE /* it seemed to be alone, but the input only paused */
} splitting;

typedef struct layout {
    commented_header comment; /* the reader fills it */
    bool has_declared_header; /* by that comment */
    byte_buffer header_text;  /* the names in `seen` point here */
    survey seen;
    column_choice column;
    size_t header_width; /* a row with more cells needs a closer look; 0 if none does */
    size_t kept_width;   /* the columns that rows have, as far as the sample shows */
    splitting split;
} layout;

/* Moves the cursor past any titles and the header, and sets its delimiter, which it has before only
 * if a `sep=` line gave one. Returns READ_NEEDS_INPUT when the text is too short to tell. A list is
 * known by its first entry, and after a pause a table by its first row. */
read_status layout_detect(layout *self, row_cursor *text, const read_options *options,
                          bool has_paused, refusal *error);
void layout_free(layout *self);

/* The entry of a line in a list, without a comment after it. */
cell entry_of_line(const row *line, column_kind kind);

#endif
