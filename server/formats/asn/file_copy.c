#include "formats/asn/file_copy.h"

#include "base/fault.h"
#include "formats/tables/table_text.h"

#include <errno.h>
#include <fcntl.h>
#include <string.h>
#include <sys/mman.h>
#include <sys/stat.h>
#include <unistd.h>
#include <zlib.h>

static bool system_fault(lis_error *error)
{
    return fault(error, "%s", strerror(errno));
}

/* zlib passes a file through unchanged if it is not gzipped. */
static bool unpack(gzFile from, int to, size_t *length, lis_error *error)
{
    char piece[DECODER_STEP];
    for (int count; (count = gzread(from, piece, sizeof piece)) > 0; *length += (size_t)count) {
        errno = EFBIG;
        if (*length > MAX_TABLE_FILE_BYTES || write(to, piece, (size_t)count) != count) {
            return system_fault(error);
        }
    }
    int status = Z_OK;
    gzerror(from, &status);
    return status == Z_OK ||
           (status == Z_ERRNO ? system_fault(error)
                              : fault(error, "the gzip data is damaged or cut off"));
}

static bool has_changed(const struct stat *before, const struct stat *after)
{
    return S_ISREG(before->st_mode) &&
           (before->st_size != after->st_size || before->st_mtim.tv_sec != after->st_mtim.tv_sec ||
            before->st_mtim.tv_nsec != after->st_mtim.tv_nsec);
}

/* Closes the original. */
static bool fill(file_copy *copy, int original, size_t *length, lis_error *error)
{
    struct stat before;
    struct stat after;
    gzFile from = fstat(original, &before) == 0 ? gzdopen(original, "rb") : NULL;
    if (from == NULL) {
        system_fault(error);
        close(original);
        return false;
    }
    copy->modified_at = before.st_mtime;
    const bool is_copied = unpack(from, copy->descriptor, length, error) &&
                           ((fstat(original, &after) == 0 && !has_changed(&before, &after)) ||
                            fault(error, "the file changed while it was read"));
    gzclose(from);
    return is_copied;
}

bool file_copy_make(file_copy *copy, const char *path, lis_error *error)
{
    *copy = (file_copy){.descriptor = memfd_create("asn-data", MFD_CLOEXEC)};
    const int original = copy->descriptor >= 0 ? open(path, O_RDONLY | O_CLOEXEC) : -1;
    if (original < 0) {
        return system_fault(error);
    }
    size_t length = 0;
    if (!fill(copy, original, &length, error)) {
        return false;
    }
    if (length == 0) {
        return fault(error, "the file is empty");
    }
    const char *data = mmap(NULL, length, PROT_READ, MAP_SHARED, copy->descriptor, 0);
    if (data == MAP_FAILED) {
        return system_fault(error);
    }
    copy->bytes = (lis_text){data, length};
    return true;
}

void file_copy_free(file_copy *copy)
{
    if (copy->bytes.length > 0) {
        munmap((void *)copy->bytes.data, copy->bytes.length);
    }
    if (copy->descriptor >= 0) {
        close(copy->descriptor);
    }
}
