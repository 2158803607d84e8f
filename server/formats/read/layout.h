/* Where the entries stand in text that is not JSON: its delimiter, its header and its column.
 *
 * All is decided from a sample of the text's start, and never from where the pieces of a stream
 * happen to end. Nothing is allocated. */
#ifndef LISFIND_FORMATS_READ_LAYOUT_H
#define LISFIND_FORMATS_READ_LAYOUT_H

#include "formats/read/headings.h"
#include "formats/read/rows.h"

enum { LAYOUT_SAMPLE_BYTES = 64 * 1024, LAYOUT_SAMPLE_LINES = 200 };

typedef struct layout_options {
    const char *column; /* a heading or a number from 1, or NULL */
    column_kind kind;
} layout_options;

typedef struct layout {
    size_t column; /* from 1 */
    /* The column was chosen by its cells alone, so an entry in another column refuses the input. */
    bool is_inferred;
} layout;

/* Shortens the cursor to the sample. It has a delimiter only if a `sep=` line gave one. Returns
 * false when more text is needed. A list's sample ends at its first entry, so that a slow stream
 * is answered as it comes. */
bool layout_take_sample(row_cursor *text, column_kind kind);
/* Sets the sample's delimiter, and moves it past any titles and header. */
bool layout_detect(row_cursor *sample, const layout_options *options, layout *found,
                   lis_error *error);
/* The cell that holds a row's entry. Fails if another could. */
bool layout_pick(const layout *self, const row *data, column_kind kind, cell *entry,
                 lis_error *error);

#endif
