#include "formats/read/several.h"

#include "base/characters.h"
#include "formats/read/options.h"

#include <string.h>

enum { MAX_CHARACTER_BYTES = 4 };

/* Moves over a run of separators, or over a run of anything else. False if the text ends first, or
 * may end inside a character. */
static bool pass_run(const row_cursor *text, const char **at, bool of_separators)
{
    while (*at < text->end && !is_line_end(**at)) {
        const char byte = **at;
        size_t length = 1;
        bool separates = byte == ',' || byte == ';' || byte == '|' || byte == '"';
        if (byte <= ' ' || byte > '~') {
            if ((byte & 0x80) != 0 && !text->is_final && text->end - *at < MAX_CHARACTER_BYTES) {
                return false;
            }
            length = character_at(*at, text->end).length;
            separates = without_leading_space((lis_text){*at, length}).length == 0;
        }
        if (separates != of_separators) {
            return true;
        }
        *at += length;
    }
    return *at < text->end || text->is_final;
}

word_status word_read(row_cursor *cursor, lis_text *word)
{
    if (!pass_run(cursor, &cursor->at, true)) {
        return WORD_NEEDS_TEXT;
    }
    if (cursor->at == cursor->end || is_line_end(*cursor->at) || *cursor->at == '#') {
        return WORD_LINE_ENDED;
    }
    const char *end = cursor->at;
    if (!pass_run(cursor, &end, false)) {
        return WORD_NEEDS_TEXT;
    }
    *word = text_between(cursor->at, end);
    cursor->at = end;
    return WORD_READ;
}

bool is_line_of_several(lis_text line, column_kind kind)
{
    const lis_text start = text_up_to(line, MAX_SAMPLE_BYTES);
    if (has_line_end(start)) {
        return false;
    }
    row_cursor words = {start.data, end_of(start), start.length < MAX_SAMPLE_BYTES, NO_DELIMITER,
                        1};
    size_t count = 0;
    for (lis_text word; word_read(&words, &word) == WORD_READ; count++) {
        /* In "192.0.2.1 255.255.255.0" the second is a netmask. */
        if (!looks_like(word, kind) || (count == 1 && starts_with(word, "255."))) {
            return false;
        }
    }
    return count > 1;
}
