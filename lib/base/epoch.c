#include "base/epoch.h"

#include <stdlib.h>
#include <string.h>

enum { RECLAIM_EVERY = 64 };

static void free_list(struct epochs *epochs)
{
    if (epochs->retired != epochs->in_place) {
        free(epochs->retired);
    }
}

static bool grow_list(struct epochs *epochs)
{
    const size_t capacity = 2 * epochs->capacity + 1;
    struct retired *grown = calloc(capacity, sizeof *grown);
    if (grown == NULL) {
        return false;
    }
    memcpy(grown, epochs->retired, epochs->count * sizeof *grown);
    free_list(epochs);
    epochs->retired = grown;
    epochs->capacity = capacity;
    return true;
}

void epochs_init(struct epochs *epochs)
{
    *epochs =
        (struct epochs){.current = 1, .retired = epochs->in_place, .capacity = RETIRED_IN_PLACE};
    list_init(&epochs->readers);
}

void epochs_destroy(struct epochs *epochs)
{
    epochs_reclaim(epochs);
    free_list(epochs);
}

void epochs_add_reader(struct epochs *epochs, struct epoch_reader *reader)
{
    *reader = (struct epoch_reader){0};
    list_init(&reader->link);
    list_move_last(&epochs->readers, &reader->link);
}

void epochs_remove_reader(struct epoch_reader *reader)
{
    list_remove(&reader->link);
}

void epochs_reclaim(struct epochs *epochs)
{
    if (epochs->count == 0) {
        return;
    }
    uint64_t oldest = atomic_fetch_add(&epochs->current, 1) + 1;
    for (struct link *link = epochs->readers.next; link != &epochs->readers; link = link->next) {
        uint64_t entered = atomic_load(&CONTAINER_OF(link, struct epoch_reader, link)->entered);
        if (entered != 0 && entered < oldest) {
            oldest = entered;
        }
    }
    size_t freed = 0;
    for (; freed < epochs->count && epochs->retired[freed].epoch < oldest; freed++) {
        epochs->retired[freed].release(epochs->retired[freed].owner, epochs->retired[freed].object);
    }
    if (freed > 0) {
        epochs->count -= freed;
        memmove(epochs->retired, epochs->retired + freed, epochs->count * sizeof(struct retired));
    }
}

void epochs_retire(struct epochs *epochs, epoch_free_fn release, void *owner, void *object)
{
    if (epochs->count % RECLAIM_EVERY == RECLAIM_EVERY - 1) {
        epochs_reclaim(epochs);
    }
    if (epochs->count == epochs->capacity && !grow_list(epochs)) {
        epochs_reclaim(epochs);
        if (epochs->count == epochs->capacity) {
            return; /* A reader may still use the object, so a leak is the only safe way out. */
        }
    }
    epochs->retired[epochs->count++] =
        (struct retired){atomic_load(&epochs->current), release, owner, object};
}
