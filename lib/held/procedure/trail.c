#include "held/procedure/trail.h"

#include <stdlib.h>
#include <string.h>

static size_t size_of(const char *string)
{
    return string != NULL ? strlen(string) + 1 : 0;
}

static const char *keep(char **room, const char *string)
{
    if (string == NULL) {
        return NULL;
    }
    char *copy = *room;
    *room = stpcpy(copy, string) + 1;
    return copy;
}

/* One allocation holds the copy's records, then all of its strings. */
static bool copy_step(const lis_step *step, lis_step *copy)
{
    size_t bytes = size_of(step->name) + size_of(step->source) + size_of(step->reply);
    for (size_t i = 0; i < step->record_count; i++) {
        bytes += size_of(step->records[i].text) + size_of(step->records[i].verdict);
    }
    lis_step_record *records = malloc((step->record_count + 1) * sizeof *records + bytes);
    if (records == NULL) {
        return false;
    }
    char *room = (char *)(records + step->record_count);
    *copy = *step;
    copy->records = records;
    copy->name = keep(&room, step->name);
    copy->source = keep(&room, step->source);
    copy->reply = keep(&room, step->reply);
    for (size_t i = 0; i < step->record_count; i++) {
        records[i] = step->records[i];
        records[i].text = keep(&room, step->records[i].text);
        records[i].verdict = keep(&room, step->records[i].verdict);
    }
    return true;
}

void held_trail_add(struct held_trail *trail, const lis_step *steps, size_t count)
{
    if (count == 0 || trail->cut) {
        return;
    }
    const size_t total = trail->count + count;
    lis_step *longer =
        total <= UINT16_MAX ? reallocarray(trail->steps, total, sizeof *longer) : NULL;
    if (longer != NULL) {
        trail->steps = longer;
        for (size_t i = 0; i < count && copy_step(&steps[i], &longer[trail->count]); i++) {
            trail->count++;
        }
    }
    trail->cut = trail->count < total;
}

void held_trail_free(struct held_trail *trail)
{
    for (size_t i = 0; i < trail->count; i++) {
        free((lis_step_record *)trail->steps[i].records);
    }
    free(trail->steps);
    *trail = (struct held_trail){0};
}
