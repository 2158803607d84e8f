/* The members of a JSON object as fields, built from a parser's events. A nested object's members
 * are named by their path, as "source.ip". An array is one field, whose value is its JSON.
 *
 * The owner calls members_begin for each object, and members_free at last. */
#ifndef LISFIND_FORMATS_READ_MEMBERS_H
#define LISFIND_FORMATS_READ_MEMBERS_H

#include "base/fields.h"

enum { MAX_JSON_DEPTH = 64, MAX_OBJECT_BYTES = 1024 * 1024 };

typedef struct members {
    fields *out;
    size_t first_byte; /* of this object, in `out` */
    bool is_too_long;  /* and no more was added */
    unsigned depth;    /* of objects inside this one, outside arrays */
    size_t path_lengths[MAX_JSON_DEPTH + 1];
    byte_buffer path;
    unsigned array_depth; /* of brackets and braces, from the outermost array */
    byte_buffer array;
} members;

/* After the object's opening brace. Its closing brace is no event. */
void members_begin(members *self, fields *out);
void members_on_key(members *self, lis_text key);
void members_on_value(members *self, lis_text value, bool is_string);
void members_on_open(members *self, char bracket);
void members_on_close(members *self, char bracket);
bool members_failed(const members *self);
void members_free(members *self);

#endif
