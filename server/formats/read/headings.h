/* What a column's heading, or one of its cells, says about what the column holds. */
#ifndef LISFIND_FORMATS_READ_HEADINGS_H
#define LISFIND_FORMATS_READ_HEADINGS_H

#include "lisfind.h"

typedef enum column_kind {
    COLUMN_OF_ADDRESSES,
    COLUMN_OF_DOMAINS,
    COLUMN_OF_PREFIXES,
    COLUMN_OF_URIS
} column_kind;

typedef struct heading {
    bool fits;        /* a word names the kind, if only as in "Street address" */
    bool is_specific; /* that word means little else, as in "Handset IP" */
    bool is_familiar; /* every word is known, as in "Source IP", so it is not a bad value */
} heading;

heading heading_judge(lis_text text, column_kind kind);

/* Which end of a call a heading speaks of. */
typedef enum call_side { SIDE_UNKNOWN, SIDE_OF_CALLER, SIDE_OF_RECEIVER } call_side;

call_side heading_side(lis_text text);
/* Whether it names something that has an address, as "gateway" or "Source" does. */
bool heading_names_host(lis_text text);

/* Whether a cell looks like a value of that kind, though perhaps a faulty one. */
bool looks_like(lis_text text, column_kind kind);

#endif
