#include "formats/write/summary.h"

#include "base/characters.h"
#include "base/escape.h"
#include "lisfind_asn.h"

#include <endian.h>
#include <inttypes.h>
#include <stdio.h>

enum { MAX_TABLE_ROWS = 15, MIN_BAR = 5, MAX_BAR = 30, IS_AS = 0 };

/* The key of an uncovered network. As bytes, keys sort by AS number and then by prefix. */
typedef struct network {
    uint8_t kind;     /* IS_AS, LIS_IPV4 or LIS_IPV6 */
    uint8_t bytes[4]; /* the AS's number or the prefix, in network order */
} network;

/* ---- Adding ---- */

static void add_uncovered(batch_summary *self, const lis_asn_data *data, const lis_address *address)
{
    const lis_as *system = data != NULL ? lis_asn_find(data, address) : NULL;
    network key = {.kind = system != NULL ? IS_AS : address->family};
    if (system != NULL) {
        memcpy(key.bytes, &(uint32_t){htobe32(system->number)}, sizeof key.bytes);
    } else {
        memcpy(key.bytes, address->bytes, address->family == LIS_IPV4 ? 2 : 4);
    }
    ranking_count(&self->uncovered, (lis_text){(const char *)&key, sizeof key},
                  system != NULL ? system->name : (lis_text){0});
}

void summary_add(batch_summary *self, const lis_result *results, size_t count)
{
    const lis_asn_data *data =
        self->as_client != NULL ? lis_client_hold_asn_data(self->as_client) : NULL;
    for (const lis_result *each = results; each < results + count; each++) {
        self->by_status[each->status]++;
        if (each->uris != NULL) {
            self->from_tables += (each->flags & LIS_FLAG_STATIC) != 0;
            ranking_count(&self->by_lis, each->uris->uris[0], (lis_text){0});
        } else if (each->status == LIS_NOT_FOUND && each->address.family != 0) {
            if (lis_address_is_private(&each->address)) {
                self->private_addresses++;
            } else {
                add_uncovered(self, data, &each->address);
            }
        }
    }
    self->addresses += count;
    if (self->as_client != NULL) {
        lis_client_release_asn_data(self->as_client);
    }
}

void summary_free(batch_summary *self)
{
    ranking_free(&self->by_lis);
    ranking_free(&self->uncovered);
}

/* Returns the AS's number, or else 0 and the prefix. */
static uint32_t read_network(lis_text key, char prefix[LIS_PREFIX_TEXT_SIZE])
{
    network found;
    memcpy(&found, key.data, sizeof found);
    if (found.kind == IS_AS) {
        uint32_t number = 0;
        memcpy(&number, found.bytes, sizeof number);
        return be32toh(number);
    }
    lis_address address = {.family = found.kind};
    memcpy(address.bytes, found.bytes, sizeof found.bytes);
    lis_prefix_format(&address, found.kind == LIS_IPV4 ? 16 : 32, prefix);
    return 0;
}

/* ---- As JSON ---- */

typedef void key_writer(byte_buffer *out, field key);

static void write_lis_members(byte_buffer *out, field key)
{
    byte_buffer_append_string(out, "\"lis\":");
    write_json_string(out, key.name.data, key.name.length);
}

static void write_network_members(byte_buffer *out, field key)
{
    char prefix[LIS_PREFIX_TEXT_SIZE] = "";
    const uint32_t number = read_network(key.name, prefix);
    if (number == 0) {
        byte_buffer_printf(out, "\"asn\":null,\"as_name\":null,\"prefix\":\"%s\"", prefix);
        return;
    }
    byte_buffer_printf(out, "\"asn\":%" PRIu32 ",\"as_name\":", number);
    if (key.value.length > 0) {
        write_json_string(out, key.value.data, key.value.length);
    } else {
        byte_buffer_append_string(out, "null");
    }
    byte_buffer_append_string(out, ",\"prefix\":null");
}

static void write_list(byte_buffer *out, const char *name, ranking *list, key_writer *write_members)
{
    const rank *ranks = NULL;
    const size_t count = ranking_finish(list, &ranks);
    byte_buffer_printf(out, ",\"%s\":[", name);
    for (size_t i = 0; i < count; i++) {
        byte_buffer_append_string(out, i == 0 ? "{" : ",{");
        write_members(out, fields_at(&list->keys.list, ranks[i].index));
        byte_buffer_printf(out, ",\"addresses\":%" PRIu64 "}", ranks[i].count);
    }
    byte_buffer_printf(out, "],\"%s_cut\":%s", name, list->is_cut ? "true" : "false");
    out->failed = out->failed || list->failed;
}

