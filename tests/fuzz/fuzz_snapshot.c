/* A cache file, with its checksum put right. What loads must stay in bounds and save again. */
#include "base/cursor.h"
#include "cache/snapshot.h"
#include "discovery/core.h"

#include <stdlib.h>
#include <zlib.h>

static void load_and_save(const uint8_t *bytes, size_t size)
{
    static const char *const never_asked[] = {"127.0.0.1:1"};
    lis_config config;
    lis_config_init(&config);
    config.resolvers = (lis_strings){never_asked, 1};
    config.cache_bytes = 3000;
    lis_core *core = lis_core_new(&config, NULL);
    const struct moment moment = {ticks_at(0), 1800000001000};
    snapshot_restore(&core->cache, &core->lock, moment, bytes, size);

    char *saved = NULL;
    size_t length = 0;
    FILE *file = open_memstream(&saved, &length);
    const bool written = snapshot_write(&core->cache, &(struct epoch_reader){0}, moment, file);
    if (fclose(file) != 0 || !written || snapshot_check((uint8_t *)saved, length) != NULL ||
        core->cache.bytes > config.cache_bytes) {
        abort();
    }
    const uint64_t names = core->cache.names;
    if (lis_core_flush(core, NULL) != names) {
        abort();
    }
    free(saved);
    lis_core_free(core);
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    uint8_t *bytes = size > 0 ? memcpy(malloc(size), data, size) : NULL;
    if (size >= 4) {
        put_number(bytes + size - 4, crc32_z(0, bytes, size - 4), 4);
    }
    if (snapshot_check(bytes, size) == NULL) {
        load_and_save(bytes, size);
    }
    free(bytes);
    return 0;
}
