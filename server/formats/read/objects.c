#include "formats/read/objects.h"

#include "base/characters.h"
#include "formats/read/mentions.h"

#include <inttypes.h>
#include <string.h>

/* Fields take several times the room of their JSON. */
enum { MAX_HELD_BYTES = 4 * MAX_SAMPLE_BYTES };

/* The fields of one object, as indexes into those held. */
typedef struct span {
    size_t start;
    size_t end;
} span;

static span span_of(const objects *self, size_t row_index)
{
    const size_t *ends = (const size_t *)(const void *)self->ends.data;
    return (span){row_index == 0 ? 0 : ends[row_index - 1], ends[row_index]};
}

static bool has_failed(const objects *self)
{
    return fields_failed(&self->held) || self->ends.failed || self->seen.columns.failed;
}

static bool is_array(field member)
{
    return member.is_json && member.value.data[0] == '[';
}

static lis_text text_of_member(field member)
{
    return member.is_json && member.value.data[0] == 'n' ? text_up_to(member.value, 0)
                                                         : member.value;
}

fields *objects_begin_row(objects *self)
{
    self->is_in_row = true;
    return &self->held;
}

void objects_drop_row(objects *self)
{
    fields_clear(&self->held);
    self->is_in_row = false;
}

void objects_end_row(objects *self)
{
    byte_buffer_append(&self->ends, &self->held.count, sizeof(size_t));
    self->held_rows += !self->ends.failed;
    self->is_in_row = false;
}

bool objects_fill_sample(const objects *self)
{
    return self->held_rows >= MAX_SAMPLE_ROWS ||
           (!self->is_in_row &&
            self->held.texts.length + self->held.places.length >= MAX_HELD_BYTES);
}

/* ---- The column ---- */

typedef struct signs {
    bool of_entries; /* a value, or a key that names them */
    bool of_list;    /* an array with addresses in it */
} signs;

static bool take_survey(objects *self, signs *found)
{
    const column_kind kind = self->options.kind;
    for (size_t i = 0; i < span_of(self, self->held_rows - 1).end; i++) {
        const field member = fields_at(&self->held, i);
        const size_t number = name_set_add(&self->names, (field){.name = member.name});
        column *each = survey_reach(&self->seen, number);
        if (number == 0) {
            return false;
        }
        if (each != NULL) {
            column_add_cell(each, without_space(text_of_member(member)), kind);
        }
        found->of_list |= is_array(member) && mentions_in(member.value).count > 0;
    }
    column *each = NULL;
    for (size_t i = 1; (each = survey_column(&self->seen, i)) != NULL; i++) {
        each->name = fields_at(&self->names.list, i - 1).name;
        each->has_heading = true;
        found->of_entries |=
            each->content == COLUMN_HAS_VALUES || heading_judge(each->name, kind).fits;
    }
    return !has_failed(self);
}

read_status objects_choose(objects *self, sample_end why, entries *found, refusal *error)
{
    const column_wish wish = column_wish_of(&self->options);
    signs seen = {0};
    if (!take_survey(self, &seen)) {
        return READ_NO_MEMORY;
    }
    const bool is_lone = why == SAMPLE_IS_ONE_OBJECT;
    if (self->seen.count == 0 ||
        (!column_is_wished(&wish) && (!seen.of_entries || (is_lone && seen.of_list)))) {
        if (why == SAMPLE_HAS_PAUSED) {
            return READ_NEEDS_INPUT;
        }
        fault(&error->cause, "%s",
              is_lone ? "the JSON object has no \"addresses\" array"
                      : "no member of the JSON objects holds an address; name one "
                        "with column= or --column");
        return READ_REFUSED;
    }
    if (!columns_choose(&self->seen, &wish, why == SAMPLE_HAS_PAUSED, &self->column, error)) {
        return READ_REFUSED;
    }
    for (size_t i = 0; self->options.keep == KEEP_COLUMNS && i < self->names.list.count; i++) {
        if (i + 1 != self->column.number) {
            fields_add(&found->kept_headings, fields_at(&self->names.list, i));
        }
    }
    self->has_column = true;
    return READ_ON;
}

/* ---- One object ---- */

static column column_named(const objects *self, lis_text name, size_t number)
{
    return (column){.number = number != 0 ? number : self->names.list.count + 1,
                    .name = name,
                    .has_heading = true};
}