void summary_write_json(batch_summary *self, byte_buffer *out)
{
    byte_buffer_printf(out, "{\"addresses\":%" PRIu64 ",\"statuses\":", self->addresses);
    for (unsigned status = 0; status < LIS_STATUS_COUNT; status++) {
        byte_buffer_printf(out, "%c\"%s\":%" PRIu64, status == 0 ? '{' : ',',
                           lis_status_name(status), self->by_status[status]);
    }
    byte_buffer_printf(
        out, "},\"sources\":{\"dns\":%" PRIu64 ",\"table\":%" PRIu64 "},\"private\":%" PRIu64,
        self->by_status[LIS_FOUND] - self->from_tables, self->from_tables, self->private_addresses);
    write_list(out, "lis", &self->by_lis, write_lis_members);
    write_list(out, "uncovered", &self->uncovered, write_network_members);
    byte_buffer_append_string(out, "}\n");
}

/* ---- As a table ---- */

typedef struct chart {
    byte_buffer *out;
    uint64_t total;
    int count_width;
    int bar_width;
} chart;

/* The label comes last, so that a long one spoils no column. A share is shown as 0.0% or 100.0%
 * only when it is exactly that. */
static void start_row(const chart *table, uint64_t count)
{
    const double share = table->total > 0 ? (double)count / (double)table->total : 0;
    double percent = 100 * share;
    if (count > 0 && count < table->total) {
        percent = percent < 0.1 ? 0.1 : percent > 99.9 ? 99.9 : percent;
    }
    char digits[COMMAS_TEXT_SIZE];
    byte_buffer_printf(table->out, "  %*s %5.1f%%  ", table->count_width,
                       with_commas(count, digits), percent);
    for (int i = 0; i < table->bar_width; i++) {
        byte_buffer_append(table->out, i + 0.5 <= share * table->bar_width ? "#" : ".", 1);
    }
    byte_buffer_append_string(table->out, "  ");
}

static void write_row(const chart *table, uint64_t count, const char *label)
{
    start_row(table, count);
    byte_buffer_printf(table->out, "%s\n", label);
}

static void write_lis_label(byte_buffer *out, field key)
{
    write_printable(out, key.name.data, key.name.length);
}

static void write_network_label(byte_buffer *out, field key)
{
    char prefix[LIS_PREFIX_TEXT_SIZE] = "";
    const uint32_t number = read_network(key.name, prefix);
    if (number == 0) {
        byte_buffer_append_string(out, prefix);
    } else {
        byte_buffer_printf(out, "AS%" PRIu32 "%s", number, key.value.length > 0 ? " " : "");
        write_printable(out, key.value.data, key.value.length);
    }
}

static void write_section(const chart *table, const char *title, ranking *list, uint64_t addresses,
                          key_writer *write_label)
{
    const rank *ranks = NULL;
    const size_t count = ranking_finish(list, &ranks);
    byte_buffer *out = table->out;
    out->failed = out->failed || list->failed;
    if (count > 0) {
        byte_buffer_printf(out, "\n%s\n", title);
    }
    for (size_t i = 0; i < count && i < MAX_TABLE_ROWS; i++) {
        start_row(table, ranks[i].count);
        write_label(out, fields_at(&list->keys.list, ranks[i].index));
        byte_buffer_append_string(out, "\n");
        addresses -= ranks[i].count;
    }
    if (count > MAX_TABLE_ROWS) {
        char digits[COMMAS_TEXT_SIZE];
        start_row(table, addresses);
        byte_buffer_printf(out, "%s%s more; see --format json\n", list->is_cut ? "over " : "",
                           with_commas(count - MAX_TABLE_ROWS, digits));
    }
}

void summary_write_table(batch_summary *self, byte_buffer *out, unsigned terminal_width)
{
    char digits[COMMAS_TEXT_SIZE];
    const char *total = with_commas(self->addresses, digits);
    const int bar = (int)terminal_width / 5;
    const chart table = {out, self->addresses, (int)strlen(total),
                         bar < MIN_BAR   ? MIN_BAR
                         : bar > MAX_BAR ? MAX_BAR
                                         : bar};
    const uint64_t *statuses = self->by_status;
    const uint64_t uncovered = statuses[LIS_NOT_FOUND] - self->private_addresses;
    byte_buffer_printf(out, "%s %s\n", total, self->addresses == 1 ? "address" : "addresses");
    write_row(&table, statuses[LIS_FOUND], "found");
    write_row(&table, statuses[LIS_FOUND] - self->from_tables, "  in DNS");
    write_row(&table, self->from_tables, "  in a table");
    write_row(&table, statuses[LIS_NOT_FOUND], "not found");
    if (self->private_addresses > 0) {
        write_row(&table, self->private_addresses, "  private addresses");
    }
    write_row(&table, statuses[LIS_FAILED], "failed");
    write_row(&table, statuses[LIS_INVALID], "invalid");
    write_section(&table, "LISs", &self->by_lis, statuses[LIS_FOUND], write_lis_label);
    write_section(&table, "Networks with no LIS", &self->uncovered, uncovered, write_network_label);
}
