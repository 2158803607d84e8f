#include "formats/read/members.h"

#include "base/characters.h"
#include "base/escape.h"

#include <string.h>

static size_t size_of(const fields *list)
{
    return list->texts.length + list->places.length;
}

void members_begin(members *self, fields *out)
{
    self->out = out;
    self->first_byte = size_of(out);
    self->is_too_long = false;
    self->depth = self->array_depth = 0;
}

static bool takes_more(members *self)
{
    const size_t size =
        size_of(self->out) - self->first_byte + self->path.length + self->array.length;
    self->is_too_long = self->is_too_long || size > MAX_OBJECT_BYTES;
    return !self->is_too_long && !members_failed(self);
}

static void separate_in_array(byte_buffer *array)
{
    if (array->length > 0 && strchr("[{:", array->data[array->length - 1]) == NULL) {
        byte_buffer_append_string(array, ",");
    }
}

void members_on_key(members *self, lis_text key)
{
    if (!takes_more(self)) {
        return;
    }
    if (self->array_depth > 0) {
        members_on_value(self, key, true);
        byte_buffer_append_string(&self->array, ":");
        return;
    }
    self->path.length = self->path_lengths[self->depth];
    byte_buffer_append(&self->path, ".", self->depth > 0);
    byte_buffer_append(&self->path, key.data, key.length);
}

void members_on_value(members *self, lis_text value, bool is_string)
{
    if (!takes_more(self)) {
        return;
    }
    if (self->array_depth == 0) {
        fields_add(self->out, (field){text_of_buffer(&self->path), value, !is_string});
        return;
    }
    separate_in_array(&self->array);
    if (is_string) {
        write_json_string(&self->array, value.data, value.length);
    } else {
        byte_buffer_append(&self->array, value.data, value.length);
    }
}

void members_on_open(members *self, char bracket)
{
    if (!takes_more(self)) {
        return;
    }
    if (self->array_depth == 0 && bracket == '{') {
        self->path_lengths[++self->depth] = self->path.length;
        return;
    }
    self->array_depth++;
    separate_in_array(&self->array);
    byte_buffer_append(&self->array, &bracket, 1);
}

void members_on_close(members *self, char bracket)
{
    if (!takes_more(self)) {
        return;
    }
    if (self->array_depth == 0) {
        self->depth--;
        return;
    }
    byte_buffer_append(&self->array, &bracket, 1);
    if (--self->array_depth == 0) {
        members_on_value(self, text_of_buffer(&self->array), false);
        self->array.length = 0;
    }
}

bool members_failed(const members *self)
{
    return self->path.failed || self->array.failed;
}

void members_free(members *self)
{
    byte_buffer_free(&self->path);
    byte_buffer_free(&self->array);
}
