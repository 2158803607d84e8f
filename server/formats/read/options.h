/* What a caller asks of a batch's reader, and how the reader says no. Texts are borrowed. */
#ifndef LISFIND_FORMATS_READ_OPTIONS_H
#define LISFIND_FORMATS_READ_OPTIONS_H

#include "base/fault.h"
#include "formats/read/headings.h"

/* The layout is decided from this much of the input's start. */
enum { MAX_SAMPLE_BYTES = 64 * 1024, MAX_SAMPLE_ROWS = 200 };

typedef enum keeping {
    KEEP_NOTHING,
    KEEP_FIELDS, /* each row's other cells; JSON objects may differ in theirs */
    KEEP_COLUMNS /* the same cells of every row, in the order of the kept headings */
} keeping;

typedef struct read_options {
    const char *column; /* a heading or a number from 1, or NULL */
    column_kind kind;
    keeping keep;
} read_options;

typedef struct refusal {
    lis_error cause;
    /* When two columns could hold the entries, the `column` that picks each. Otherwise empty. */
    excerpt columns[2];
} refusal;

#endif
