/* Reads a batch in any accepted form, a slice of entries at a time, in bounded memory and with
 * bounded work a call. The entries do not depend on how the input is cut into pieces.
 *
 * Start with {.options = ...} and feed `input` with decoder_feed. The owner calls reader_free. */
#ifndef LISFIND_FORMATS_READ_READER_H
#define LISFIND_FORMATS_READ_READER_H

#include "formats/read/json_list.h"
#include "formats/read/layout.h"

typedef enum reader_stage {
    READER_AT_START,
    READER_IN_JSON,
    READER_BEFORE_ROWS,
    READER_SAMPLING,
    READER_IN_ROWS
} reader_stage;

typedef struct reader {
    layout_options options; /* borrowed */
    decoder input;
    entries found; /* valid until the next call */
    lis_error error;

    reader_stage stage;
    bool wants_text;
    json_list *json;
    layout shape;
    char delimiter;
    size_t lines_passed;
} reader;

/* Replaces `found`, which may hold entries whatever the status. READ_ON may come with none. */
read_status reader_next(reader *self);
void reader_free(reader *self);

#endif
