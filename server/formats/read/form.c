/* The batch is the form's one part that is a file or holds addresses. Other fields, such as a
 * submit button, are skipped, unless one could change the answer. */
#include "base/characters.h"
#include "base/fault.h"
#include "formats/read/mentions.h"
#include "formats/read/wrapper.h"

#include <stdlib.h>
#include <string.h>

enum {
    MAX_BOUNDARY_LINE = 128, /* RFC 2046 allows 70 bytes of boundary */
    MAX_PART_HEAD = 8 * 1024,
    MAX_SKIPPED_FIELD = 1024
};

typedef enum form_stage { FORM_AT_START, FORM_AT_PART, FORM_IN_BATCH, FORM_CLOSED } form_stage;

typedef struct form {
    form_stage stage;
    char separator[MAX_BOUNDARY_LINE + 1]; /* a line feed, two dashes and the boundary */
    size_t separator_length;
    bool has_file; /* if only an empty one */
    bool has_batch;
    excerpt batch_name;
} form;

/* Some clients put a line end before the first boundary. */
static lis_text from_first_boundary(lis_text text)
{
    for (int i = 0; i < 2 && text.length > 0 && is_line_end(text.data[0]); i++) {
        text = text_after(text, 1);
    }
    return text;
}

static recognition recognise(lis_text start)
{
    const lis_text text = from_first_boundary(start);
    if (text.length > 0 && memcmp(text.data, "--", text.length < 2 ? text.length : 2) != 0) {
        return NOT_RECOGNISED;
    }
    const char *line_end = find_byte(text_up_to(text, MAX_BOUNDARY_LINE), '\n');
    if (line_end == NULL) {
        return text.length < MAX_BOUNDARY_LINE ? TOO_SHORT_TO_TELL : NOT_RECOGNISED;
    }
    const lis_text head = text_between(line_end + 1, end_of(text));
    return head.length < strlen("content-") ? TOO_SHORT_TO_TELL
           : starts_with(head, "content-")  ? RECOGNISED
                                            : NOT_RECOGNISED;
}

static void *open_form(void)
{
    return calloc(1, sizeof(form));
}

static void take_boundary(form *self, lis_text *packed)
{
    const lis_text text = from_first_boundary(*packed);
    const lis_text line = without_space(text_between(text.data, find_byte(text, '\n')));
    self->separator[0] = '\n';
    memcpy(self->separator + 1, line.data, line.length);
    self->separator_length = 1 + line.length;
    *packed = text_after(text, line.length);
    self->stage = FORM_AT_PART;
}

static const char *find_separator(const form *self, lis_text text)
{
    return memmem(text.data, text.length, self->separator, self->separator_length);
}

/* The line end before a boundary is no part of the content. */
static lis_text content_before(const char *start, const char *separator)
{
    return separator <= start ? (lis_text){start, 0}
                              : text_between(start, separator - (separator[-1] == '\r'));
}

typedef struct part {
    lis_text name;
    bool is_file;
    lis_text encoding; /* empty unless the content is encoded */
    const char *content;
} part;

static void read_disposition(lis_text value, part *found)
{
    while (value.length > 0) {
        lis_text parameter = take_until(&value, ';');
        const lis_text key = without_space(take_until(&parameter, '='));
        found->is_file = found->is_file || starts_with(key, "filename");
        if (is_word(key, "name")) {
            found->name = without_quotes(without_space(parameter));
        }
    }
}

/* `text` starts with the rest of a boundary's line. False when it ends before the head does. */
static bool read_head(lis_text text, part *found)
{
    take_until(&text, '\n');
    while (find_byte(text, '\n') != NULL) {
        lis_text value = without_space(take_until(&text, '\n'));
        if (value.length == 0) {
            found->content = text.data;
            return true;
        }
        const lis_text header = take_until(&value, ':');
        value = without_space(value);
        if (is_word(header, "content-disposition")) {
            read_disposition(value, found);
        } else if (is_word(header, "content-transfer-encoding") && !is_word(value, "binary") &&
                   !is_word(value, "8bit") && !is_word(value, "7bit")) {
            found->encoding = value;
        }
    }
    return false;
}

static bool is_parameter(lis_text name)
{
    static const char *const parameters[] = {"column",  "format", "keep",       "summary",
                                             "explain", "verify", "deadline_ms"};
    for (size_t i = 0; i < sizeof parameters / sizeof *parameters; i++) {
        if (is_word(name, parameters[i])) {
            return true;
        }
    }
    return false;
}

