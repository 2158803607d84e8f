#include "device/procedure/trail.h"

#include <stdlib.h>
#include <string.h>

static const char *keep_text(char **space, const char *text)
{
    const char *copy = *space;
    *space = stpcpy(*space, text) + 1;
    return copy;
}

/* A step's records and all its texts share one block, which starts at its records. */
static bool copy_step(lis_step *copy, const lis_step *step)
{
    size_t size = strlen(step->name) + strlen(step->source) + strlen(step->reply) + 3;
    for (size_t i = 0; i < step->record_count; i++) {
        size += strlen(step->records[i].text) + strlen(step->records[i].verdict) + 2;
    }
    lis_step_record *records = malloc(step->record_count * sizeof *records + size);
    if (records == NULL) {
        return false;
    }
    char *space = (char *)(records + step->record_count);
    *copy = *step;
    copy->records = records;
    copy->name = keep_text(&space, step->name);
    copy->source = keep_text(&space, step->source);
    copy->reply = keep_text(&space, step->reply);
    for (size_t i = 0; i < step->record_count; i++) {
        records[i] = step->records[i];
        records[i].text = keep_text(&space, step->records[i].text);
        records[i].verdict = keep_text(&space, step->records[i].verdict);
    }
    return true;
}

void device_trail_add(device_trail *trail, const lis_step *step)
{
    if (trail->steps == NULL) {
        trail->steps = calloc(TRAIL_MAX_STEPS, sizeof *trail->steps);
    }
    if (trail->steps != NULL && trail->count < TRAIL_MAX_STEPS &&
        copy_step(&trail->steps[trail->count], step)) {
        trail->count++;
    } else {
        trail->lost++;
    }
}

void device_trail_free(device_trail *trail)
{
    for (size_t i = 0; i < trail->count; i++) {
        free((void *)trail->steps[i].records);
    }
    free(trail->steps);
}
