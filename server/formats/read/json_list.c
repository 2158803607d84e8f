#include "formats/read/json_list.h"

#include "base/characters.h"
#include "base/fault.h"
#include "formats/read/members.h"
#include "formats/read/objects.h"
#include "formats/read/plain.h"

#include <stdlib.h>
#include <string.h>
#include <yajl/yajl_parse.h>

struct json_list {
    yajl_handle parser;
    unsigned depth;
    unsigned list_depth; /* while inside the list, else 0 */
    bool after_key;      /* the next value is that of "addresses" */
    bool has_list;
    bool after_comma;   /* in a list of strings, with an element due */
    size_t strings;     /* in the list so far */
    size_t rows;        /* objects that were read as rows */
    unsigned row_depth; /* while inside such an object, else 0 */
    members row;
    objects table;
    read_status outcome; /* what to return once the objects held have given their entries */
    byte_buffer padded;

    /* For the callbacks, while a token is parsed. */
    lis_text token;
    entries *found;
    lis_error *error;
};

/* Judges a value that is neither an entry nor part of a row. */
static int on_other_value(json_list *self, const char *kind)
{
    if (self->list_depth != 0) {
        return fault(self->error, "element %zu of the JSON array is %s, not %s",
                     self->strings + self->rows + 1, kind,
                     self->rows > 0 ? "an object" : "a string");
    }
    if (self->after_key) {
        return fault(self->error, "\"addresses\" is %s, not an array of strings", kind);
    }
    return true;
}

static int on_scalar(json_list *self, lis_text value, bool is_string, const char *kind)
{
    if (self->row_depth == 0) {
        return on_other_value(self, kind);
    }
    members_on_value(&self->row, value, is_string);
    return true;
}

static int on_null(void *context)
{
    return on_scalar(context, text_in("null"), false, "null");
}

static int on_boolean(void *context, int value)
{
    const char *word = value ? "true" : "false";
    return on_scalar(context, text_in(word), false, word);
}

static int on_number(void *context, const char *text, size_t length)
{
    return on_scalar(context, (lis_text){text, length}, false, "a number");
}

static int on_string(void *context, const unsigned char *text, size_t length)
{
    json_list *self = context;
    const lis_text value = {(const char *)text, length};
    if (self->list_depth == 0 || self->row_depth != 0 || self->rows > 0) {
        return on_scalar(self, value, true, "a string");
    }
    entries *found = self->found;
    const lis_text in_view = without_quotes(self->token);
    if (find_byte(in_view, '\\') != NULL) {
        entries_add_copy(found, value);
    } else {
        found->items[found->count++] = in_view;
    }
    self->strings++;
    return true;
}

/* The first object is taken for a row until it shows the key "addresses". */
static int on_key(void *context, const unsigned char *text, size_t length)
{
    json_list *self = context;
    const lis_text key = {(const char *)text, length};
    self->after_key = self->depth == 1 && (self->has_list || self->rows == 0) &&
                      same_bytes(key, text_in("addresses"));
    if (self->after_key) {
        if (self->has_list) {
            return fault(self->error, "the JSON object has \"addresses\" twice");
        }
        objects_drop_row(&self->table);
        members_free(&self->row);
        self->row_depth = 0;
    } else if (self->row_depth != 0) {
        members_on_key(&self->row, key);
    }
    return true;
}

static int descend(json_list *self, char bracket, const char *kind)
{
    if (self->row_depth == 0 && !on_other_value(self, kind)) {
        return false;
    }
    if (++self->depth > MAX_JSON_DEPTH) {
        return fault(self->error, "the JSON is nested more than %d deep", MAX_JSON_DEPTH);
    }
    if (self->row_depth != 0) {
        members_on_open(&self->row, bracket);
    }
    return true;
}

static int on_object(void *context)
{
    json_list *self = context;
    const bool is_row = self->depth == 0 || (self->depth == self->list_depth && self->strings == 0);
    if (!is_row) {
        return descend(self, '{', "an object");
    }
    self->row_depth = ++self->depth;
    members_begin(&self->row, objects_begin_row(&self->table));
    return true;
}

static int on_array(void *context)
{
    json_list *self = context;
    if (self->depth > 0 && !self->after_key) {
        return descend(self, '[', "an array");
    }
    self->list_depth = ++self->depth;
    self->after_key = false;
    self->has_list = true;
    return true;
}

static int end_row(json_list *self)
{
    self->row_depth = 0;
    if (self->row.is_too_long) {
        return fault(self->error,
                     "JSON object %zu has no \"addresses\" array, and is too long for a row",
                     self->rows + 1);
    }
    self->rows++;
    objects_end_row(&self->table);
    return true;
}

static int ascend(json_list *self, char bracket)
{
    const unsigned depth = self->depth--;
    if (self->row_depth == depth) {
        return end_row(self);
    }
    if (self->row_depth != 0) {
        members_on_close(&self->row, bracket);
    } else {
        self->list_depth = 0;
    }
    return true;
}

