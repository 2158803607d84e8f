/* Lines that hold several entries, apart by spaces or delimiters. Everything is borrowed. */
#ifndef LISFIND_FORMATS_READ_SEVERAL_H
#define LISFIND_FORMATS_READ_SEVERAL_H

#include "formats/read/headings.h"
#include "formats/read/rows.h"

/* Whether a line is two or more entries and nothing else, judged by its first MAX_SAMPLE_BYTES. */
bool is_line_of_several(lis_text line, column_kind kind);

typedef enum word_status { WORD_READ, WORD_LINE_ENDED, WORD_NEEDS_TEXT } word_status;

/* The next entry of such a line, which may be of any length. Stops at its end or at a comment. */
word_status word_read(row_cursor *cursor, lis_text *word);

#endif
