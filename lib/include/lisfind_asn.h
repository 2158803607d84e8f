/* AS data: which autonomous system an address is in. Part of liblisfind, and a plain look-up in
 * memory that sends nothing.
 *
 * Fill a lis_asn_data, seal it and hand it to a core, whose tables can then have AS rows. Sealed
 * data never changes, so any thread may read it. A lis_as lasts as long as its data. */
#ifndef LISFIND_ASN_H
#define LISFIND_ASN_H

#include "lisfind.h"

#ifdef __cplusplus
extern "C" {
#endif

/* Only the library makes one, so fields may be added at the end. */
typedef struct lis_as {
    uint32_t number; /* never 0 */
    lis_text name;   /* UTF-8 with no control characters, ending in NUL; empty when unknown */
    /* Ready to write. Both may be read LIS_JSON_PADDING bytes past their end. */
    lis_text json; /* "asn":64500,"as_name":"Example, Inc."  (an unknown name is null) */
    lis_text csv;  /* 64500,"Example, Inc."  (a name that looks like a formula gets a leading ') */
} lis_as;

typedef struct lis_asn_data lis_asn_data;

enum {
    LIS_MAX_ASN_FILES = 16,
    LIS_MAX_AS_NAME = 255, /* bytes; a longer name is cut */
    LIS_MAX_AS_TEXT = 560  /* the longest `json` or `csv` */
};

/* ---- Filling ---- */

/* NULL when out of memory. */
LIS_API lis_asn_data *lis_asn_data_new(void);
/* Starts the entries of one file, or of any other origin. `made_at` is a Unix time. */
LIS_API bool lis_asn_data_begin_file(lis_asn_data *data, const char *name, int64_t made_at,
                                     lis_error *error);
/* Adds the addresses from `first` to `last`. Where entries overlap the narrowest wins, and among
 * equals the first. Number 0 says that this file knows no AS there: it hides the wider entries of
 * its own file only. With an empty name, the AS takes its name from another entry if one has it. */
LIS_API bool lis_asn_data_add(lis_asn_data *data, const lis_address *first, const lis_address *last,
                              uint32_t number, lis_text name, lis_error *error);
/* Ends the adding; the calls below need it. Returns false when out of memory. */
LIS_API bool lis_asn_data_seal(lis_asn_data *data);
LIS_API void lis_asn_data_free(lis_asn_data *data);

/* ---- Finding ---- */

/* NULL when the address is in no known AS, or has family 0. */
LIS_API const lis_as *lis_asn_find(const lis_asn_data *data, const lis_address *address);
/* The same for each result's address, and much faster than one by one. */
LIS_API void lis_asn_find_each(const lis_asn_data *data, const lis_result *results, size_t count,
                               const lis_as **found);

/* ---- In a core ---- */

/* Takes over sealed data, or NULL, and frees the previous data once no client holds it. */
LIS_API void lis_core_set_asn_data(lis_core *core, lis_asn_data *data);

/* The core's data, or NULL when it has none. It stays valid until the matching release, even if it
 * is replaced meanwhile. Takes no lock. Every hold needs a release before the loop goes on, also
 * one that returned NULL. Holds may nest, and may be taken in any callback. */
LIS_API const lis_asn_data *lis_client_hold_asn_data(lis_client *client);
LIS_API void lis_client_release_asn_data(lis_client *client);

typedef struct lis_asn_file_stats {
    char name[256];   /* the end of a longer one */
    uint64_t entries; /* that name an AS */
    int64_t made_at;
    uint64_t reserved[2];
} lis_asn_file_stats;

typedef struct lis_asn_stats {
    uint64_t bytes; /* of memory */
    uint64_t reserved[4];
    size_t file_count;
    lis_asn_file_stats files[LIS_MAX_ASN_FILES];
} lis_asn_stats;

LIS_API void lis_asn_data_stats(const lis_asn_data *data, lis_asn_stats *stats);
/* All zero when the core has no AS data. */
LIS_API void lis_core_asn_stats(lis_core *core, lis_asn_stats *stats);

#ifdef __cplusplus
}
#endif

#endif
