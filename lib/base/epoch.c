#include "base/epoch.h"

#include <stdlib.h>
#include <string.h>

enum { RECLAIM_EVERY = 64 };

struct retired {
    uint64_t epoch;
    epoch_free_fn release;
    void *owner;
    void *object;
};

void epochs_init(struct epochs *epochs)
{
    *epochs = (struct epochs){.current = 1};
    list_init(&epochs->readers);
}

void epochs_destroy(struct epochs *epochs)
{
    epochs_reclaim(epochs);
    free(epochs->retired);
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
    if (epochs->count == epochs->capacity) {
        size_t capacity = 2 * epochs->capacity + RECLAIM_EVERY;
        struct retired *grown = reallocarray(epochs->retired, capacity, sizeof *grown);
        if (grown == NULL) {
            return; /* A leak is the only safe way out. */
        }
        epochs->retired = grown;
        epochs->capacity = capacity;
    }
    epochs->retired[epochs->count++] =
        (struct retired){atomic_load(&epochs->current), release, owner, object};
}
