/* A header that is written as a comment above the rows. Zeek's logs and the W3C format of web
 * servers declare one with "#fields". Any other counts only if the caller names one of its cells.
 *
 * All zero has seen no comment. The owner frees `line`. */
#ifndef LISFIND_FORMATS_READ_COMMENTED_HEADER_H
#define LISFIND_FORMATS_READ_COMMENTED_HEADER_H

#include "formats/read/rows.h"

typedef struct commented_header {
    byte_buffer line; /* the last "#fields" line, or else the last comment */
    bool is_declared;
} commented_header;

/* Takes note of whole lines that stand above the first row. */
void commented_header_note(commented_header *self, lis_text skipped);
/* Whether it is a header with as many cells as the first of `rows`, which may get another
 * delimiter for that. `header` then points into `line`. */
bool commented_header_fits(const commented_header *self, lis_text wished_name, row_cursor *rows,
                           row *header);
/* Whether whole lines between two rows declare other columns, as in two logs joined together. */
bool commented_header_changes(const commented_header *self, lis_text skipped);

#endif
