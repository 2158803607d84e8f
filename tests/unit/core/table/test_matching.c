/* Tables and AS data against a plain search of their rows, on random rows that nest, overlap, and
 * crowd into a few places. */
#include "table/table.h"

#include <setjmp.h>
#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>

#include <cmocka.h>

enum { ROUNDS = 150, MAX_ROWS = 300, PLACES = 4, SYSTEMS = 8, URIS = 5 };

__extension__ typedef unsigned __int128 number;

typedef struct sample_row {
    number first, last;
    unsigned family;
    unsigned value; /* an AS or a URI; 0 is none */
    unsigned file;
} sample_row;

typedef struct sample {
    sample_row rows[MAX_ROWS];
    size_t count;
} sample;

static const char *const uris[URIS] = {"", "http://a", "http://b", "http://c", "http://d"};
static unsigned short seed[3] = {7, 2, 16};
static number places[PLACES];

static unsigned below(unsigned bound)
{
    return (unsigned)nrand48(seed) % bound;
}

static number ones(unsigned bits)
{
    return bits == 0 ? 0 : ~(number)0 >> (128 - bits);
}

static number random_bits(unsigned bits)
{
    number value = 0;
    for (unsigned i = 0; i < 8; i++) {
        value = value << 16 | below(1 << 16);
    }
    return value & ones(bits);
}

static lis_address address_of(number value, unsigned family)
{
    value <<= 128 - family_width(family);
    return bits_to_address((struct bits){(uint64_t)(value >> 64), (uint64_t)value}, family);
}

static void draw(sample *self, unsigned values)
{
    self->count = below(below(4) == 0 ? 6 : MAX_ROWS);
    for (size_t i = 0; i < self->count; i++) {
        const unsigned family = below(2) == 0 ? LIS_IPV4 : LIS_IPV6;
        const unsigned width = family_width(family);
        const unsigned spread = below(width + 1);
        const unsigned size = below(spread + 1);
        const number start = (places[below(PLACES)] ^ random_bits(spread)) & ones(width);
        const bool is_range = below(3) == 0;
        self->rows[i] = (sample_row){.first = is_range ? start : start & ~ones(size),
                                     .last = start | (is_range ? random_bits(size) : ones(size)),
                                     .family = family,
                                     .value = below(values),
                                     .file = (unsigned)(i * 3 / self->count)};
    }
}

static bool holds(const sample_row *row, number address, unsigned family)
{
    return row->family == family && row->first <= address && address <= row->last;
}

static bool is_narrower(const sample_row *row, const sample_row *than)
{
    return than == NULL || row->last - row->first < than->last - than->first;
}

static unsigned plain_as(const sample *data, number address, unsigned family)
{
    const sample_row *of_file[3] = {0};
    for (const sample_row *row = data->rows; row < data->rows + data->count; row++) {
        if (holds(row, address, family) && is_narrower(row, of_file[row->file])) {
            of_file[row->file] = row;
        }
    }
    const sample_row *best = NULL;
    for (size_t i = 0; i < 3; i++) {
        if (of_file[i] != NULL && of_file[i]->value != 0 && is_narrower(of_file[i], best)) {
            best = of_file[i];
        }
    }
    return best != NULL ? best->value : 0;
}

/* The shortest prefix of the address that lies within the row. */
static unsigned piece_length(const sample_row *row, number address)
{
    unsigned size = family_width(row->family);
    while ((address & ~ones(size)) < row->first || (address | ones(size)) > row->last) {
        size--;
    }
    return family_width(row->family) - size;
}

static const sample_row *plain_row(const sample *table, number address, unsigned family,
                                   unsigned *longest)
{
    const sample_row *best = NULL;
    for (const sample_row *row = table->rows; row < table->rows + table->count; row++) {
        if (holds(row, address, family)) {
            const unsigned length = piece_length(row, address);
            if (best == NULL || length > *longest ||
                (length == *longest && is_narrower(row, best))) {
                best = row;
                *longest = length;
            }
        }
    }
    return best;
}

static lis_asn_data *data_of(const sample *rows)
{
    lis_asn_data *data = lis_asn_data_new();
    for (size_t i = 0; i < rows->count; i++) {
        const sample_row *row = &rows->rows[i];
        if (i == 0 || row->file != row[-1].file) {
            assert_true(lis_asn_data_begin_file(data, "", 0, NULL));
        }
        const lis_address first = address_of(row->first, row->family);
        const lis_address last = address_of(row->last, row->family);
        assert_true(lis_asn_data_add(data, &first, &last, row->value, (lis_text){"", 0}, NULL));
    }
    assert_true(lis_asn_data_seal(data));
    return data;
}

static void add_row(lis_table *table, lis_table_row row, unsigned uri)
{
    row.uri = (lis_text){uris[uri], strlen(uris[uri])};
    row.says_none = uri == 0;
    assert_true(lis_table_add_row(table, &row, NULL));
}

