/* MaxMind DB files. The whole tree is read once, so that damage shows at loading and not in a
 * look-up, and so that several files can be merged. */
#include "base/characters.h"
#include "base/fault.h"
#include "formats/asn/readers.h"
#include "formats/tables/network.h"

#include <maxminddb.h>
#include <stdio.h>
#include <string.h>

enum {
    MAX_METADATA_BYTES = 128 * 1024,
    IPV4_DEPTH = 96,        /* an IPv6 tree has IPv4 under ::/96 */
    MAX_VISITS_PER_NODE = 4 /* on average; a damaged tree may have loops */
};

/* The keys of MaxMind and DB-IP, of IPinfo, and of databases with AS data among other things. */
static const char *const number_paths[][3] = {
    {"autonomous_system_number"}, {"asn"}, {"traits", "autonomous_system_number"}};
static const char *const name_paths[][3] = {{"autonomous_system_organization"},
                                            {"as_name"},
                                            {"name"},
                                            {"traits", "autonomous_system_organization"}};

typedef struct tree_walk {
    MMDB_s database;
    lis_asn_data *data;
    uint64_t visits_left;
    uint64_t ipv4_node; /* other places lead here too, such as ::ffff:0:0/96 and 2002::/16 */
    lis_error *error;
} tree_walk;

bool is_mmdb(lis_text bytes)
{
    static const char marker[] = "\xAB\xCD\xEFMaxMind.com";
    const size_t tail = text_up_to(bytes, MAX_METADATA_BYTES).length;
    return memmem(end_of(bytes) - tail, tail, marker, strlen(marker)) != NULL;
}

static bool damaged(const tree_walk *self, int status)
{
    return fault(self->error, "the .mmdb file is damaged: %s", MMDB_strerror(status));
}

/* The value at the first of the paths that the record has. */
static bool find_value(const tree_walk *self, MMDB_entry_s *record, const char *const paths[][3],
                       size_t count, MMDB_entry_data_s *value)
{
    for (size_t i = 0; i < count; i++) {
        const int status = MMDB_aget_value(record, value, paths[i]);
        if (status == MMDB_SUCCESS && value->has_data) {
            return true;
        }
        if (status != MMDB_SUCCESS && status != MMDB_LOOKUP_PATH_DOES_NOT_MATCH_DATA_ERROR) {
            return damaged(self, status);
        }
    }
    *value = (MMDB_entry_data_s){.type = MMDB_DATA_TYPE_UTF8_STRING, .utf8_string = ""};
    return true;
}

static bool number_of(const MMDB_entry_data_s *value, uint32_t *number)
{
    switch (value->type) {
    case MMDB_DATA_TYPE_UTF8_STRING:
        return value->data_size == 0 ||
               as_number_parse((lis_text){value->utf8_string, value->data_size}, true, number);
    case MMDB_DATA_TYPE_UINT16:
        *number = value->uint16;
        return true;
    case MMDB_DATA_TYPE_UINT32:
        *number = value->uint32;
        return true;
    case MMDB_DATA_TYPE_INT32:
        *number = (uint32_t)value->int32;
        return value->int32 >= 0;
    case MMDB_DATA_TYPE_UINT64:
        *number = (uint32_t)value->uint64;
        return value->uint64 <= UINT32_MAX;
    default:
        return false;
    }
}

static bool add_record(const tree_walk *self, MMDB_entry_s *record, const lis_prefix *place)
{
    MMDB_entry_data_s value;
    uint32_t number = 0;
    if (!find_value(self, record, number_paths, sizeof number_paths / sizeof *number_paths,
                    &value)) {
        return false;
    }
    if (!number_of(&value, &number)) {
        return fault(self->error, "a record's AS is not a number");
    }
    if (number == 0) {
        return true;
    }
    network range;
    return find_value(self, record, name_paths, sizeof name_paths / sizeof *name_paths, &value) &&
           network_of_length(&place->address, place->length, &range, self->error) &&
           lis_asn_data_add(self->data, &range.first, &range.last, number,
                            value.type == MMDB_DATA_TYPE_UTF8_STRING
                                ? (lis_text){value.utf8_string, value.data_size}
                                : (lis_text){"", 0},
                            self->error);
}

