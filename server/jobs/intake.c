#include "jobs/intake.h"

#include "base/fault.h"

#include <string.h>

void intake_open_fed(intake *self)
{
    self->reader.options = self->options;
    self->reader.found.on_note = self->on_note;
    self->reader.found.context = self->context;
}

void intake_open_body(intake *self, lis_text body, size_t most, size_t max_unpacked)
{
    self->reader.options = self->options;
    self->reader.input.max_unpacked = max_unpacked;
    self->body = body;
    self->most = most;
    self->is_checking = true;
    self->is_saving = self->options.keep == KEEP_NOTHING;
    const size_t short_entry = sizeof "192.0.2.100";
    const size_t expected = body.length / short_entry;
    byte_buffer_reserve(&self->saved,
                        expected <= INTAKE_SAVED_LIMIT ? expected * sizeof(lis_text) : 0);
    decoder_feed(&self->reader.input, body, true);
}

static void offer_saved(intake *self)
{
    self->offered = (const lis_text *)(const void *)self->saved.data;
    self->offered_count = self->saved.length / sizeof(lis_text);
    self->bytes_read = self->body.length;
    self->status = READ_ENDED;
}

void intake_open_list(intake *self, lis_strings addresses)
{
    for (size_t i = 0; i < addresses.count; i++) {
        const lis_text address = {addresses.items[i], strlen(addresses.items[i])};
        byte_buffer_append(&self->saved, &address, sizeof address);
    }
    if (self->saved.failed) {
        self->status = READ_NO_MEMORY;
    } else {
        offer_saved(self);
    }
}

void intake_feed(intake *self, lis_text piece)
{
    decoder_feed(&self->reader.input, piece, piece.length == 0);
    self->reader.has_paused = false;
    self->status = self->status == READ_NEEDS_INPUT ? READ_ON : self->status;
}

void intake_pause(intake *self)
{
    if (self->status == READ_NEEDS_INPUT) {
        self->reader.has_paused = true;
        self->status = READ_ON;
    }
}

/* Saves the slice's entries. Gives up if one has a note or points outside the body, as neither
 * outlasts the slice. */
static void save(intake *self)
{
    const entries *found = &self->reader.found;
    byte_buffer_append(&self->saved, found->items, found->count * sizeof(lis_text));
    if (!self->reader.input.is_borrowed || found->copies.length > 0 || found->has_notes ||
        self->counted > INTAKE_SAVED_LIMIT || self->saved.failed) {
        self->is_saving = false;
        byte_buffer_free(&self->saved);
    }
}

static void check(intake *self)
{
    self->counted += self->reader.found.count;
    if (self->most != 0 && self->counted > self->most) {
        fault(&self->reader.error.cause, "the batch has more than %zu addresses; send it in parts",
              self->most);
        self->has_too_many = true;
        self->status = READ_REFUSED;
        return;
    }
    if (self->is_saving) {
        save(self);
    }
    if (self->status != READ_ENDED) {
        return;
    }
    self->is_checking = false;
    if (self->is_saving) {
        offer_saved(self);
    } else {
        reader_free(&self->reader);
        intake_open_fed(self);
        decoder_feed(&self->reader.input, self->body, true);
        self->status = READ_ON;
    }
}

void intake_advance(intake *self)
{
    self->status = reader_next(&self->reader);
    if (self->is_checking) {
        check(self);
    } else {
        self->offered = self->reader.found.items;
        self->offered_count = self->reader.found.count;
        self->bytes_read = self->reader.input.taken;
    }
}

void intake_free(intake *self)
{
    reader_free(&self->reader);
    byte_buffer_free(&self->saved);
}