static int on_object_end(void *context)
{
    return ascend(context, '}');
}

static int on_array_end(void *context)
{
    return ascend(context, ']');
}

json_list *json_list_new(const read_options *options)
{
    static const yajl_callbacks callbacks = {
        .yajl_null = on_null,
        .yajl_boolean = on_boolean,
        .yajl_number = on_number,
        .yajl_string = on_string,
        .yajl_start_map = on_object,
        .yajl_map_key = on_key,
        .yajl_end_map = on_object_end,
        .yajl_start_array = on_array,
        .yajl_end_array = on_array_end,
    };
    json_list *self = calloc(1, sizeof *self);
    if (self != NULL) {
        self->table.options = *options;
        self->parser = yajl_alloc(&callbacks, NULL, self);
        yajl_config(self->parser, yajl_allow_multiple_values, 1);
    }
    return self;
}

void json_list_free(json_list *self)
{
    if (self != NULL) {
        yajl_free(self->parser);
        members_free(&self->row);
        objects_free(&self->table);
        byte_buffer_free(&self->padded);
        free(self);
    }
}

/* The end of the string that starts the view, or else of all up to the next string, comma, line
 * or closing bracket. So a token gives at most one entry. NULL when the view may hold only a part
 * of it. */
static const char *token_end(const decoder *input)
{
    const bool is_string = *input->at == '"';
    for (const char *at = input->at + is_string; at < input->end; at++) {
        if (*at == '"') {
            return at + is_string;
        }
        if (!is_string && (*at == ',' || *at == '}' || *at == ']' || is_line_end(*at))) {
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
    self->after_comma = self->list_depth != 0 && self->strings > 0 && self->token.data[0] == ',';
    return members_failed(&self->row) ? READ_NO_MEMORY : READ_ON;
}

static read_status finish(json_list *self)
{
    if (self->depth > 0) {
        fault(self->error, "malformed JSON: it ends before its closing bracket");
        return READ_REFUSED;
    }
    return READ_ENDED;
}

/* Takes a run of plain strings, or else one token. */
static read_status read_on(json_list *self, decoder *input)
{
    entries *found = self->found;
    if (self->after_comma) {
        const size_t taken = take_plain_strings(&input->at, input->end, found->items + found->count,
                                                entries_room(found));
        found->count += taken;
        self->strings += taken;
        if (entries_room(found) == 0) {
            return READ_ON;
        }
    }
    while (input->at < input->end &&
           (*input->at == ' ' || *input->at == '\t' || is_line_end(*input->at))) {
        input->at++;
    }
    if (input->at == input->end) {
        return input->is_final ? finish(self) : READ_NEEDS_INPUT;
    }
    if (self->depth == 0 && (self->has_list || (self->rows > 0 && *input->at != '{'))) {
        fault(self->error, "malformed JSON at byte %llu: more follows its end",
              (unsigned long long)decoder_position(input));
        return READ_REFUSED;
    }
    const char *end = token_end(input);
    if (end == NULL) {
        return READ_NEEDS_INPUT;
    }
    self->token = text_between(input->at, end);
    return parse_token(self, input);
}

bool json_list_is_sampling(const json_list *self)
{
    return self->table.held_rows > 0 && !self->table.has_column;
}

/* Ends the sample if `status`, that of the last read, is a reason to. */
static read_status consider_sample(json_list *self, read_status status, bool has_paused,
                                   refusal *error)
{
    objects *table = &self->table;
    if (status == READ_ENDED || status == READ_REFUSED) {
        /* The objects before a fault still give their entries. */
        refusal lesser = {0};
        const bool is_lone = self->rows == 1 && !self->has_list;
        const read_status choice =
            objects_choose(table, is_lone ? SAMPLE_IS_ONE_OBJECT : SAMPLE_IS_ALL, self->found,
                           status == READ_ENDED ? error : &lesser);
        self->outcome = status;
        return choice;
    }
    if (status == READ_NEEDS_INPUT && has_paused) {
        return objects_choose(table, SAMPLE_HAS_PAUSED, self->found, error);
    }
    return status == READ_ON && objects_fill_sample(table)
               ? objects_choose(table, SAMPLE_IS_FULL, self->found, error)
               : status;
}

read_status json_list_read(json_list *self, decoder *input, bool has_paused, entries *found,
                           refusal *error)
{
    self->found = found;
    self->error = &error->cause;
    for (;;) {
        read_status status = objects_take(&self->table, found, error);
        if (status != READ_ON || entries_room(found) == 0) {
            return status;
        }
        if (self->outcome != READ_ON) {
            return self->outcome;
        }
        status = read_on(self, input);
        if (json_list_is_sampling(self)) {
            status = consider_sample(self, status, has_paused, error);
        }
        if (status != READ_ON) {
            return status;
        }
    }
}
