#include "formats/read/decoder.h"

#include "base/characters.h"
#include "base/fault.h"

#include <errno.h>
#include <string.h>

enum { SIGNATURE_LENGTH = 4 };

/* In a pattern, '?' is any byte but zero. Without a byte-order mark, the zeros of the first
 * characters give the encoding away. */
static const struct signature {
    const char *pattern;
    uint8_t length;
    uint8_t mark_length;
    uint8_t unit; /* 0: not text */
    const char *name;
} signatures[] = {
    {"\xEF\xBB\xBF", 3, 3, 1, "UTF-8"},
    {"\xFF\xFE\0\0", 4, 4, 4, "UTF-32LE"},
    {"\0\0\xFE\xFF", 4, 4, 4, "UTF-32BE"},
    {"\xFF\xFE", 2, 2, 2, "UTF-16LE"},
    {"\xFE\xFF", 2, 2, 2, "UTF-16BE"},
    {"?\0\0\0", 4, 0, 4, "UTF-32LE"},
    {"\0\0\0?", 4, 0, 4, "UTF-32BE"},
    {"?\0?\0", 4, 0, 2, "UTF-16LE"},
    {"\0?\0?", 4, 0, 2, "UTF-16BE"},
    {"PK\x03\x04", 4, 0, 0, "a workbook (.xlsx, .ods) or a ZIP archive, not text; save it as CSV"},
    {"\xD0\xCF\x11\xE0", 4, 0, 0, "an Excel workbook (.xls), not text; save it as CSV"},
    {"\x1F\x8B", 2, 0, 0, "compressed with gzip; unpack it first"},
    {"", 0, 0, 1, "UTF-8"},
};

static const struct signature *signature_of(lis_text start)
{
    for (const struct signature *signature = signatures;; signature++) {
        size_t same = 0;
        while (same < signature->length && same < start.length &&
               (signature->pattern[same] == '?' ? start.data[same] != 0
                                                : start.data[same] == signature->pattern[same])) {
            same++;
        }
        if (same == signature->length) {
            return signature;
        }
    }
}

static lis_text take_from_piece(decoder *self, size_t most)
{
    lis_text taken = {self->piece.data, self->piece.length < most ? self->piece.length : most};
    self->piece = text_between(end_of(taken), end_of(self->piece));
    self->taken += taken.length;
    return taken;
}

static read_status learn_encoding(decoder *self, lis_error *error)
{
    const bool is_whole = self->taken == 0 && self->piece_is_last;
    const lis_text whole = self->piece;
    lis_text start = take_from_piece(self, SIGNATURE_LENGTH - self->undecoded.length);
    byte_buffer_append(&self->undecoded, start.data, start.length);
    if (self->undecoded.failed) {
        return READ_NO_MEMORY;
    }
    if (self->undecoded.length < SIGNATURE_LENGTH && !self->piece_is_last) {
        return READ_NEEDS_INPUT;
    }

    const struct signature *signature =
        signature_of((lis_text){self->undecoded.data, self->undecoded.length});
    if (signature->unit == 0) {
        fault(error, "the input is %s", signature->name);
        return READ_REFUSED;
    }
    if (signature->unit > 1) {
        self->converter = iconv_open("UTF-8", signature->name);
        if ((intptr_t)self->converter == -1) {
            fault(error, "this system cannot read %s; save the input as UTF-8", signature->name);
            return READ_REFUSED;
        }
    }
    self->unit = signature->unit;
    self->knows_encoding = true;
    self->is_borrowed = is_whole && self->unit == 1;
    byte_buffer_drop(&self->undecoded, signature->mark_length);
    if (self->is_borrowed) {
        self->at = whole.data + signature->mark_length;
        self->end = self->piece.data;
        self->passed = self->undecoded.length;
    }
    return READ_ON;
}

/* Moves all whole characters from `undecoded` to the view. A broken one becomes U+FFFD. */
static void convert(decoder *self, bool is_last)
{
    char *from = self->undecoded.data;
    size_t left = self->undecoded.length;
    while (left > 0) {
        size_t room = 2 * left + sizeof REPLACEMENT_CHARACTER;
        char *to = byte_buffer_reserve(&self->view, room);
        if (to == NULL) {
            return;
        }
        const bool is_done = iconv(self->converter, &from, &left, &to, &room) != (size_t)-1;
        self->view.length = (size_t)(to - self->view.data);
        if (is_done || (errno == EINVAL && !is_last)) {
            break;
        }
        byte_buffer_append_string(&self->view, REPLACEMENT_CHARACTER);
        const size_t skipped = left < self->unit ? left : self->unit;
        from += skipped;
        left -= skipped;
    }
    byte_buffer_drop(&self->undecoded, self->undecoded.length - left);
}

static read_status copy_to_view(decoder *self, lis_text more)
{
    const size_t kept = (size_t)(self->end - self->at);
    byte_buffer_drop(&self->view, self->view.length - kept);
    if (self->unit == 1) {
        byte_buffer_append(&self->view, self->undecoded.data, self->undecoded.length);
        self->undecoded.length = 0;
        byte_buffer_append(&self->view, more.data, more.length);
    } else {
        byte_buffer_append(&self->undecoded, more.data, more.length);
        convert(self, self->is_final);
    }
    if (byte_buffer_reserve(&self->view, 0) == NULL || self->undecoded.failed) {
        return READ_NO_MEMORY;
    }
    self->at = self->view.data;
    self->end = self->view.data + self->view.length;
    self->passed += self->view.length - kept;
    return READ_ON;
}

void decoder_feed(decoder *self, lis_text piece, bool is_last)
{
    self->piece = piece.length > 0 ? piece : (lis_text){"", 0};
    self->piece_is_last = is_last;
}

read_status decoder_extend(decoder *self, lis_error *error)
{
    if (self->piece.length == 0 && !self->piece_is_last) {
        return READ_NEEDS_INPUT;
    }
    if (self->end - self->at > DECODER_LIMIT) {
        fault(error,
              "the row or value at byte %llu is longer than %d bytes; is a closing quote missing?",
              (unsigned long long)decoder_position(self), DECODER_LIMIT);
        return READ_REFUSED;
    }
    read_status status = self->knows_encoding ? READ_ON : learn_encoding(self, error);
    if (status != READ_ON) {
        return status;
    }
    lis_text more = take_from_piece(self, DECODER_STEP);
    self->is_final = self->piece_is_last && self->piece.length == 0;
    if (!self->is_borrowed) {
        return copy_to_view(self, more);
    }
    self->end = end_of(more);
    self->passed += more.length;
    return READ_ON;
}

uint64_t decoder_position(const decoder *self)
{
    return self->passed - (uint64_t)(self->end - self->at) + 1;
}

void decoder_free(decoder *self)
{
    if (self->unit > 1) {
        iconv_close(self->converter);
    }
    byte_buffer_free(&self->undecoded);
    byte_buffer_free(&self->view);
    *self = (decoder){0};
}
