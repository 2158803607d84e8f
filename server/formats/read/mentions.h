/* IP addresses anywhere in a text, found by their shape alone. Nothing is allocated. */
#ifndef LISFIND_FORMATS_READ_MENTIONS_H
#define LISFIND_FORMATS_READ_MENTIONS_H

#include "lisfind.h"

typedef struct mentions {
    size_t count;
    size_t run_together; /* those that run into other text, as in "north192.0.2.1" */
} mentions;

mentions mentions_in(lis_text text);

/* Whether an input's only line is several lines with their line breaks removed, as curl -d sends a
 * file. One bad address alone is not. */
bool has_lost_line_breaks(lis_text line);

#endif
