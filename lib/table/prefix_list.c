#include "table/prefix_list.h"

#include "naptr/uri_list.h"
#include "table/array.h"

#define NO_ENTRY UINT32_MAX

/* Stands for the entries from `first` up to `end`, in the order of adding. */
struct row_note {
    uint32_t first, end;
    uint32_t line;
    struct bits width;
};

void prefix_list_destroy(struct prefix_list *list)
{
    free(list->entries);
    free(list->enclosing);
    free(list->notes);
    index_destroy(&list->index);
}

static bool add_entry(struct prefix_list *list, lis_table_entry entry)
{
    lis_table_entry *entries =
        array_with_room(list->entries, &list->capacity, list->count + 1, sizeof entry);
    if (entries != NULL) {
        list->entries = entries;
        entries[list->count++] = entry;
    }
    return entries != NULL;
}

static bool add_note(struct prefix_list *list, struct row_note note)
{
    struct row_note *notes =
        array_with_room(list->notes, &list->note_capacity, list->note_count + 1, sizeof note);
    if (notes != NULL) {
        list->notes = notes;
        notes[list->note_count++] = note;
    }
    return notes != NULL;
}

/* The length of the widest prefix that starts the range and lies within it. */
static unsigned leading_prefix(struct range range)
{
    unsigned length = bits_shared(range.first, range.last);
    while (!bits_equal(bits_masked(range.first, length), range.first) ||
           bits_less(range.last, bits_filled(range.first, length))) {
        length++;
    }
    return length;
}

static bool add_prefixes(struct prefix_list *list, unsigned family, struct range rest,
                         const lis_uris *uris)
{
    for (;;) {
        const unsigned length = leading_prefix(rest);
        const lis_prefix prefix = {bits_to_address(rest.first, family), (uint8_t)length};
        const struct bits end = bits_filled(rest.first, length);
        if (!add_entry(list, (lis_table_entry){prefix, uris})) {
            return false;
        }
        if (bits_equal(end, rest.last)) {
            return true;
        }
        rest.first = bits_next(end);
    }
}

bool prefix_list_add(struct prefix_list *list, unsigned family, struct range range,
                     const lis_uris *uris, uint32_t line)
{
    const uint32_t first = (uint32_t)list->count;
    if (add_prefixes(list, family, range, uris) &&
        ((uris != NULL && list->count == first + 1) ||
         add_note(list,
                  (struct row_note){first, (uint32_t)list->count, line, range_width(range)}))) {
        return true;
    }
    list->count = first;
    return false;
}

static struct bits start_of_entry(const void *entries, size_t position)
{
    return bits_of(&((const lis_table_entry *)entries)[position].prefix.address);
}

static int compare_prefixes(const lis_prefix *a, const lis_prefix *b)
{
    const struct bits x = bits_of(&a->address);
    const struct bits y = bits_of(&b->address);
    if (a->address.family != b->address.family) {
        return a->address.family - b->address.family;
    }
    return bits_equal(x, y) ? a->length - b->length : bits_less(x, y) ? -1 : 1;
}

/* Compares positions, so that the entries of one prefix keep the order in which they were added. */
static int compare_positions(const void *left, const void *right, void *context)
{
    const lis_table_entry *entries = context;
    const uint32_t a = *(const uint32_t *)left;
    const uint32_t b = *(const uint32_t *)right;
    const int order = compare_prefixes(&entries[a].prefix, &entries[b].prefix);
    return order != 0 ? order : (a > b) - (a < b);
}

/* Moves the entry at order[i] to i, without a second array of entries. Uses `order` up. */
static void rearrange(lis_table_entry *entries, uint32_t *order, size_t count)
{
    for (uint32_t start = 0; start < count; start++) {
        const lis_table_entry displaced = entries[start];
        for (uint32_t at = start, from; order[at] != at; at = from) {
            from = order[at];
            entries[at] = from == start ? displaced : entries[from];
            order[at] = at;
        }
    }
}

static int compare_with_note(const void *key, const void *item)
{
    const uint32_t position = *(const uint32_t *)key;
    const struct row_note *note = item;
    return (position >= note->end) - (position < note->first);
}

/* A row that is one prefix with a URI has no note of its own, and gets one of width zero. */
static struct row_note note_on(const struct prefix_list *list, uint32_t position)
{
    const struct row_note *note =
        list->note_count == 0
            ? NULL
            : bsearch(&position, list->notes, list->note_count, sizeof *note, compare_with_note);
    struct row_note found = note != NULL ? *note : (struct row_note){0};
    found.width = found.end - found.first > 1 ? found.width : (struct bits){0};
    return found;
}

/* Gives the first of these entries, which have one prefix, the URIs of them all. A prefix that is
 * only a part of a range yields to a narrower row, as it would if the two were not the same. */
