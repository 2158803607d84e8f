/* The addresses of a batch from the oldest one that waits for DNS onwards, in input order. An entry
 * owns its text and holds its URIs, and never moves. A backlog starts zeroed. */
#ifndef LIS_DISCOVERY_BACKLOG_H
#define LIS_DISCOVERY_BACKLOG_H

#include "base/time.h"
#include "lisfind.h"

enum {
    /* How far a batch asks ahead of an address that waits. */
    MAX_BACKLOG_ENTRIES = 65536,
    MAX_BACKLOG_LONG_TEXT = 1 << 20,
    ENTRY_TEXT_SIZE = 40
};

struct entry {
    lis_result result;
    lis_batch *batch;
    lis_lookup *lookup; /* while it waits */
    ticks settled_at;
    char text[ENTRY_TEXT_SIZE]; /* unless it is longer */
};

struct backlog {
    struct block *first;
    struct block *last;
    struct block *spare;
    size_t head; /* in the first block */
    size_t tail; /* in the last */
    size_t count;
    size_t long_text_bytes;
};

static inline bool backlog_is_full(const struct backlog *backlog)
{
    return backlog->count >= MAX_BACKLOG_ENTRIES ||
           backlog->long_text_bytes >= MAX_BACKLOG_LONG_TEXT;
}

/* An entry with a copy of the text, and no result yet. NULL without memory. */
struct entry *backlog_add(struct backlog *backlog, lis_text text);
void entry_settle(struct entry *entry, const lis_result *result, ticks now);

/* The oldest entries, as many as lie side by side. Returns how many. */
size_t backlog_oldest(const struct backlog *backlog, struct entry **entries);
/* Removes some of those. */
void backlog_remove(struct backlog *backlog, size_t count);
/* Once it is empty. */
void backlog_destroy(struct backlog *backlog);

#endif
