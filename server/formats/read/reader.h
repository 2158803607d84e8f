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
    READER_AT_FIRST_LINE,
    READER_BEFORE_ROWS,
    READER_SAMPLING,
    READER_IN_ROWS
} reader_stage;

typedef struct reader {
    read_options options;
    decoder input;
    entries found; /* valid until the next call */
    refusal error;
    /* The owner sets it when no input is coming for now. The next call then makes do with a short
     * sample, so that the rows at hand get their results. */
    bool has_paused;

    reader_stage stage;
    bool wants_text;
    json_list *json;
    layout shape;
    char delimiter;
    size_t lines_passed;
    bool is_in_line; /* of several entries */
} reader;

/* Replaces `found`, which may hold entries whatever the status. READ_ON may come with none. */
read_status reader_next(reader *self);
/* Whether it may hold rows back until it has seen more of them. */
bool reader_is_sampling(const reader *self);
/* Leaves the reader ready for new input, with the same options and limit. */
void reader_free(reader *self);

#endif
