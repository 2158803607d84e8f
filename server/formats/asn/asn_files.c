#include "formats/asn/asn_files.h"

#include "base/characters.h"
#include "base/fault.h"
#include "formats/asn/readers.h"

#include <inttypes.h>
#include <string.h>

enum {
    MIN_VENDOR_ENTRIES = 1000, /* a smaller file is likely kept by hand, and may well halve */
    TAR_MAGIC_AT = 257
};

static uint64_t entries_before(const lis_asn_stats *in_use, const char *name)
{
    for (size_t i = 0; in_use != NULL && i < in_use->file_count; i++) {
        if (strcmp(in_use->files[i].name, name) == 0) {
            return in_use->files[i].entries;
        }
    }
    return 0;
}

/* In UTF-16 and UTF-32, zero bytes may follow. */
static bool ends_a_line(lis_text text)
{
    while (text.length > 1 && end_of(text)[-1] == '\0') {
        text.length--;
    }
    return is_line_end(end_of(text)[-1]);
}

/* Text has no checksum, so a download that broke off shows only beside the file that it replaces.
 */
static bool is_complete(const lis_asn_data *data, const char *path, lis_text bytes,
                        const lis_asn_stats *in_use, lis_error *error)
{
    lis_asn_stats stats;
    lis_asn_data_stats(data, &stats);
    const lis_asn_file_stats *file = &stats.files[stats.file_count - 1];
    const uint64_t before = entries_before(in_use, file->name);
    if (file->entries == 0) {
        return fault(error, "%s: no entry names an AS", path);
    }
    if (before >= MIN_VENDOR_ENTRIES && file->entries < before / 2) {
        return fault(error,
                     "%s: it has %" PRIu64 " entries and had %" PRIu64
                     ", so it looks cut off; if it is whole, restart or give it a new name",
                     path, file->entries, before);
    }
    return file->entries >= before || is_mmdb(bytes) || ends_a_line(bytes) ||
           fault(error,
                 "%s: it has shrunk and its last line has no line break, so it looks cut off",
                 path);
}

static bool read_copy(lis_asn_data *data, const char *path, const file_copy *copy, lis_error *error)
{
    const lis_text bytes = copy->bytes;
    if (bytes.length > TAR_MAGIC_AT && starts_with(text_after(bytes, TAR_MAGIC_AT), "ustar") &&
        bytes.data[TAR_MAGIC_AT - 1] == '\0') {
        return fault(error, "%s: a tar archive; unpack it, and give the data file in it", path);
    }
    if (is_mmdb(bytes)) {
        return asn_read_mmdb(data, path, copy, error);
    }
    if (asn_read_text(data, path, copy, error)) {
        return true;
    }
    /* A search tree starts with small numbers, and no text has two zero bytes and then a 1. */
    if (bytes.length > 3 && memcmp(bytes.data, "\0\0", 2) == 0 &&
        (bytes.data[2] == 1 || (bytes.data[2] == 0 && bytes.data[3] == 1))) {
        fault(error, "%s: an .mmdb file that is damaged or cut off", path);
    }
    return false;
}

static bool add_file(lis_asn_data *data, const char *path, const lis_asn_stats *in_use,
                     lis_error *error)
{
    file_copy copy;
    lis_error cause;
    const bool is_added = file_copy_make(&copy, path, &cause)
                              ? read_copy(data, path, &copy, error) &&
                                    is_complete(data, path, copy.bytes, in_use, error)
                              : fault(error, "%s: %s", path, cause.message);
    file_copy_free(&copy);
    return is_added;
}

static bool is_repeat(lis_strings paths, size_t index)
{
    for (size_t i = 0; i < index; i++) {
        if (strcmp(paths.items[i], paths.items[index]) == 0) {
            return true;
        }
    }
    return false;
}

lis_asn_data *asn_files_load(lis_strings paths, const lis_asn_stats *in_use, lis_error *error)
{
    lis_asn_data *data = lis_asn_data_new();
    bool is_sound = data != NULL || fault(error, "out of memory");
    for (size_t i = 0; is_sound && i < paths.count; i++) {
        is_sound = is_repeat(paths, i) || add_file(data, paths.items[i], in_use, error);
    }
    if (is_sound && (lis_asn_data_seal(data) || fault(error, "out of memory"))) {
        return data;
    }
    lis_asn_data_free(data);
    return NULL;
}