static bool visit_node(tree_walk *self, uint32_t number, lis_prefix place);

static bool follow(tree_walk *self, uint8_t type, uint64_t node, MMDB_entry_s *record,
                   lis_prefix place)
{
    static const lis_prefix ipv4 = {.address.family = LIS_IPV4};
    static const uint8_t zeros[sizeof place.address.bytes];
    const bool leads_to_ipv4 = place.address.family == LIS_IPV6 && place.length <= IPV4_DEPTH &&
                               memcmp(place.address.bytes, zeros, sizeof zeros) == 0;
    const bool is_ipv4 = leads_to_ipv4 && place.length == IPV4_DEPTH;
    switch (type) {
    case MMDB_RECORD_TYPE_EMPTY:
        return true;
    case MMDB_RECORD_TYPE_DATA:
        return (!leads_to_ipv4 || add_record(self, record, &ipv4)) &&
               (is_ipv4 || add_record(self, record, &place));
    case MMDB_RECORD_TYPE_SEARCH_NODE:
        if (is_ipv4) {
            self->ipv4_node = node;
            return visit_node(self, (uint32_t)node, ipv4);
        }
        return (node == self->ipv4_node && place.address.family == LIS_IPV6) ||
               visit_node(self, (uint32_t)node, place);
    default:
        return damaged(self, MMDB_CORRUPT_SEARCH_TREE_ERROR);
    }
}

static bool visit_node(tree_walk *self, uint32_t number, lis_prefix place)
{
    const unsigned bit = place.length++;
    if (bit == (place.address.family == LIS_IPV4 ? 32U : 128U) || self->visits_left-- == 0) {
        return damaged(self, MMDB_CORRUPT_SEARCH_TREE_ERROR);
    }
    MMDB_search_node_s node;
    const int status = MMDB_read_node(&self->database, number, &node);
    if (status != MMDB_SUCCESS) {
        return damaged(self, status);
    }
    if (!follow(self, node.left_record_type, node.left_record, &node.left_record_entry, place)) {
        return false;
    }
    place.address.bytes[bit / 8] |= 0x80 >> bit % 8;
    return follow(self, node.right_record_type, node.right_record, &node.right_record_entry, place);
}

static bool read_tree(tree_walk *self, const char *name, const file_copy *file)
{
    const MMDB_metadata_s *about = &self->database.metadata;
    /* The library's own check of this can overflow. */
    if ((uint64_t)about->node_count * self->database.full_record_byte_size > file->bytes.length) {
        return damaged(self, MMDB_INVALID_METADATA_ERROR);
    }
    self->visits_left = (uint64_t)about->node_count * MAX_VISITS_PER_NODE;
    const lis_prefix all = {.address.family = about->ip_version == 4 ? LIS_IPV4 : LIS_IPV6};
    const int64_t built_at = about->build_epoch <= INT64_MAX ? (int64_t)about->build_epoch : 0;
    return lis_asn_data_begin_file(self->data, name, built_at, self->error) &&
           visit_node(self, 0, all);
}

bool asn_read_mmdb(lis_asn_data *data, const char *name, const file_copy *file, lis_error *error)
{
    lis_error cause;
    tree_walk self = {.data = data, .ipv4_node = UINT64_MAX, .error = &cause};
    char path[sizeof "/proc/self/fd/2147483647"];
    snprintf(path, sizeof path, "/proc/self/fd/%d", file->descriptor);
    const int status = MMDB_open(path, MMDB_MODE_MMAP, &self.database);
    bool is_read = false;
    if (status == MMDB_SUCCESS) {
        is_read = read_tree(&self, name, file);
        MMDB_close(&self.database);
    } else if (status == MMDB_FILE_OPEN_ERROR) {
        fault(&cause, "cannot open its copy, %s; is /proc mounted?", path);
    } else {
        damaged(&self, status);
    }
    return is_read || fault(error, "%s: %s", name, cause.message);
}
