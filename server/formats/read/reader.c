#include "formats/read/reader.h"

#include "base/characters.h"
#include "base/fault.h"
#include "formats/read/plain.h"

#include <ctype.h>
#include <string.h>

/* Each stage returns READ_NEEDS_INPUT when the decoder's view ends too early for it to go on. */

static row_cursor cursor_of(const reader *self)
{
    return (row_cursor){self->input.at, self->input.end, self->input.is_final, self->delimiter,
                        self->lines_passed + 1};
}

static void move_to(reader *self, const row_cursor *cursor)
{
    self->input.at = cursor->at;
    self->lines_passed = cursor->line - 1;
}

static read_status tell_json_from_rows(reader *self)
{
    const decoder *input = &self->input;
    const lis_text text = without_leading_space(text_between(input->at, input->end));
    const char *inside_end = text.data + (text.length > 0);
    const bool has_bracket = text.length > 0 && text.data[0] == '[';
    while (has_bracket && inside_end < input->end &&
           (isxdigit((unsigned char)*inside_end) || *inside_end == ':' || *inside_end == '.')) {
        inside_end++;
    }
    const size_t longest_space = 3;
    if (!input->is_final && (text.length < longest_space || inside_end == input->end)) {
        return READ_NEEDS_INPUT;
    }

    bool is_json = text.length > 0 && text.data[0] == '{';
    if (has_bracket) {
        const lis_text inside = text_between(text.data + 1, inside_end);
        is_json = memchr(inside.data, ':', inside.length) == NULL ||
                  !looks_like(inside, COLUMN_OF_ADDRESSES);
    }
    if (!is_json) {
        self->delimiter = NO_DELIMITER;
        self->stage = READER_BEFORE_ROWS;
        return READ_ON;
    }
    self->input.at = text.data;
    self->json = json_list_new();
    self->stage = READER_IN_JSON;
    return self->json != NULL ? READ_ON : READ_NO_MEMORY;
}

/* Skips leading comments first, so that a long run of them does not fill the sample. */
static read_status find_first_row(reader *self)
{
    row_cursor cursor = cursor_of(self);
    if (!rows_find_start(&cursor)) {
        move_to(self, &cursor);
        return cursor.is_final ? READ_ENDED : READ_NEEDS_INPUT;
    }
    self->delimiter = cursor.delimiter;
    move_to(self, &cursor);
    self->stage = READER_SAMPLING;
    return READ_ON;
}

static read_status detect_layout(reader *self)
{
    row_cursor sample = cursor_of(self);
    if (!layout_take_sample(&sample, self->options.kind)) {
        return READ_NEEDS_INPUT;
    }
    if (!layout_detect(&sample, &self->options, &self->shape, &self->error)) {
        return READ_REFUSED;
    }
    self->delimiter = sample.delimiter;
    move_to(self, &sample);
    self->stage = READER_IN_ROWS;
    return READ_ON;
}

static read_status take_row(reader *self, row_cursor *cursor)
{
    row next;
    const row_status status = row_read(cursor, &next);
    if (status == ROW_NONE) {
        return cursor->is_final ? READ_ENDED : READ_NEEDS_INPUT;
    }
    if (status == ROW_BAD_QUOTE) {
        fault(&self->error, "line %zu: " BAD_QUOTE_CAUSE, cursor->line);
        return READ_REFUSED;
    }
    cell entry;
    if (!layout_pick(&self->shape, &next, self->options.kind, &entry, &self->error)) {
        return READ_REFUSED;
    }
    entries *found = &self->found;
    found->items[found->count++] = cell_value(&entry, &found->unescaped);
    return READ_ON;
}

/* The fast path counts no lines: only a table's error messages give a line number. */
static read_status read_rows(reader *self)
{
    row_cursor cursor = cursor_of(self);
    entries *found = &self->found;
    read_status status = READ_ON;
    while (status == READ_ON && entries_room(found) > 0) {
        if (cursor.delimiter == NO_DELIMITER) {
            found->count += take_plain_lines(&cursor.at, cursor.end, found->items + found->count,
                                             entries_room(found));
        }
        status = entries_room(found) > 0 ? take_row(self, &cursor) : READ_ON;
    }
    move_to(self, &cursor);
    return status;
}

static read_status run_stage(reader *self)
{
    switch (self->stage) {
    case READER_AT_START:
        return tell_json_from_rows(self);
    case READER_IN_JSON:
        return json_list_read(self->json, &self->input, &self->found, &self->error);
    case READER_BEFORE_ROWS:
        return find_first_row(self);
    case READER_SAMPLING:
        return detect_layout(self);
    case READER_IN_ROWS:
        break;
    }
    return read_rows(self);
}

read_status reader_next(reader *self)
{
    self->found.count = 0;
    self->found.unescaped.length = 0;
    /* Extending moves the view, so it waits until the last entries have been used. */
    if (self->wants_text || self->input.at == NULL) {
        const read_status status = decoder_extend(&self->input, &self->error);
        if (status != READ_ON) {
            return status;
        }
    }
    const read_status status = run_stage(self);
    if (self->found.unescaped.failed) {
        self->found.count = 0;
        return READ_NO_MEMORY;
    }
    self->wants_text = status == READ_NEEDS_INPUT;
    return self->wants_text ? READ_ON : status;
}

void reader_free(reader *self)
{
    decoder_free(&self->input);
    byte_buffer_free(&self->found.unescaped);
    json_list_free(self->json);
    *self = (reader){.options = self->options};
}
