/* The readers of AS data: text and .mmdb, gzipped or not. Every name must come out as JSON. */
#include "formats/asn/asn_files.h"

#include <stdio.h>
#include <stdlib.h>
#include <sys/mman.h>
#include <unistd.h>
#include <yajl/yajl_parse.h>

/* libmaxminddb 1.7 leaks when it refuses damaged metadata, and gives its caller nothing to free.
 * The end-to-end tests still see a leak of ours. */
/* NOLINTNEXTLINE(bugprone-reserved-identifier,cert-dcl37-c,cert-dcl51-cpp) */
__attribute__((visibility("default"))) const char *__lsan_default_suppressions(void)
{
    return "leak:libmaxminddb";
}

static void require(bool condition)
{
    if (!condition) {
        abort();
    }
}

static void check_json(const lis_as *as)
{
    char object[LIS_MAX_AS_TEXT + sizeof "{}"];
    const int length =
        snprintf(object, sizeof object, "{%.*s}", (int)as->json.length, as->json.data);
    yajl_handle parser = yajl_alloc(NULL, NULL, NULL);
    require(yajl_parse(parser, (const unsigned char *)object, (size_t)length) == yajl_status_ok &&
            yajl_complete_parse(parser) == yajl_status_ok);
    yajl_free(parser);
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    const int file = memfd_create("input", 0);
    require(file >= 0 && write(file, data, size) == (ssize_t)size);
    char path[32];
    snprintf(path, sizeof path, "/proc/self/fd/%d", file);
    lis_error error = {{0}};
    lis_asn_data *loaded = asn_files_load((lis_strings){(const char *[]){path}, 1}, NULL, &error);
    require(loaded != NULL || error.message[0] != '\0');
    static const lis_address seeded[] = {{{192, 0, 2, 1}, LIS_IPV4, 0},
                                         {{0x20, 0x01, 0x0D, 0xB8}, LIS_IPV6, 0}};
    for (size_t i = 0; loaded != NULL && i < sizeof seeded / sizeof seeded[0]; i++) {
        const lis_as *as = lis_asn_find(loaded, &seeded[i]);
        if (as != NULL) {
            check_json(as);
        }
    }
    lis_asn_data_free(loaded);
    close(file);
    return 0;
}
