#include "formats/tables/table_text.h"

#include "base/fault.h"

#include <errno.h>
#include <string.h>

enum { SAMPLE_BYTES = DECODER_LIMIT / 2 };

static bool feed(table_text *self, lis_error *cause)
{
    if (self->file == NULL) {
        decoder_feed(&self->input, self->data, true);
        return true;
    }
    char *room = byte_buffer_reserve(&self->piece, DECODER_STEP);
    if (room == NULL) {
        return fault(cause, "out of memory");
    }
    const size_t length = fread(room, 1, DECODER_STEP, self->file);
    decoder_feed(&self->input, (lis_text){room, length}, feof(self->file) != 0);
    return !ferror(self->file) || fault(cause, "%s", strerror(errno));
}

/* Drops the text before the cursor, and adds more behind it. */
static bool extend(table_text *self, lis_error *error)
{
    decoder *input = &self->input;
    lis_error cause = {"out of memory"};
    input->at = self->rows.at;
    read_status status = decoder_extend(input, &cause);
    if (status == READ_NEEDS_INPUT && feed(self, &cause)) {
        status = READ_ON;
    }
    self->rows.at = input->at;
    self->rows.end = input->end;
    self->rows.is_final = input->is_final;
    if (input->is_too_large || input->taken > MAX_TABLE_FILE_BYTES) {
        return fault(error, "%s: %s", self->name, strerror(EFBIG));
    }
    return status == READ_ON || fault(error, "%s: %s", self->name, cause.message);
}

bool table_text_open(table_text *self, lis_error *error)
{
    row_cursor *rows = &self->rows;
    *rows = (row_cursor){.delimiter = NO_DELIMITER, .line = 1};
    self->input.max_unpacked = MAX_TABLE_FILE_BYTES;
    do {
        if (!extend(self, error)) {
            return false;
        }
    } while (!rows_find_start(rows) && !rows->is_final);
    while (!rows->is_final && rows->end - rows->at < SAMPLE_BYTES) {
        if (!extend(self, error)) {
            return false;
        }
    }
    return true;
}

read_status table_text_read(table_text *self, row *next, lis_error *error)
{
    for (;;) {
        const row_status status = row_read(&self->rows, next);
        if (status == ROW_READ) {
            return READ_ON;
        }
        if (status == ROW_BAD_QUOTE) {
            fault(error, "%s:%zu: " BAD_QUOTE_CAUSE, self->name, self->rows.line);
            return READ_REFUSED;
        }
        if (self->rows.is_final) {
            return READ_ENDED;
        }
        if (!extend(self, error)) {
            return READ_REFUSED;
        }
    }
}

void table_text_close(table_text *self)
{
    decoder_free(&self->input);
    byte_buffer_free(&self->piece);
}

void row_split(const row *whole, row_cells *split)
{
    split->count = 0;
    split->is_cut = false;
    for (cell each = {0}; cell_next(whole, &each);) {
        if (each.number > MAX_TABLE_COLUMNS) {
            split->is_cut |= each.text.length > 0;
        } else {
            split->cells[each.number] = each;
            split->count = each.text.length > 0 ? each.number : split->count;
        }
    }
}
