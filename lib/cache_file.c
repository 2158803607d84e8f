/* The cache on disk. A save goes to PATH.tmp and is renamed when whole, so a crash or a full disk
 * leaves the previous file as it was. */
#include "base/error.h"
#include "cache/snapshot.h"
#include "discovery/core.h"
#include "resolver/channel.h"

#include <errno.h>
#include <fcntl.h>
#include <libgen.h>
#include <limits.h>
#include <sys/file.h>
#include <sys/mman.h>
#include <sys/stat.h>
#include <time.h>
#include <unistd.h>

enum { OWNER_ONLY = 0600 };

static struct moment this_moment(void)
{
    struct timespec wall;
    clock_gettime(CLOCK_REALTIME, &wall);
    return (struct moment){ticks_at(monotonic_now()),
                           (uint64_t)wall.tv_sec * 1000 + (uint64_t)wall.tv_nsec / 1000000};
}

static void close_keeping_errno(int file)
{
    const int error = errno;
    close(file);
    errno = error;
}

/* One fixed name leaves no litter after a crash, and its lock keeps two writers apart. The writer
 * before us may have renamed the file that we locked, and then we start again. */
static int open_temporary(const char *path)
{
    for (;;) {
        const int file = open(path, O_WRONLY | O_CREAT | O_CLOEXEC | O_NOFOLLOW, OWNER_ONLY);
        struct stat locked;
        struct stat named;
        if (file < 0) {
            return -1;
        }
        if (flock(file, LOCK_EX) != 0 || fstat(file, &locked) != 0) {
            close_keeping_errno(file);
            return -1;
        }
        if (stat(path, &named) == 0 && named.st_ino == locked.st_ino) {
            return file;
        }
        close(file);
    }
}

static bool write_cache(lis_core *core, FILE *file)
{
    struct epoch_reader reader;
    pthread_mutex_lock(&core->lock);
    epochs_add_reader(&core->epochs, &reader);
    pthread_mutex_unlock(&core->lock);
    const bool written = snapshot_write(&core->cache, &reader, this_moment(), file);
    pthread_mutex_lock(&core->lock);
    epochs_remove_reader(&reader);
    pthread_mutex_unlock(&core->lock);
    return written;
}

/* Makes the rename last. The file is whole either way, so a failure is not reported. */
static void sync_directory_of(char *path)
{
    const int directory = open(dirname(path), O_RDONLY | O_DIRECTORY | O_CLOEXEC);
    if (directory >= 0) {
        fsync(directory);
        close(directory);
    }
}

bool lis_core_save(lis_core *core, const char *path, lis_error *error)
{
    char temporary[PATH_MAX + sizeof ".tmp"];
    snprintf(temporary, sizeof temporary, "%s.tmp", path);
    const int descriptor = open_temporary(temporary);
    FILE *file = descriptor >= 0 ? fdopen(descriptor, "w") : NULL;
    const bool saved = file != NULL && fchmod(descriptor, OWNER_ONLY) == 0 &&
                       ftruncate(descriptor, 0) == 0 && write_cache(core, file) &&
                       fflush(file) == 0 && fsync(descriptor) == 0 && rename(temporary, path) == 0;
    if (saved) {
        sync_directory_of(temporary);
    } else {
        error_set(error, "cannot write %s: %s", path, strerror(errno));
        if (descriptor >= 0) {
            unlink(temporary);
        }
    }
    if (file != NULL) {
        fclose(file);
    } else if (descriptor >= 0) {
        close(descriptor);
    }
    return saved;
}

static lis_load_outcome unreadable(const char *path, int cause, lis_error *error)
{
    error_set(error, "cannot read %s: %s", path, strerror(cause));
    return cause == ENOENT ? LIS_LOAD_MISSING : LIS_LOAD_UNREADABLE;
}

static lis_load_outcome load_bytes(lis_core *core, const char *path, const uint8_t *bytes,
                                   size_t length, lis_error *error)
{
    const char *fault = snapshot_check(bytes, length);
    if (fault != NULL) {
        error_set(error, "%s: %s", path, fault);
        return LIS_LOAD_DAMAGED;
    }
    return snapshot_restore(&core->cache, &core->lock, this_moment(), bytes, length)
               ? LIS_LOAD_DONE
               : unreadable(path, ENOMEM, error);
}

lis_load_outcome lis_core_load(lis_core *core, const char *path, lis_error *error)
{
    const int file = open(path, O_RDONLY | O_CLOEXEC | O_NONBLOCK);
    if (file < 0) {
        return unreadable(path, errno, error);
    }
    struct stat status;
    lis_load_outcome outcome;
    void *bytes;
    if (fstat(file, &status) != 0 || !S_ISREG(status.st_mode)) {
        error_set(error, "cannot read %s: it is not a regular file", path);
        outcome = LIS_LOAD_UNREADABLE;
    } else if (status.st_size == 0) {
        outcome = load_bytes(core, path, (const uint8_t *)"", 0, error);
    } else if ((bytes = mmap(NULL, (size_t)status.st_size, PROT_READ, MAP_PRIVATE, file, 0)) ==
               MAP_FAILED) {
        outcome = unreadable(path, errno, error);
    } else {
        outcome = load_bytes(core, path, bytes, (size_t)status.st_size, error);
        munmap(bytes, (size_t)status.st_size);
    }
    close(file);
    return outcome;
}