/* A key that the sample did not have is judged by its name. */
static bool is_rival(const objects *self, field member, size_t number)
{
    const column *known = survey_column(&self->seen, number);
    const column_kind kind = self->options.kind;
    if (self->options.column != NULL && self->options.column[0] != '\0') {
        return false;
    }
    const bool is_watched = self->column.is_inferred ||
                            (known != NULL ? known->is_watched
                                           : heading_judge(member.name, kind).fits ||
                                                 heading_side(member.name) == SIDE_OF_CALLER);
    return is_watched && looks_like(text_of_member(member), kind);
}

static bool find_entry(const objects *self, span members, lis_text *entry, refusal *error)
{
    const size_t chosen = self->column.number;
    for (size_t i = members.start; i < members.end; i++) {
        const field member = fields_at(&self->held, i);
        const size_t number = name_set_find(&self->names, member.name);
        if (number == chosen && (is_array(member) || entry->data != NULL)) {
            return fault(&error->cause, "\"%s\" in JSON object %" PRIu64 " %s",
                         excerpt_of(member.name).text, self->rows_taken + 1,
                         is_array(member) ? "is an array; give a list as {\"addresses\":[...]}"
                                          : "is given twice");
        }
        if (number == chosen) {
            *entry = text_of_member(member);
        } else if (is_rival(self, member, number)) {
            return columns_refuse_both(
                column_named(self, fields_at(&self->names.list, chosen - 1).name, chosen),
                column_named(self, member.name, number), self->options.kind, error);
        }
    }
    return true;
}

static void keep_fields(const objects *self, span members, entries *found)
{
    for (size_t i = members.start; i < members.end; i++) {
        const field member = fields_at(&self->held, i);
        if (name_set_find(&self->names, member.name) != self->column.number) {
            fields_add(&found->kept, member);
        }
    }
}

static read_status keep_columns(objects *self, span members, entries *found, refusal *error)
{
    const size_t count = self->names.list.count;
    size_t *order = (size_t *)(void *)byte_buffer_reserve(&self->order, count * sizeof *order);
    if (order == NULL) {
        return READ_NO_MEMORY;
    }
    memset(order, 0, count * sizeof *order);
    for (size_t i = members.start; i < members.end; i++) {
        const lis_text name = fields_at(&self->held, i).name;
        const size_t number = name_set_find(&self->names, name);
        if (number == 0 || order[number - 1] != 0) {
            fault(&error->cause,
                  "\"%s\" in JSON object %" PRIu64 " %s, so it has no column; to keep it, ask for "
                  "JSON or NDJSON",
                  excerpt_of(name).text, self->rows_taken + 1,
                  number == 0 ? "is not in the first objects" : "is given twice");
            return READ_REFUSED;
        }
        order[number - 1] = i + 1;
    }
    for (size_t i = 0; i < count; i++) {
        if (i + 1 != self->column.number) {
            const field member = order[i] != 0 ? fields_at(&self->held, order[i] - 1) : (field){0};
            fields_add(&found->kept, (field){.value = text_of_member(member)});
        }
    }
    return READ_ON;
}

static read_status take_object(objects *self, span members, entries *found, refusal *error)
{
    lis_text entry = {0};
    if (!find_entry(self, members, &entry, error)) {
        return READ_REFUSED;
    }
    read_status status = READ_ON;
    if (self->options.keep == KEEP_FIELDS) {
        keep_fields(self, members, found);
    } else if (self->options.keep == KEEP_COLUMNS) {
        status = keep_columns(self, members, found, error);
    }
    if (status == READ_ON) {
        entries_add_note(found, (lis_text){0});
        entries_add_copy(found, entry);
        self->rows_taken++;
    }
    return status;
}

read_status objects_take(objects *self, entries *found, refusal *error)
{
    read_status status = has_failed(self) ? READ_NO_MEMORY : READ_ON;
    if (!self->has_column || self->held_rows == 0) {
        return status;
    }
    while (status == READ_ON && self->next_row < self->held_rows && entries_room(found) > 0) {
        status = take_object(self, span_of(self, self->next_row++), found, error);
    }
    if (self->next_row == self->held_rows && !self->is_in_row) {
        fields_clear(&self->held);
        self->ends.length = self->held_rows = self->next_row = 0;
    }
    return status;
}

void objects_free(objects *self)
{
    fields_free(&self->held);
    byte_buffer_free(&self->ends);
    name_set_free(&self->names);
    byte_buffer_free(&self->seen.columns);
    byte_buffer_free(&self->order);
}
