/* A sweep from the lowest address up. Each file has a heap of its entries that have begun, with the
 * narrowest on top. An entry that has ended is dropped when it comes to the top. */
#include "asn/flatten.h"

#include "table/array.h"

struct heap {
    const struct asn_entry **entries;
    size_t count, capacity;
};

static bool beats(const struct asn_entry *a, const struct asn_entry *b)
{
    const struct bits x = range_width(a->range);
    const struct bits y = range_width(b->range);
    return bits_equal(x, y) ? a->order < b->order : bits_less(x, y);
}

static bool heap_push(struct heap *heap, const struct asn_entry *entry)
{
    const struct asn_entry **entries = array_with_room(
        (void *)heap->entries, &heap->capacity, heap->count + 1, sizeof(const struct asn_entry *));
    if (entries == NULL) {
        return false;
    }
    heap->entries = entries;
    size_t at = heap->count++;
    for (; at > 0 && beats(entry, entries[(at - 1) / 2]); at = (at - 1) / 2) {
        entries[at] = entries[(at - 1) / 2];
    }
    entries[at] = entry;
    return true;
}

static void heap_pop(struct heap *heap)
{
    const struct asn_entry **entries = heap->entries;
    const struct asn_entry *moved = entries[--heap->count];
    size_t at = 0;
    for (size_t child; (child = 2 * at + 1) < heap->count; at = child) {
        child += child + 1 < heap->count && beats(entries[child + 1], entries[child]);
        if (beats(moved, entries[child])) {
            break;
        }
        entries[at] = entries[child];
    }
    entries[at] = moved;
}

/* The AS at an address. Lowers `last` to the last address for which that is sure to hold. */
static const lis_as *winner_at(struct heap *heaps, struct bits address, struct bits *last)
{
    const struct asn_entry *best = NULL;
    for (struct heap *heap = heaps; heap < heaps + LIS_MAX_ASN_FILES; heap++) {
        while (heap->count > 0 && bits_less(heap->entries[0]->range.last, address)) {
            heap_pop(heap);
        }
        if (heap->count > 0) {
            const struct asn_entry *top = heap->entries[0];
            *last = bits_less(top->range.last, *last) ? top->range.last : *last;
            best = top->as != NULL && (best == NULL || beats(top, best)) ? top : best;
        }
    }
    return best != NULL ? best->as : NULL;
}

static bool sweep(struct heap *heaps, const struct asn_entry *entries, size_t count,
                  asn_change_fn on_change, void *context)
{
    const struct bits zero = {0};
    struct bits address = zero;
    const lis_as *previous = NULL;
    size_t next = 0;
    do {
        for (; next < count && bits_equal(entries[next].range.first, address); next++) {
            if (!heap_push(&heaps[entries[next].file], &entries[next])) {
                return false;
            }
        }
        struct bits last = {UINT64_MAX, UINT64_MAX};
        const lis_as *as = winner_at(heaps, address, &last);
        if ((as != previous || bits_equal(address, zero)) && !on_change(context, address, as)) {
            return false;
        }
        previous = as;
        const bool another_begins = next < count && !bits_less(last, entries[next].range.first);
        address = another_begins ? entries[next].range.first : bits_next(last);
    } while (!bits_equal(address, zero));
    return true;
}

bool asn_flatten(const struct asn_entry *entries, size_t count, asn_change_fn on_change,
                 void *context)
{
    struct heap heaps[LIS_MAX_ASN_FILES] = {0};
    const bool is_done = sweep(heaps, entries, count, on_change, context);
    for (size_t i = 0; i < LIS_MAX_ASN_FILES; i++) {
        free((void *)heaps[i].entries);
    }
    return is_done;
}