static bool join_entries(struct prefix_list *list, const uint32_t *positions, size_t count,
                         struct uri_pool *pool, uint32_t *line, lis_error *error)
{
    struct bits narrowest = {UINT64_MAX, UINT64_MAX};
    for (size_t i = 0; i < count; i++) {
        const struct bits width = note_on(list, positions[i]).width;
        narrowest = bits_less(width, narrowest) ? width : narrowest;
    }
    lis_text uris[MAX_URIS];
    size_t uri_count = 0;
    struct row_note none = {0};
    for (size_t i = 0; i < count; i++) {
        const struct row_note note = note_on(list, positions[i]);
        const lis_uris *own = list->entries[positions[i]].uris;
        if (!bits_equal(note.width, narrowest)) {
            continue;
        }
        none = own == NULL ? note : none;
        for (size_t j = 0; own != NULL && j < own->count && uri_count < MAX_URIS; j++) {
            uris_add_distinct(uris, &uri_count, own->uris[j]);
        }
    }
    if (none.end != 0 && uri_count > 0) {
        *line = none.line;
        error_set(error, "this row says none, but another gives the same network a URI");
        return false;
    }
    const lis_uris *joined = uri_count > 0 ? uri_pool_get(pool, uris, uri_count) : NULL;
    list->entries[positions[0]].uris = joined;
    return joined != NULL || uri_count == 0;
}

/* Leaves one entry for each prefix, in order. `order` is room for a position for each entry. */
static bool sort_and_join(struct prefix_list *list, uint32_t *order, struct uri_pool *pool,
                          uint32_t *line, lis_error *error)
{
    lis_table_entry *entries = list->entries;
    for (uint32_t i = 0; i < list->count; i++) {
        order[i] = i;
    }
    qsort_r(order, list->count, sizeof *order, compare_positions, entries);
    for (size_t first = 0, end = 1; first < list->count; first = end++) {
        while (end < list->count &&
               compare_prefixes(&entries[order[first]].prefix, &entries[order[end]].prefix) == 0) {
            end++;
        }
        if (end - first > 1 && !join_entries(list, order + first, end - first, pool, line, error)) {
            return false;
        }
    }
    rearrange(entries, order, list->count);
    size_t kept = 0;
    for (size_t i = 0; i < list->count; i++) {
        if (kept == 0 || compare_prefixes(&entries[kept - 1].prefix, &entries[i].prefix) != 0) {
            entries[kept++] = entries[i];
        }
    }
    list->count = kept;
    return true;
}

/* The nearest entry that holds the address, of the one before `position` and those around it. */
static inline uint32_t holder_before(const struct prefix_list *list, size_t position,
                                     size_t family_start, struct bits address)
{
    uint32_t at = position > family_start ? (uint32_t)position - 1 : NO_ENTRY;
    while (at != NO_ENTRY && bits_shared(start_of_entry(list->entries, at), address) <
                                 list->entries[at].prefix.length) {
        at = list->enclosing[at];
    }
    return at;
}

bool prefix_list_seal(struct prefix_list *list, struct uri_pool *pool, uint32_t *line,
                      lis_error *error)
{
    error_set(error, "out of memory");
    index_destroy(&list->index); /* these two are left by a try that failed */
    free(list->enclosing);
    list->enclosing = calloc(list->count + 1, sizeof *list->enclosing);
    if (list->enclosing == NULL || !sort_and_join(list, list->enclosing, pool, line, error)) {
        return false;
    }
    free(list->notes);
    list->notes = NULL;
    list->note_count = list->note_capacity = 0;

    size_t ipv4_count = 0;
    for (size_t i = 0; i < list->count; i++) {
        const bool is_ipv4 = list->entries[i].prefix.address.family == LIS_IPV4;
        ipv4_count += is_ipv4;
        list->enclosing[i] =
            holder_before(list, i, is_ipv4 ? 0 : ipv4_count, start_of_entry(list->entries, i));
    }
    return index_build(&list->index, list->entries, start_of_entry, ipv4_count, list->count);
}

void prefix_list_match(const struct prefix_list *list, struct index_search *searches, size_t count,
                       const lis_table_entry **matches)
{
    if (list->count == 0) {
        memset((void *)matches, 0, count * sizeof(const lis_table_entry *));
        return;
    }
    index_locate(&list->index, searches, count);
    for (size_t i = 0; i < count; i++) {
        const size_t before = searches[i].position - (searches[i].position > 0);
        for (size_t ahead = 0; ahead <= MAX_BUCKET_ITEMS && before + ahead < list->count;
             ahead += 2) {
            __builtin_prefetch(&list->entries[before + ahead]);
        }
        __builtin_prefetch(&list->enclosing[before]);
    }
    for (size_t i = 0; i < count; i++) {
        struct index_search *search = &searches[i];
        const size_t position = index_finish(&list->index, list->entries, start_of_entry, search);
        const uint32_t at =
            holder_before(list, position, list->index.bounds[search->is_ipv6], search->bits);
        search->is_uneven |=
            index_splits_24(&list->index, list->entries, start_of_entry, search, position) ||
            (position > 0 && list->entries[position - 1].prefix.length > 24 &&
             bits_shared(start_of_entry(list->entries, position - 1), search->bits) >= 24);
        matches[i] = at != NO_ENTRY ? &list->entries[at] : NULL;
    }
}
