#include "asn/data.h"

#include "asn/flatten.h"
#include "asn/names.h"
#include "table/array.h"

#include <stdio.h>

/* From `start` up to the next one's, addresses are in this AS, or in none. */
struct stretch {
    struct bits start;
    const lis_as *as;
};

struct lis_asn_data {
    struct stretch *stretches; /* each family's first starts at zero */
    size_t stretch_count, stretch_capacity;
    struct index index;
    struct as_names names;
    lis_asn_stats stats;
    bool is_sealed;

    struct asn_entry *entries; /* until it is sealed */
    size_t entry_count, entry_capacity;
};

lis_asn_data *lis_asn_data_new(void)
{
    return calloc(1, sizeof(lis_asn_data));
}

void lis_asn_data_free(lis_asn_data *data)
{
    if (data != NULL) {
        free(data->stretches);
        free(data->entries);
        index_destroy(&data->index);
        as_names_destroy(&data->names);
        free(data);
    }
}

bool lis_asn_data_begin_file(lis_asn_data *data, const char *name, int64_t made_at,
                             lis_error *error)
{
    if (data->is_sealed || data->stats.file_count == LIS_MAX_ASN_FILES) {
        error_set(error, "AS data takes at most %d files, before it is sealed", LIS_MAX_ASN_FILES);
        return false;
    }
    lis_asn_file_stats *file = &data->stats.files[data->stats.file_count++];
    const size_t size = strlen(name) + 1;
    snprintf(file->name, sizeof file->name, "%s",
             size > sizeof file->name ? name + size - sizeof file->name : name);
    file->made_at = made_at;
    return true;
}

bool lis_asn_data_add(lis_asn_data *data, const lis_address *first, const lis_address *last,
                      uint32_t number, lis_text name, lis_error *error)
{
    if (data->is_sealed || data->stats.file_count == 0) {
        error_set(error, "entries are added after a file is begun, and before sealing");
        return false;
    }
    struct asn_entry entry = {.order = (uint32_t)data->entry_count,
                              .file = (uint8_t)(data->stats.file_count - 1),
                              .is_ipv6 = first->family == LIS_IPV6};
    if (!range_between(first, last, &entry.range, error)) {
        return false;
    }
    struct asn_entry *entries =
        array_with_room(data->entries, &data->entry_capacity, data->entry_count + 1, sizeof entry);
    data->entries = entries != NULL ? entries : data->entries;
    if (entries == NULL ||
        (number != 0 && (entry.as = as_names_get(&data->names, number, name)) == NULL)) {
        error_set(error, "out of memory");
        return false;
    }
    entries[data->entry_count++] = entry;
    data->stats.files[entry.file].entries += number != 0;
    return true;
}

static int compare_entries(const void *left, const void *right)
{
    const struct asn_entry *a = left;
    const struct asn_entry *b = right;
    if (a->is_ipv6 != b->is_ipv6) {
        return a->is_ipv6 - b->is_ipv6;
    }
    return bits_less(b->range.first, a->range.first) - bits_less(a->range.first, b->range.first);
}

static bool add_stretch(void *context, struct bits start, const lis_as *as)
{
    lis_asn_data *data = context;
    struct stretch *stretches = array_with_room(data->stretches, &data->stretch_capacity,
                                                data->stretch_count + 1, sizeof *stretches);
    if (stretches != NULL) {
        data->stretches = stretches;
        stretches[data->stretch_count++] = (struct stretch){start, as_names_best(&data->names, as)};
    }
    return stretches != NULL;
}

static struct bits start_of_stretch(const void *stretches, size_t position)
{
    return ((const struct stretch *)stretches)[position].start;
}

/* Returns how many are IPv4. Vendors' files come sorted, which saves the sort's time and memory. */
static size_t sort_entries(struct asn_entry *entries, size_t count)
{
    size_t ipv4_count = 0;
    bool is_sorted = true;
    for (size_t i = 0; i < count; i++) {
        ipv4_count += !entries[i].is_ipv6;
        is_sorted = is_sorted && (i == 0 || compare_entries(&entries[i - 1], &entries[i]) <= 0);
    }
    if (!is_sorted) {
        qsort(entries, count, sizeof *entries, compare_entries);
    }
    return ipv4_count;
}

bool lis_asn_data_seal(lis_asn_data *data)
{
    if (data->is_sealed) {
        return true;
    }
    const size_t ipv4_entries = sort_entries(data->entries, data->entry_count);
    const size_t ipv6_entries = data->entry_count - ipv4_entries;
    data->stretch_count = 0;
    if (!asn_flatten(data->entries, ipv4_entries, add_stretch, data)) {
        return false;
    }
    const size_t ipv4_stretches = data->stretch_count;
    if (!asn_flatten(ipv6_entries > 0 ? data->entries + ipv4_entries : NULL, ipv6_entries,
                     add_stretch, data) ||
        !index_build(&data->index, data->stretches, start_of_stretch, ipv4_stretches,
                     data->stretch_count)) {
        return false;
    }
    free(data->entries);
    data->entries = NULL;
    data->stats.bytes = data->stretch_count * sizeof *data->stretches + index_bytes(&data->index) +
                        data->names.bytes;
    data->is_sealed = true;
    return true;
}

void lis_asn_data_stats(const lis_asn_data *data, lis_asn_stats *stats)
{
    *stats = data->stats;
}

void asn_data_find(const lis_asn_data *data, struct index_search *searches, size_t count,
                   const lis_as **found)
{
    index_locate(&data->index, searches, count);
    for (size_t i = 0; i < count; i++) {
        const size_t before = searches[i].position - (searches[i].position > 0);
        for (size_t ahead = 0; ahead <= MAX_BUCKET_ITEMS && before + ahead < data->stretch_count;
             ahead += 2) {
            __builtin_prefetch(&data->stretches[before + ahead]);
        }
    }
    for (size_t i = 0; i < count; i++) {
        const size_t after =
            index_finish(&data->index, data->stretches, start_of_stretch, &searches[i]);
        found[i] = data->stretches[after - 1].as;
        searches[i].is_uneven |=
            index_splits_24(&data->index, data->stretches, start_of_stretch, &searches[i], after);
        __builtin_prefetch(found[i]);
    }
}

const lis_as *lis_asn_find(const lis_asn_data *data, const lis_address *address)
{
    struct index_search search = index_search_for(address);
    const lis_as *found = NULL;
    asn_data_find(data, &search, address->family != 0, &found);
    return found;
}

void lis_asn_find_each(const lis_asn_data *data, const lis_result *results, size_t count,
                       const lis_as **found)
{
    for (size_t done = 0; done < count; done += INDEX_SLICE) {
        const size_t slice = count - done < INDEX_SLICE ? count - done : INDEX_SLICE;
        struct index_search searches[INDEX_SLICE];
        for (size_t i = 0; i < slice; i++) {
            searches[i] = index_search_for(&results[done + i].address);
        }
        asn_data_find(data, searches, slice, found + done);
        for (size_t i = done; i < done + slice; i++) {
            found[i] = results[i].address.family != 0 ? found[i] : NULL;
            if (found[i] != NULL) {
                __builtin_prefetch((const char *)found[i] + 64); /* its JSON */
            }
        }
    }
}
