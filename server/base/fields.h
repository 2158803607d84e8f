/* Named values in order, such as a row's cells or an object's members. All texts are copied.
 *
 * All zero is an empty list. A text that was handed out is valid until the list next changes. A
 * failed allocation sticks, and shows in fields_failed. The owner calls the free function. */
#ifndef LISFIND_BASE_FIELDS_H
#define LISFIND_BASE_FIELDS_H

#include "base/byte_buffer.h"
#include "lisfind.h"

typedef struct field {
    lis_text name;
    lis_text value;
    bool is_json; /* the value is a JSON number, boolean, null or array, and not text */
} field;

typedef struct fields {
    size_t count;
    byte_buffer texts;
    byte_buffer places;
} fields;

void fields_add(fields *self, field next);
/* Appends to the value of the last field. */
void fields_extend(fields *self, lis_text more);
field fields_at(const fields *self, size_t index);
void fields_clear(fields *self);
bool fields_failed(const fields *self);
void fields_free(fields *self);

/* Fields with each name once, found by hash. */
typedef struct name_set {
    fields list;
    byte_buffer slots;
} name_set;

/* Each returns the name's number from 1. That is 0 if it is absent, or when out of memory. */
size_t name_set_find(const name_set *self, lis_text name);
size_t name_set_add(name_set *self, field next); /* unless its name is there */
void name_set_free(name_set *self);

#endif
