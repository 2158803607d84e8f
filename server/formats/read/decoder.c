#include "formats/read/decoder.h"

#include "base/characters.h"
#include "base/fault.h"

#include <errno.h>
#include <string.h>

enum { SIGNATURE_LENGTH = 4, TAR_MAGIC_OFFSET = 257, TAR_MAGIC_END = TAR_MAGIC_OFFSET + 5 };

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
    {"\x28\xB5\x2F\xFD", 4, 0, 0, "compressed with zstd; unpack it, or use gzip"},
    {"\xFD\x37zX", 4, 0, 0, "compressed with xz; unpack it, or use gzip"},
    {"BZh9", 4, 0, 0, "compressed with bzip2; unpack it, or use gzip"},
    {"7z\xBC\xAF", 4, 0, 0, "a 7-Zip archive; unpack it, or use gzip"},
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

/* ---- Wrappers ---- */

/* Appends a bounded amount of what comes out of the first `depth` wrappers. */
static read_status pull(decoder *self, size_t depth, byte_buffer *out, lis_error *error)
{
    if (depth == 0) {
        const lis_text more = take_from_piece(self, DECODER_STEP);
        byte_buffer_append(out, more.data, more.length);
        return self->piece_is_last && self->piece.length == 0 ? READ_ENDED
               : more.length > 0                              ? READ_ON
                                                              : READ_NEEDS_INPUT;
    }
    wrapper *inner = &self->wrappers[depth - 1];
    if (inner->wants_more) {
        byte_buffer_drop(&inner->packed, inner->used);
        inner->used = 0;
        const read_status status = pull(self, depth - 1, &inner->packed, error);
        if (inner->packed.failed || (status != READ_ON && status != READ_ENDED)) {
            return inner->packed.failed ? READ_NO_MEMORY : status;
        }
        inner->has_all = status == READ_ENDED;
    }
    lis_text packed = {inner->packed.data + inner->used, inner->packed.length - inner->used};
    const size_t before = out->length;
    const read_status status =
        inner->kind->unpack(inner->state, &packed, inner->has_all, out, error);
    inner->used = inner->packed.length - packed.length;
    inner->unpacked += out->length - before;
    if (self->max_unpacked != 0 && inner->unpacked > self->max_unpacked) {
        fault(error, "the input unpacks to more than %llu bytes",
              (unsigned long long)self->max_unpacked);
        self->is_too_large = true;
        return READ_REFUSED;
    }
    inner->wants_more = status == READ_NEEDS_INPUT;
    return inner->wants_more ? READ_ON : status;
}

static read_status pull_unpacked(decoder *self, byte_buffer *out, lis_error *error)
{
    const read_status status = pull(self, self->wrapper_count, out, error);
    self->is_drained = status == READ_ENDED;
    return out->failed ? READ_NO_MEMORY : self->is_drained ? READ_ON : status;
}

static recognition recognise_wrapper(lis_text start, const wrapper_kind **kind)
{
    *kind = &gzip_wrapper;
    if (gzip_wrapper.recognise(start) == NOT_RECOGNISED) {
        *kind = &form_wrapper;
    }
    return (*kind)->recognise(start);
}

/* What was read so far becomes the new wrapper's input. */
static read_status add_wrapper(decoder *self, const wrapper_kind *kind, lis_error *error)
{
    if (self->wrapper_count == MAX_WRAPPERS) {
        fault(error, "the input is packed more than %d times over", MAX_WRAPPERS);
        return READ_REFUSED;
    }
    void *state = kind->open();
    if (state == NULL) {
        return READ_NO_MEMORY;
    }
    self->wrappers[self->wrapper_count++] = (wrapper){
        .kind = kind, .state = state, .packed = self->undecoded, .has_all = self->is_drained};
    self->undecoded = (byte_buffer){0};
    self->is_drained = false;
    return READ_ON;
}

/* ---- The encoding ---- */

/* A tar archive starts with a file's name, and shows what it is only further on. */
static recognition recognise_tar(lis_text start)
{
    const lis_text head = text_up_to(start, TAR_MAGIC_END);
    if (has_line_end(head) || find_byte(head, '"') != NULL) {
        return NOT_RECOGNISED;
    }
    return start.length < TAR_MAGIC_END                                ? TOO_SHORT_TO_TELL
           : starts_with(text_after(start, TAR_MAGIC_OFFSET), "ustar") ? RECOGNISED
                                                                       : NOT_RECOGNISED;
}

