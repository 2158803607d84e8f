#include "formats/read/commented_header.h"

#include "base/characters.h"

#include <string.h>

static lis_text take_line(lis_text *text)
{
    size_t length = 0;
    while (length < text->length && !is_line_end(text->data[length])) {
        length++;
    }
    const lis_text line = {text->data, length};
    *text = text_after(*text, length + (length < text->length));
    return without_space(line);
}

/* The names that a "#fields" line declares. Their delimiter is NO_DELIMITER for any other line. */
static row declared_in(lis_text line)
{
    const size_t lead = strlen("#fields");
    row names = {line, NO_DELIMITER, 0};
    if (line.length > lead + 1 && starts_with(line, "#fields")) {
        const char next = line.data[lead];
        names.text = without_space(text_after(line, lead + 1));
        if (next == ':' && line.data[1] == 'F') {
            names.delimiter = find_byte(names.text, '\t') != NULL ? '\t' : ' ';
        } else if (next != '\0' && strchr(DELIMITERS, next) != NULL) {
            names.delimiter = next;
        }
    }
    return names;
}

void commented_header_note(commented_header *self, lis_text skipped)
{
    while (skipped.length > 0) {
        const lis_text line = take_line(&skipped);
        const bool is_declared = declared_in(line).delimiter != NO_DELIMITER;
        if (is_declared || (!self->is_declared && line.length > 1 && line.data[0] == '#')) {
            self->line.length = 0;
            byte_buffer_append(&self->line, line.data, line.length);
            self->is_declared = is_declared;
        }
    }
}

static bool is_as_wide_as_first_row(const row *header, row_cursor rows, char delimiter)
{
    rows.delimiter = delimiter;
    row first;
    return row_read(&rows, &first) == ROW_READ && row_width(&first) == row_width(header);
}

bool commented_header_fits(const commented_header *self, lis_text wished_name, row_cursor *rows,
                           row *header)
{
    if (self->line.length == 0) {
        return false;
    }
    const lis_text line = text_of_buffer(&self->line);
    if (self->is_declared) {
        *header = declared_in(line);
        /* CloudFront's names are apart by spaces, and its cells by tabs. */
        const char delimiters[] = {header->delimiter, '\t'};
        for (size_t i = 0; i < sizeof delimiters; i++) {
            if (is_as_wide_as_first_row(header, *rows, delimiters[i])) {
                rows->delimiter = delimiters[i];
                return true;
            }
        }
        return false;
    }
    *header = (row){without_space(text_after(line, 1)), rows->delimiter, 0};
    for (cell each = {0}; wished_name.length > 0 && cell_next(header, &each);) {
        if (same_letters(each.text, wished_name)) {
            return is_as_wide_as_first_row(header, *rows, rows->delimiter);
        }
    }
    return false;
}

bool commented_header_changes(const commented_header *self, lis_text skipped)
{
    while (skipped.length > 0) {
        const lis_text line = take_line(&skipped);
        if (declared_in(line).delimiter != NO_DELIMITER &&
            !same_bytes(line, text_of_buffer(&self->line))) {
            return true;
        }
    }
    return false;
}
