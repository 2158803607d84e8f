/* JSON objects as the rows of a table, whose header is their keys in the order first seen.
 *
 * Objects are held until a sample of them has shown the column. Start with {.options = ...}. The
 * owner calls objects_free. */
#ifndef LISFIND_FORMATS_READ_OBJECTS_H
#define LISFIND_FORMATS_READ_OBJECTS_H

#include "formats/read/columns.h"
#include "formats/read/entries.h"
#include "formats/read/status.h"

typedef struct objects {
    read_options options;
    fields held;
    byte_buffer ends; /* for each whole object held, a size_t: the count of fields up to its end */
    bool is_in_row;
    size_t held_rows;
    size_t next_row; /* of those, the first that gave no entry yet */
    uint64_t rows_taken;

    bool has_column;
    name_set names;
    survey seen;
    column_choice column;
    byte_buffer order; /* for each column, a size_t: where the current object has it */
} objects;

typedef enum sample_end {
    SAMPLE_IS_FULL,
    SAMPLE_HAS_PAUSED,
    SAMPLE_IS_ALL,
    SAMPLE_IS_ONE_OBJECT /* the whole input is one object, which may be a list's wrapper */
} sample_end;

/* Returns the list to which the owner appends the object's members. */
fields *objects_begin_row(objects *self);
/* For a first object that turns out to be no row. */
void objects_drop_row(objects *self);
void objects_end_row(objects *self);
bool objects_fill_sample(const objects *self);
/* Chooses the column. After a pause it may return READ_NEEDS_INPUT instead. */
read_status objects_choose(objects *self, sample_end why, entries *found, refusal *error);
/* Once the column is chosen, adds the entries of the objects held, as far as there is room. */
read_status objects_take(objects *self, entries *found, refusal *error);
void objects_free(objects *self);

#endif