/* AS 1 says none, and the next four have the URIs in turn. */
static lis_table *table_of(sample *rows)
{
    lis_table *table = lis_table_new();
    for (sample_row *row = rows->rows; row < rows->rows + rows->count; row++) {
        /* Rows of one width may share a prefix, and must then agree on whether they say none. */
        const bool says_none = (row->last - row->first) % 7 == 3;
        row->value = says_none ? 0 : 1 + row->value % (URIS - 1);
        add_row(table,
                (lis_table_row){.first = address_of(row->first, row->family),
                                .last = address_of(row->last, row->family)},
                row->value);
    }
    for (unsigned uri = 0; uri < URIS; uri++) {
        add_row(table, (lis_table_row){.as_number = uri + 1}, uri);
    }
    assert_true(lis_table_seal(table));
    return table;
}

static void check_match(const struct table_match *match, const sample *rows, unsigned as,
                        number address, unsigned family)
{
    unsigned length = LIS_NO_PREFIX;
    const sample_row *row = plain_row(rows, address, family, &length);
    const bool is_as_row = row == NULL && as != 0 && as <= URIS;
    assert_int_equal(match->has_row, row != NULL || is_as_row);
    assert_int_equal(match->as_number, is_as_row ? as : 0);
    assert_string_equal(match->uris != NULL ? match->uris->uris[0].data : "",
                        uris[row != NULL ? row->value
                             : is_as_row ? as - 1
                                         : 0]);
    assert_true(!match->has_row || match->prefix_length == length);
}

/* Looks up the addresses at and beside the ends of some rows. */
static void check_slice(const sample *systems, const lis_asn_data *data, const sample *rows,
                        const lis_table *table)
{
    number addresses[INDEX_SLICE];
    lis_result results[INDEX_SLICE];
    struct index_search searches[INDEX_SLICE];
    for (size_t i = 0; i < INDEX_SLICE; i++) {
        const sample *from = below(2) == 0 ? systems : rows;
        const sample_row *row = &from->rows[below((unsigned)from->count + 1) % MAX_ROWS];
        const unsigned family = row->family == LIS_IPV4 ? LIS_IPV4 : LIS_IPV6;
        addresses[i] =
            ((below(2) == 0 ? row->first : row->last) + below(3) - 1) & ones(family_width(family));
        results[i].address = address_of(addresses[i], family);
        searches[i] = index_search_for(&results[i].address);
    }
    const lis_as *found[INDEX_SLICE];
    struct table_match matches[INDEX_SLICE];
    lis_asn_find_each(data, results, INDEX_SLICE, found);
    table_match_each(table, data, searches, INDEX_SLICE, matches);
    for (size_t i = 0; i < INDEX_SLICE; i++) {
        const lis_address *address = &results[i].address;
        const unsigned as = plain_as(systems, addresses[i], address->family);
        assert_int_equal(found[i] != NULL ? found[i]->number : 0, as);
        assert_ptr_equal(lis_asn_find(data, address), found[i]);
        check_match(&matches[i], rows, as, addresses[i], address->family);
        if (address->family == LIS_IPV4 && !matches[i].is_uneven) {
            const number neighbours[] = {addresses[i] & ~ones(8), addresses[i] | ones(8),
                                         addresses[i] ^ random_bits(8)};
            for (const number *each = neighbours; each < neighbours + 3; each++) {
                check_match(&matches[i], rows, plain_as(systems, *each, LIS_IPV4), *each, LIS_IPV4);
            }
        }
        const lis_table_entry *entry = lis_table_match(table, address);
        assert_ptr_equal(entry != NULL ? entry->uris : NULL,
                         matches[i].as_number == 0 ? matches[i].uris : NULL);
    }
}

static void matching_equals_a_plain_search(void **state)
{
    (void)state;
    static sample systems;
    static sample rows;
    for (unsigned round = 0; round < ROUNDS; round++) {
        places[1] = ~(number)0;
        places[2] = random_bits(128);
        places[3] = random_bits(128);
        draw(&systems, SYSTEMS);
        draw(&rows, URIS);
        lis_asn_data *data = data_of(&systems);
        lis_table *table = table_of(&rows);
        for (unsigned i = 0; i < 4; i++) {
            check_slice(&systems, data, &rows, table);
        }
        assert_null(lis_asn_find(data, &(lis_address){0}));
        lis_table_free(table);
        lis_asn_data_free(data);
    }
}

static void the_longest_name_fits_its_texts(void **state)
{
    (void)state;
    char quotes[2 * LIS_MAX_AS_NAME];
    memset(quotes, '"', sizeof quotes);
    const lis_address address = {.family = LIS_IPV4};
    lis_asn_data *data = lis_asn_data_new();
    assert_true(lis_asn_data_begin_file(data, "", 0, NULL));
    assert_true(lis_asn_data_add(data, &address, &address, UINT32_MAX,
                                 (lis_text){quotes, sizeof quotes}, NULL));
    assert_true(lis_asn_data_seal(data));
    const lis_as *as = lis_asn_find(data, &address);
    assert_int_equal(strlen(as->name.data), LIS_MAX_AS_NAME);
    assert_in_range(as->json.length, 2 * LIS_MAX_AS_NAME, LIS_MAX_AS_TEXT);
    assert_memory_equal(as->json.data, "\"asn\":4294967295,\"as_name\":\"\\\"", 30);
    lis_asn_data_free(data);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(matching_equals_a_plain_search),
        cmocka_unit_test(the_longest_name_fits_its_texts),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
