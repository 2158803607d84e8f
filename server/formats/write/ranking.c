#include "formats/write/ranking.h"

#include <stdlib.h>
#include <string.h>

static rank *ranks_of(const ranking *self)
{
    return (rank *)(void *)self->counts.data;
}

static void add(ranking *self, field key, uint64_t count)
{
    const size_t number = name_set_add(&self->keys, key);
    if (number > self->counts.length / sizeof(rank)) {
        byte_buffer_append(&self->counts, &(rank){0, number - 1}, sizeof(rank));
    }
    self->failed = self->failed || number == 0 || self->counts.failed;
    if (!self->failed) {
        ranks_of(self)[number - 1].count += count;
    }
}

static size_t count_above(const ranking *self, uint64_t floor)
{
    size_t above = 0;
    for (size_t i = 0; i < self->keys.list.count; i++) {
        above += ranks_of(self)[i].count > floor;
    }
    return above;
}

/* The least count that at most `most` keys exceed. Searching for it is quicker than sorting. */
static uint64_t find_floor(const ranking *self, size_t most)
{
    uint64_t high = 1;
    while (count_above(self, high) > most) {
        high *= 2;
    }
    for (uint64_t low = high / 2; low + 1 < high;) {
        const uint64_t middle = low + (high - low) / 2;
        *(count_above(self, middle) > most ? &low : &high) = middle;
    }
    return high;
}

static void cut_to(ranking *self, size_t most)
{
    const uint64_t floor = find_floor(self, most);
    size_t room_for_ties = most - count_above(self, floor);
    ranking top = {.is_cut = true};
    for (size_t i = 0; i < self->keys.list.count; i++) {
        const uint64_t count = ranks_of(self)[i].count;
        if (count > floor || (count == floor && room_for_ties > 0)) {
            room_for_ties -= count == floor;
            add(&top, fields_at(&self->keys.list, i), count);
        }
    }
    ranking_free(self);
    *self = top;
}

void ranking_count(ranking *self, lis_text key, lis_text label)
{
    const fields *keys = &self->keys.list;
    if (!self->failed &&
        (keys->count >= MAX_COUNTED_KEYS || keys->texts.length > MAX_COUNTED_BYTES) &&
        name_set_find(&self->keys, key) == 0) {
        cut_to(self, keys->count / 2);
    }
    if (!self->failed) {
        add(self, (field){.name = key, .value = label}, 1);
    }
}

static int by_count_then_key(const void *left, const void *right, void *keys)
{
    const rank *a = left;
    const rank *b = right;
    if (a->count != b->count) {
        return a->count > b->count ? -1 : 1;
    }
    const lis_text of_a = fields_at(keys, a->index).name;
    const lis_text of_b = fields_at(keys, b->index).name;
    const int order =
        memcmp(of_a.data, of_b.data, of_a.length < of_b.length ? of_a.length : of_b.length);
    return order != 0 ? order : (of_a.length > of_b.length) - (of_a.length < of_b.length);
}

size_t ranking_finish(ranking *self, const rank **ranks)
{
    if (!self->failed && self->keys.list.count > MAX_RANKED_KEYS) {
        cut_to(self, MAX_RANKED_KEYS);
    }
    const size_t count = self->failed ? 0 : self->keys.list.count;
    if (count > 0) {
        qsort_r(ranks_of(self), count, sizeof(rank), by_count_then_key, &self->keys.list);
    }
    *ranks = ranks_of(self);
    return count;
}

void ranking_free(ranking *self)
{
    name_set_free(&self->keys);
    byte_buffer_free(&self->counts);
}