/* UTF-8 that is all in the piece can be read where it is. */
static bool borrow_piece(decoder *self)
{
    const struct signature *signature = signature_of(self->piece);
    const wrapper_kind *kind = NULL;
    if (self->taken > 0 || !self->piece_is_last || signature->unit != 1 ||
        recognise_wrapper(self->piece, &kind) == RECOGNISED ||
        recognise_tar(self->piece) == RECOGNISED) {
        return false;
    }
    take_from_piece(self, signature->mark_length);
    self->at = self->end = self->piece.data;
    self->unit = 1;
    self->knows_encoding = true;
    self->is_borrowed = true;
    return true;
}

/* Looks at the bytes read so far, and may find that it needs more. */
static read_status learn_encoding(decoder *self, lis_error *error)
{
    const lis_text start = text_of_buffer(&self->undecoded);
    const wrapper_kind *kind = NULL;
    const recognition as_wrapper = recognise_wrapper(start, &kind);
    if (as_wrapper == RECOGNISED) {
        return add_wrapper(self, kind, error);
    }
    const struct signature *signature = signature_of(start);
    const recognition as_tar = recognise_tar(start);
    if (!self->is_drained && (start.length < SIGNATURE_LENGTH || as_wrapper == TOO_SHORT_TO_TELL ||
                              as_tar == TOO_SHORT_TO_TELL)) {
        return READ_ON;
    }
    if (signature->unit == 0 || as_tar == RECOGNISED) {
        fault(error, "the input is %s",
              signature->unit == 0 ? signature->name : "a tar archive; take the file out of it");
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
    byte_buffer_drop(&self->undecoded, signature->mark_length);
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

/* ---- The view ---- */

static read_status fill_view(decoder *self, lis_error *error)
{
    if (self->knows_encoding && self->unit == 1) {
        return pull_unpacked(self, &self->view, error);
    }
    read_status status = pull_unpacked(self, &self->undecoded, error);
    if (status == READ_ON && !self->knows_encoding) {
        status = learn_encoding(self, error);
    }
    if (status == READ_ON && self->unit == 1) {
        byte_buffer_append(&self->view, self->undecoded.data, self->undecoded.length);
        byte_buffer_free(&self->undecoded);
    } else if (status == READ_ON && self->unit > 1) {
        convert(self, self->is_drained);
    }
    return status;
}

static read_status copy_to_view(decoder *self, lis_error *error)
{
    const size_t unread = (size_t)(self->end - self->at);
    byte_buffer_drop(&self->view, self->view.length - unread);
    const read_status status = fill_view(self, error);
    if (byte_buffer_reserve(&self->view, 0) == NULL) {
        return READ_NO_MEMORY;
    }
    self->at = self->view.data;
    self->end = self->view.data + self->view.length;
    self->passed += self->view.length - unread;
    self->is_final = status == READ_ON && self->is_drained;
    return status;
}

void decoder_feed(decoder *self, lis_text piece, bool is_last)
{
    self->piece = piece.length > 0 ? piece : (lis_text){"", 0};
    self->piece_is_last = is_last;
}

read_status decoder_extend(decoder *self, lis_error *error)
{
    if (self->piece.length == 0 && !self->piece_is_last && self->wrapper_count == 0) {
        return READ_NEEDS_INPUT;
    }
    if (self->end - self->at > DECODER_LIMIT) {
        fault(error,
              "the row or value at byte %llu is longer than %d bytes; is a closing quote missing?",
              (unsigned long long)decoder_position(self), DECODER_LIMIT);
        return READ_REFUSED;
    }
    if (!self->is_borrowed && !borrow_piece(self)) {
        return copy_to_view(self, error);
    }
    const lis_text more = take_from_piece(self, DECODER_STEP);
    self->is_final = self->piece.length == 0;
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
    for (size_t i = 0; i < self->wrapper_count; i++) {
        self->wrappers[i].kind->close(self->wrappers[i].state);
        byte_buffer_free(&self->wrappers[i].packed);
    }
    if (self->unit > 1) {
        iconv_close(self->converter);
    }
    byte_buffer_free(&self->undecoded);
    byte_buffer_free(&self->view);
    *self = (decoder){.max_unpacked = self->max_unpacked};
}
