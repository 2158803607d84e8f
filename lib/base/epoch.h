/* Lets readers follow shared pointers without a lock. A writer unlinks an object and retires it,
 * and it is freed once every reader that might have seen it has left.
 *
 * epoch_enter and epoch_leave belong to the reader's thread, and may nest. All else needs the
 * writers' lock. */
#ifndef LIS_BASE_EPOCH_H
#define LIS_BASE_EPOCH_H

#include "base/list.h"

#include <stdatomic.h>
#include <stdint.h>

struct epoch_reader {
    _Atomic uint64_t entered; /* the epoch at its entry, or 0 while outside */
    unsigned depth;
    struct link link;
};

typedef void (*epoch_free_fn)(void *owner, void *object);

struct retired {
    uint64_t epoch;
    epoch_free_fn release;
    void *owner;
    void *object;
};

/* This many can wait with no allocation, so objects are still freed when memory has run out. */
enum { RETIRED_IN_PLACE = 256 };

/* It points into itself, so it is never copied. */
struct epochs {
    _Atomic uint64_t current;
    char apart[64]; /* readers load `current`, so writers keep off its cache line */
    struct link readers;
    struct retired *retired;
    size_t count;
    size_t capacity;
    struct retired in_place[RETIRED_IN_PLACE];
};

void epochs_init(struct epochs *epochs);
/* With no reader left. Frees all that was retired. */
void epochs_destroy(struct epochs *epochs);
void epochs_add_reader(struct epochs *epochs, struct epoch_reader *reader);
void epochs_remove_reader(struct epoch_reader *reader);
void epochs_retire(struct epochs *epochs, epoch_free_fn release, void *owner, void *object);
void epochs_reclaim(struct epochs *epochs);

static inline void epoch_enter(struct epochs *epochs, struct epoch_reader *reader)
{
    if (reader->depth++ == 0) {
        atomic_exchange(&reader->entered, atomic_load(&epochs->current));
    }
}

static inline void epoch_leave(struct epoch_reader *reader)
{
    if (--reader->depth == 0) {
        atomic_store_explicit(&reader->entered, 0, memory_order_release);
    }
}

#endif