/* `start` is the part's content, or more of it than a skipped field may have. */
static bool judge_part(form *self, const part *next, lis_text start, lis_error *error)
{
    const excerpt name = excerpt_of(next->name);
    self->has_file = self->has_file || next->is_file;
    if (start.length == 0) {
        return true;
    }
    if (!next->is_file && is_parameter(next->name)) {
        return fault(error, "the form has a field \"%s\"; put it in the URL instead, as ?%s=...",
                     name.text, name.text);
    }
    if (next->encoding.length > 0) {
        return fault(error, "the form's part \"%s\" is encoded as %s; send it as it is", name.text,
                     excerpt_of(next->encoding).text);
    }
    if (!next->is_file && start.length <= MAX_SKIPPED_FIELD && mentions_in(start).count == 0) {
        return true;
    }
    if (self->has_batch) {
        return fault(error,
                     "the form's parts \"%s\" and \"%s\" could both hold the batch; send one file "
                     "a request",
                     self->batch_name.text, name.text);
    }
    self->has_batch = true;
    self->batch_name = name;
    self->stage = FORM_IN_BATCH;
    return true;
}

/* From just after a boundary. Skips a field, or stops where the batch starts. */
static read_status start_part(form *self, lis_text *packed, lis_error *error)
{
    if (starts_with(*packed, "--")) {
        self->stage = FORM_CLOSED;
        return self->has_batch || self->has_file ||
                       fault(error, "the form has no file; with curl, send one as -F file=@FILE")
                   ? READ_ON
                   : READ_REFUSED;
    }
    part next = {.name = {"", 0}};
    if (!read_head(text_up_to(*packed, MAX_PART_HEAD), &next)) {
        if (packed->length < MAX_PART_HEAD) {
            return READ_NEEDS_INPUT;
        }
        fault(error, "a part of the form has over %d bytes of headers", MAX_PART_HEAD);
        return READ_REFUSED;
    }
    /* A part with no content may share its head's last line feed with the next boundary. */
    const size_t enough = MAX_SKIPPED_FIELD + strlen("\n\r") + self->separator_length;
    const lis_text ahead = text_up_to(text_between(next.content - 1, end_of(*packed)), enough);
    const char *separator = find_separator(self, ahead);
    if (separator == NULL && ahead.length < enough) {
        return READ_NEEDS_INPUT;
    }
    const lis_text start =
        separator != NULL ? content_before(next.content, separator) : text_after(ahead, 1);
    if (!judge_part(self, &next, start, error)) {
        return READ_REFUSED;
    }
    const bool is_skipped = self->stage == FORM_AT_PART && separator != NULL;
    *packed = text_between(is_skipped ? separator + self->separator_length : next.content,
                           end_of(*packed));
    return READ_ON;
}

static read_status pass_batch(form *self, lis_text *packed, byte_buffer *out)
{
    const char *separator = find_separator(self, *packed);
    if (separator != NULL) {
        const lis_text content = content_before(packed->data, separator);
        byte_buffer_append(out, content.data, content.length);
        *packed = text_between(separator + self->separator_length, end_of(*packed));
        self->stage = FORM_AT_PART;
        return READ_ON;
    }
    /* The last bytes are held back, as they may start a boundary. */
    if (packed->length <= self->separator_length) {
        return READ_NEEDS_INPUT;
    }
    const size_t sure = packed->length - self->separator_length;
    byte_buffer_append(out, packed->data, sure);
    *packed = text_after(*packed, sure);
    return READ_ON;
}

static read_status unpack(void *state, lis_text *packed, bool is_last, byte_buffer *out,
                          lis_error *error)
{
    form *self = state;
    if (self->stage == FORM_AT_START) {
        take_boundary(self, packed);
    }
    read_status status = READ_ON;
    while (status == READ_ON && self->stage == FORM_AT_PART) {
        status = start_part(self, packed, error);
    }
    if (status == READ_ON && self->stage == FORM_CLOSED) {
        *packed = text_after(*packed, packed->length);
        return is_last ? READ_ENDED : READ_NEEDS_INPUT;
    }
    if (status == READ_ON) {
        status = pass_batch(self, packed, out);
    }
    if (status == READ_NEEDS_INPUT && is_last) {
        fault(error, "the multipart form ends before its closing boundary");
        return READ_REFUSED;
    }
    return status;
}

const wrapper_kind form_wrapper = {recognise, open_form, unpack, free};
