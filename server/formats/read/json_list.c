#include "formats/read/json_list.h"

#include "base/characters.h"
#include "base/fault.h"
#include "formats/read/plain.h"

#include <stdlib.h>
#include <string.h>
#include <yajl/yajl_parse.h>

enum { DEPTH_LIMIT = 64 };

struct json_list {
    yajl_handle parser;
    unsigned depth;
    unsigned list_depth; /* while inside the list, else 0 */
    bool after_key;      /* the next value is that of "addresses" */
    bool has_list;
    bool after_comma; /* in the list, with an element due */
    size_t count;
    byte_buffer padded;

    /* For the callbacks, while a token is parsed. */
    lis_text token;
    entries *found;
    lis_error *error;
};

/* Judges a value that is neither the list nor one of its strings. */
static int on_other_value(json_list *self, const char *kind)
{
    if (self->list_depth != 0) {
        return fault(self->error, "element %zu of the JSON array is %s, not a string",
                     self->count + 1, kind);
    }
    if (self->after_key) {
        return fault(self->error, "\"addresses\" is %s, not an array of strings", kind);
    }
    return true;
}

static int on_null(void *context)
{
    return on_other_value(context, "null");
}

static int on_boolean(void *context, int value)
{
    return on_other_value(context, value ? "true" : "false");
}

static int on_number(void *context, const char *text, size_t length)
{
    (void)text;
    (void)length;
    return on_other_value(context, "a number");
}

static int on_string(void *context, const unsigned char *text, size_t length)
{
    json_list *self = context;
    if (self->list_depth == 0) {
        return on_other_value(self, "a string");
    }
    entries *found = self->found;
    lis_text entry = text_between(self->token.data + 1, end_of(self->token) - 1);
    if (memchr(entry.data, '\\', entry.length) != NULL) {
        byte_buffer_append(&found->unescaped, text, length);
        entry = (lis_text){found->unescaped.data, found->unescaped.length};
    }
    found->items[found->count++] = entry;
    self->count++;
    return true;
}

static int on_key(void *context, const unsigned char *text, size_t length)
{
    static const char key[] = "addresses";
    json_list *self = context;
    self->after_key = self->depth == 1 && length == strlen(key) && memcmp(text, key, length) == 0;
    return !(self->after_key && self->has_list) ||
           fault(self->error, "the JSON object has \"addresses\" twice");
}

static int descend(json_list *self, const char *kind)
{
    return on_other_value(self, kind) &&
           (++self->depth <= DEPTH_LIMIT ||
            fault(self->error, "the JSON is nested more than %d deep", DEPTH_LIMIT));
}

static int on_object(void *context)
{
    return descend(context, "an object");
}

static int on_array(void *context)
{
    json_list *self = context;
    if (self->depth > 0 && !self->after_key) {
        return descend(self, "an array");
    }
    self->list_depth = ++self->depth;
    self->after_key = false;
    self->has_list = true;
    return true;
}

static int on_close(void *context)
{
    json_list *self = context;
    self->list_depth = 0;
    return --self->depth > 0 || self->has_list ||
           fault(self->error, "the JSON object has no \"addresses\" array");
}

json_list *json_list_new(void)
{
    static const yajl_callbacks callbacks = {
        .yajl_null = on_null,
        .yajl_boolean = on_boolean,
        .yajl_number = on_number,
        .yajl_string = on_string,
        .yajl_start_map = on_object,
        .yajl_map_key = on_key,
        .yajl_end_map = on_close,
        .yajl_start_array = on_array,
        .yajl_end_array = on_close,
    };
    json_list *self = calloc(1, sizeof *self);
    if (self != NULL) {
        self->parser = yajl_alloc(&callbacks, NULL, self);
    }
    return self;
}

void json_list_free(json_list *self)
{
    if (self != NULL) {
        yajl_free(self->parser);
        byte_buffer_free(&self->padded);
        free(self);
    }
}

/* The end of the string that starts the view, or else of all up to the next string, comma or
 * line. NULL when the view may hold only a part of it. */
static const char *token_end(const decoder *input)
{
    const bool is_string = *input->at == '"';
    for (const char *at = input->at + is_string; at < input->end; at++) {
        if (*at == '"') {
            return at + is_string;
        }
        if (!is_string && (*at == ',' || is_line_end(*at))) {
            return at + 1;
        }
        if (is_string && *at == '\\' && at + 1 < input->end) {
            at++;
        }
    }
    return input->is_final ? input->end : NULL;
}

static read_status refuse_grammar(json_list *self, const decoder *input)
{
    unsigned char *report = yajl_get_error(self->parser, 0, NULL, 0);
    const char *colon = strchr((const char *)report, ':');
    const char *cause = colon != NULL ? colon + 2 : (const char *)report;
    fault(self->error, "malformed JSON at byte %llu, near '%s': %.*s",
          (unsigned long long)decoder_position(input), excerpt_of(self->token).text,
          (int)strcspn(cause, ".\n"), cause);
    yajl_free_error(self->parser, report);
    return READ_REFUSED;
}

static read_status parse_token(json_list *self, decoder *input)
{
    /* After half a surrogate pair at a string's end, yajl 2.1 reads on past the quote. */
    static const char padding[8] = {0};
    self->padded.length = 0;
    byte_buffer_append(&self->padded, self->token.data, self->token.length);
    byte_buffer_append(&self->padded, padding, sizeof padding);
    if (self->padded.failed) {
        return READ_NO_MEMORY;
    }
    const yajl_status status =
        yajl_parse(self->parser, (const unsigned char *)self->padded.data, self->token.length);
    if (status != yajl_status_ok) {
        return status == yajl_status_error ? refuse_grammar(self, input) : READ_REFUSED;
    }
    input->at = end_of(self->token);
    self->after_comma = self->list_depth != 0 && self->token.data[0] == ',';
    return READ_ON;
}

read_status json_list_read(json_list *self, decoder *input, entries *found, lis_error *error)
{
    self->found = found;
    self->error = error;
    read_status status = READ_ON;
    while (status == READ_ON) {
        if (self->after_comma) {
            size_t taken = take_plain_strings(&input->at, input->end, found->items + found->count,
                                              entries_room(found));
            found->count += taken;
            self->count += taken;
        }
        if (entries_room(found) == 0) {
            return READ_ON;
        }
        while (input->at < input->end &&
               (*input->at == ' ' || *input->at == '\t' || is_line_end(*input->at))) {
            input->at++;
        }
        if (input->at == input->end) {
            break;
        }
        if (self->depth == 0 && self->has_list) {
            fault(error, "malformed JSON at byte %llu: more follows its end",
                  (unsigned long long)decoder_position(input));
            return READ_REFUSED;
        }
        const char *end = token_end(input);
        if (end == NULL) {
            return READ_NEEDS_INPUT;
        }
        self->token = text_between(input->at, end);
        status = parse_token(self, input);
    }
    if (status != READ_ON || !input->is_final) {
        return status != READ_ON ? status : READ_NEEDS_INPUT;
    }
    if (self->depth > 0 || yajl_complete_parse(self->parser) != yajl_status_ok) {
        fault(error, "malformed JSON: it %s",
              self->depth > 0 ? "ends before its closing bracket" : "goes on after its end");
        return READ_REFUSED;
    }
    return READ_ENDED;
}
