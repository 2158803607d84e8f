#include "base/fields.h"

#include "base/characters.h"

#include <string.h>

enum { FIRST_SLOTS = 32 };

typedef struct place {
    size_t start;
    size_t name_length;
    size_t value_length;
    bool is_json;
} place;

static place *places_of(const fields *self)
{
    return (place *)(void *)self->places.data;
}

void fields_add(fields *self, field next)
{
    const place where = {self->texts.length, next.name.length, next.value.length, next.is_json};
    byte_buffer_append(&self->texts, next.name.data, next.name.length);
    byte_buffer_append(&self->texts, next.value.data, next.value.length);
    byte_buffer_append(&self->places, &where, sizeof where);
    self->count += !fields_failed(self);
}

void fields_extend(fields *self, lis_text more)
{
    byte_buffer_append(&self->texts, more.data, more.length);
    if (self->count > 0 && !fields_failed(self)) {
        places_of(self)[self->count - 1].value_length += more.length;
    }
}

field fields_at(const fields *self, size_t index)
{
    const place *where = &places_of(self)[index];
    const lis_text name = {self->texts.data + where->start, where->name_length};
    return (field){name, {end_of(name), where->value_length}, where->is_json};
}

void fields_clear(fields *self)
{
    self->count = self->texts.length = self->places.length = 0;
}

bool fields_failed(const fields *self)
{
    return self->texts.failed || self->places.failed;
}

void fields_free(fields *self)
{
    byte_buffer_free(&self->texts);
    byte_buffer_free(&self->places);
    self->count = 0;
}

/* The slot that holds the name's number, or the empty one where it would go. */
static uint32_t *slot_of(const name_set *self, lis_text name)
{
    uint32_t *slots = (uint32_t *)(void *)self->slots.data;
    const size_t mask = self->slots.length / sizeof *slots - 1;
    uint64_t hash = (uintptr_t)slots; /* so that no input can be made to collide */
    for (size_t i = 0; i < name.length; i++) {
        hash = (hash ^ hash >> 29 ^ (uint8_t)name.data[i]) * 0x9E3779B97F4A7C15U;
    }
    size_t at = hash >> 32 & mask;
    while (slots[at] != 0 && !same_bytes(fields_at(&self->list, slots[at] - 1).name, name)) {
        at = (at + 1) & mask;
    }
    return &slots[at];
}

size_t name_set_find(const name_set *self, lis_text name)
{
    return self->slots.length == 0 ? 0 : *slot_of(self, name);
}

/* Keeps at least half of the slots empty. */
static bool make_room(name_set *self)
{
    const size_t size = self->slots.length;
    if (2 * self->list.count * sizeof(uint32_t) < size) {
        return true;
    }
    const size_t larger = size == 0 ? FIRST_SLOTS * sizeof(uint32_t) : 2 * size;
    if (byte_buffer_reserve(&self->slots, larger - size) == NULL) {
        return false;
    }
    memset(self->slots.data, 0, larger);
    self->slots.length = larger;
    for (uint32_t i = 0; i < self->list.count; i++) {
        *slot_of(self, fields_at(&self->list, i).name) = i + 1;
    }
    return true;
}

size_t name_set_add(name_set *self, field next)
{
    if (!make_room(self)) {
        return 0;
    }
    uint32_t *slot = slot_of(self, next.name);
    if (*slot == 0) {
        fields_add(&self->list, next);
        *slot = fields_failed(&self->list) ? 0 : (uint32_t)self->list.count;
    }
    return *slot;
}

void name_set_free(name_set *self)
{
    fields_free(&self->list);
    byte_buffer_free(&self->slots);
}
