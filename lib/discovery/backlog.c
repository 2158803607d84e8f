#include "discovery/backlog.h"

#include <stdlib.h>
#include <string.h>

enum { BLOCK_ENTRIES = 111 }; /* fills 14 KiB, the largest size that jemalloc keeps per thread */

struct block {
    struct block *next;
    struct entry entries[BLOCK_ENTRIES];
};

static bool add_block(struct backlog *backlog)
{
    struct block *block = backlog->spare != NULL ? backlog->spare : malloc(sizeof *block);
    if (block == NULL) {
        return false;
    }
    block->next = backlog->spare = NULL;
    *(backlog->last != NULL ? &backlog->last->next : &backlog->first) = block;
    backlog->last = block;
    backlog->tail = 0;
    return true;
}

struct entry *backlog_add(struct backlog *backlog, lis_text text)
{
    char *long_text = NULL;
    if (text.length > ENTRY_TEXT_SIZE && (long_text = malloc(text.length)) == NULL) {
        return NULL;
    }
    if ((backlog->last == NULL || backlog->tail == BLOCK_ENTRIES) && !add_block(backlog)) {
        free(long_text);
        return NULL;
    }
    struct entry *entry = &backlog->last->entries[backlog->tail++];
    char *copy = long_text != NULL ? long_text : entry->text;
    if (text.length > 0) {
        memcpy(copy, text.data, text.length);
    }
    entry->result.text = (lis_text){copy, text.length};
    entry->result.uris = NULL;
    entry->lookup = NULL;
    backlog->long_text_bytes += long_text != NULL ? text.length : 0;
    backlog->count++;
    return entry;
}

void entry_settle(struct entry *entry, const lis_result *result, ticks now)
{
    const lis_text text = entry->result.text;
    entry->result = *result;
    entry->result.text = text;
    entry->lookup = NULL;
    entry->settled_at = now;
    lis_uris_retain(result->uris);
}

size_t backlog_oldest(const struct backlog *backlog, struct entry **entries)
{
    *entries = backlog->count > 0 ? &backlog->first->entries[backlog->head] : NULL;
    return least(backlog->count, BLOCK_ENTRIES - backlog->head);
}

void backlog_remove(struct backlog *backlog, size_t count)
{
    for (size_t i = 0; i < count; i++) {
        const lis_result *result = &backlog->first->entries[backlog->head++].result;
        lis_uris_release(result->uris);
        if (result->text.length > ENTRY_TEXT_SIZE) {
            backlog->long_text_bytes -= result->text.length;
            free((void *)result->text.data);
        }
    }
    backlog->count -= count;
    if (backlog->head == BLOCK_ENTRIES) {
        free(backlog->spare);
        backlog->spare = backlog->first;
        backlog->first = backlog->first->next;
        backlog->last = backlog->first != NULL ? backlog->last : NULL;
        backlog->head = 0;
    }
}

void backlog_destroy(struct backlog *backlog)
{
    free(backlog->first);
    free(backlog->spare);
}
