#include "formats/read/reader.h"

#include "base/characters.h"
#include "base/fault.h"
#include "formats/read/mentions.h"
#include "formats/read/plain.h"
#include "formats/read/several.h"
#include "formats/read/table_row.h"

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
        self->stage = READER_AT_FIRST_LINE;
        return READ_ON;
    }
    self->input.at = text.data;
    self->json = json_list_new(&self->options);
    self->stage = READER_IN_JSON;
    return self->json != NULL ? READ_ON : READ_NO_MEMORY;
}

static read_status check_line_breaks(reader *self)
{
    const lis_text start =
        text_up_to(text_between(self->input.at, self->input.end), MAX_SAMPLE_BYTES);
    if (self->options.kind == COLUMN_OF_ADDRESSES && !has_line_end(start)) {
        if (!self->input.is_final && start.length < MAX_SAMPLE_BYTES) {
            return READ_NEEDS_INPUT;
        }
        if (!is_line_of_several(start, COLUMN_OF_ADDRESSES) && has_lost_line_breaks(start)) {
            fault(&self->error.cause,
                  "the input's line breaks seem to be lost, as its rows run together in one line; "
                  "curl -d removes them, so send a file with --data-binary");
            return READ_REFUSED;
        }
    }
    self->stage = READER_BEFORE_ROWS;
    return READ_ON;
}

/* Skips leading comments first, so that a long run of them does not fill the sample. */
static read_status find_first_row(reader *self)
{
    row_cursor cursor = cursor_of(self);
    const bool has_row = rows_find_start(&cursor);
    commented_header_note(&self->shape.comment, text_between(self->input.at, cursor.at));
    move_to(self, &cursor);
    /* A long line of several entries is read as it comes. */
    const lis_text rest = text_between(cursor.at, cursor.end);
    if (!has_row &&
        (rest.length <= MAX_SAMPLE_BYTES || !is_line_of_several(rest, self->options.kind))) {
        return cursor.is_final ? READ_ENDED : READ_NEEDS_INPUT;
    }
    self->delimiter = cursor.delimiter;
    self->stage = READER_SAMPLING;
    return READ_ON;
}

static read_status detect_layout(reader *self)
{
    row_cursor cursor = cursor_of(self);
    const read_status status =
        layout_detect(&self->shape, &cursor, &self->options, self->has_paused, &self->error);
    if (status != READ_ON) {
        return status;
    }
    self->delimiter = cursor.delimiter;
    move_to(self, &cursor);
    self->stage = READER_IN_ROWS;
    return self->options.keep == KEEP_NOTHING || table_name_kept_columns(&self->shape, &self->found)
               ? READ_ON
               : READ_NO_MEMORY;
}

static read_status take_word(reader *self, row_cursor *cursor)
{
    entries *found = &self->found;
    const word_status status = word_read(cursor, &found->items[found->count]);
    found->count += status == WORD_READ;
    self->is_in_line = status != WORD_LINE_ENDED;
    return status == WORD_NEEDS_TEXT ? READ_NEEDS_INPUT : READ_ON;
}

/* A second line of delimited addresses shows that the first was a table's row after all. */
static read_status enter_line(reader *self, row_cursor *cursor, const row *line)
{
    row_cursor words = {line->text.data, end_of(line->text), true, NO_DELIMITER, line->line};
    column first = {.number = 1};
    column second = {.number = 2};
    if (self->shape.split == SPLIT_FIRST_LINE && self->found.before + self->found.count > 0 &&
        word_read(&words, &first.name) == WORD_READ && *words.at != ' ' &&
        word_read(&words, &second.name) == WORD_READ) {
        columns_refuse_both(first, second, self->options.kind, &self->error);
        return READ_REFUSED;
    }
    cursor->at = line->text.data;
    cursor->line = line->line;
    self->is_in_line = true;
    return READ_ON;
}

static read_status take_row(reader *self, row_cursor *cursor)
{
    const layout *shape = &self->shape;
    const char *before = cursor->at;
    row next;
    size_t width = 0;
    const row_status status = row_read_with_width(cursor, &next, &width);
    if (status != ROW_READ) {
        next = (row){text_between(cursor->at, cursor->end), cursor->delimiter, cursor->line};
    }
    if (shape->has_declared_header &&
        commented_header_changes(&shape->comment, text_between(before, next.text.data))) {
        fault(&self->error.cause,
              "a later #fields line declares other columns; send each log apart");
        return READ_REFUSED;
    }
    if (shape->split != SPLIT_NO_LINE &&
        (status == ROW_READ || next.text.length >= MAX_SAMPLE_BYTES) &&
        is_line_of_several(next.text, self->options.kind)) {
        return enter_line(self, cursor, &next);
    }
    if (status == ROW_NONE) {
        return cursor->is_final ? READ_ENDED : READ_NEEDS_INPUT;
    }
    if (status == ROW_BAD_QUOTE) {
        fault(&self->error.cause, "line %zu: " BAD_QUOTE_CAUSE, cursor->line);
        return READ_REFUSED;
    }
    return table_row_take(shape, &next, width, &self->options, &self->found, &self->error)
               ? READ_ON
               : READ_REFUSED;
}

/* The fast path counts no lines: only a table's error messages give a line number. */
static read_status read_rows(reader *self)
{
    row_cursor cursor = cursor_of(self);
    entries *found = &self->found;
    read_status status = READ_ON;
    while (status == READ_ON && entries_room(found) > 0) {
        if (self->is_in_line) {
            status = take_word(self, &cursor);
            continue;
        }
        if (cursor.delimiter == NO_DELIMITER) {
            found->count +=
                (self->shape.split == SPLIT_NO_LINE ? take_plain_lines : take_undelimited_lines)(
                    &cursor.at, cursor.end, found->items + found->count, entries_room(found));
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
        return json_list_read(self->json, &self->input, self->has_paused, &self->found,
                              &self->error);
    case READER_AT_FIRST_LINE:
        return check_line_breaks(self);
    case READER_BEFORE_ROWS:
        return find_first_row(self);
    case READER_SAMPLING:
        return detect_layout(self);
    case READER_IN_ROWS:
        break;
    }
    return read_rows(self);
}

bool reader_is_sampling(const reader *self)
{
    return self->stage == READER_SAMPLING ||
           (self->stage == READER_IN_JSON && json_list_is_sampling(self->json));
}

read_status reader_next(reader *self)
{
    entries_begin(&self->found);
    self->has_paused = self->has_paused && reader_is_sampling(self);
    /* Extending moves the view, so it waits until the last entries have been used. */
    if (!self->has_paused && (self->wants_text || self->input.at == NULL)) {
        const read_status status = decoder_extend(&self->input, &self->error.cause);
        if (status != READ_ON) {
            return status;
        }
    }
    const read_status status = run_stage(self);
    self->has_paused = false;
    if (!entries_end(&self->found)) {
        return READ_NO_MEMORY;
    }
    self->wants_text = status == READ_NEEDS_INPUT;
    return self->wants_text ? READ_ON : status;
}

void reader_free(reader *self)
{
    decoder_free(&self->input);
    entries_free(&self->found);
    json_list_free(self->json);
    layout_free(&self->shape);
    *self = (reader){.options = self->options, .input = self->input};
}
