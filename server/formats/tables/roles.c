#include "formats/tables/roles.h"

#include "base/characters.h"
#include "formats/read/headings.h"
#include "formats/tables/network.h"
#include "formats/tables/role_words.h"

#include <string.h>
#include <strings.h>

bool is_plain_mask(lis_text text)
{
    /* A mask shorter than /8, such as 192.0.0.0, is more likely a network. */
    static const char *const starts[] = {"/", "255.", "0xff", "ff"};
    for (size_t i = 0; i < sizeof starts / sizeof starts[0]; i++) {
        const size_t size = strlen(starts[i]);
        unsigned length = 0;
        if (text.length > size && strncasecmp(text.data, starts[i], size) == 0) {
            return length_parse(text, &length) == LENGTH_MARKED;
        }
    }
    return false;
}

size_t find_network_cell(const row_cells *of)
{
    size_t first_prefix = 0;
    for (size_t column = 1; column <= of->count; column++) {
        const lis_text text = text_at(of, column);
        if (looks_like(text, COLUMN_OF_PREFIXES)) {
            if (find_byte(text, '/') != NULL || !is_plain_mask(text)) {
                return column;
            }
            first_prefix = first_prefix != 0 ? first_prefix : column;
        }
    }
    /* A range counts only now, as beside a prefix it is a note. */
    for (size_t column = 1; column <= of->count; column++) {
        if (looks_like_network(text_at(of, column)) && !is_plain_mask(text_at(of, column))) {
            return column;
        }
    }
    return first_prefix;
}

size_t column_with(const table_columns *columns, column_role role)
{
    const uint8_t *found = memchr(columns->roles + 1, (int)role, MAX_TABLE_COLUMNS);
    return found != NULL ? (size_t)(found - columns->roles) : 0;
}

/* Marks the columns in which a sampled row has a network. */
static void find_networks(row_cursor rows, bool has_networks[MAX_TABLE_COLUMNS + 1])
{
    row next;
    for (size_t i = 0; i < SAMPLE_ROWS && row_read(&rows, &next) == ROW_READ; i++) {
        for (cell each = {0}; cell_next(&next, &each) && each.number <= MAX_TABLE_COLUMNS;) {
            unsigned length = 0;
            has_networks[each.number] |= looks_like_network(each.text) &&
                                         !is_plain_mask(each.text) &&
                                         length_parse(each.text, &length) != LENGTH_WILDCARD;
        }
    }
}

/* 0 for a column that cannot be the network. Each term outweighs all those after it. */
static unsigned rank_as_network(lis_text title, column_role role, bool has_networks)
{
    const heading verdict = heading_judge(title, COLUMN_OF_PREFIXES);
    const bool is_named = role == ROLE_FIRST || role == ROLE_PREFIX || role == ROLE_NETWORK;
    if (!verdict.fits && !(is_named && has_networks)) {
        return 0;
    }
    return 64U * has_networks + 32U * (role != ROLE_LAST) + 16U * verdict.is_specific +
           8U * verdict.is_familiar + 4U * verdict.fits + 2U * (role == ROLE_FIRST) + 1;
}

/* Whether the cell, taken as a length or as a last address, would make a network of the address. */
static bool would_widen(const lis_address *start, lis_text text, bool may_be_last)
{
    unsigned length = 0;
    network wider;
    if (length_parse(text, &length) == LENGTH_NUMBER) {
        return network_of_length(start, length, &wider, NULL);
    }
    if (!bare_address_parse(text, &wider.last) || wider.last.family != start->family ||
        is_plain_mask(text) || address_compare(start, &wider.last) >= 0) {
        return false;
    }
    const size_t last_byte = start->family == LIS_IPV4 ? 3 : 15;
    return may_be_last || (ends_in_zero(start) && wider.last.bytes[last_byte] >= 254);
}

/* A column of unknown meaning is in doubt if it would widen every bare address in the sample. In a
 * list of hosts that hardly ever happens by chance. */
static void mark_doubts(row_cursor rows, table_columns *columns)
{
    enum { WIDENS = 1, DOES_NOT = 2 };
    uint8_t seen[MAX_TABLE_COLUMNS + 1] = {0};
    row next;
    row_cells cells;
    for (size_t i = 0; i < SAMPLE_ROWS && row_read(&rows, &next) == ROW_READ; i++) {
        row_split(&next, &cells);
        const size_t own = columns->network != 0 ? columns->network : find_network_cell(&cells);
        lis_address start;
        if (!bare_address_parse(text_at(&cells, own), &start)) {
            continue;
        }
        for (size_t column = 1; column <= cells.count; column++) {
            const lis_text text = text_at(&cells, column);
            if (text.length > 0) {
                seen[column] |=
                    would_widen(&start, text, columns->promises_network) ? WIDENS : DOES_NOT;
            }
        }
    }
    for (size_t column = 1; column <= MAX_TABLE_COLUMNS; column++) {
        if (columns->roles[column] == ROLE_UNKNOWN && seen[column] == WIDENS) {
            columns->roles[column] = ROLE_DOUBTFUL;
        }
    }
}

void roles_without_header(row_cursor rows, table_columns *columns)
{
    *columns = (table_columns){0};
    mark_doubts(rows, columns);
}

bool roles_from_header(const row_cells *header, row_cursor rows, table_columns *columns)
{
    *columns = (table_columns){0};
    bool has_networks[MAX_TABLE_COLUMNS + 1] = {0};
    find_networks(rows, has_networks);
    unsigned best = 0;
    for (size_t column = 1; column <= header->count; column++) {
        const lis_text title = text_at(header, column);
        const column_role role = role_of_heading(title);
        const unsigned rank = rank_as_network(title, role, has_networks[column]);
        columns->roles[column] = (uint8_t)role;
        columns->network = rank > best ? column : rank == best ? 0 : columns->network;
        best = rank > best ? rank : best;
    }
    columns->as = column_with(columns, ROLE_AS);
    if (columns->network == 0) {
        return best == 0 && columns->as != 0;
    }
    const column_role own = columns->roles[columns->network];
    /* "prefix" heads our own form, in which a bare address is meant as one. */
    columns->promises_network =
        own == ROLE_NETWORK || own == ROLE_FIRST ||
        (own == ROLE_PREFIX && !is_word(text_at(header, columns->network), "prefix"));
    for (size_t column = 1; column <= header->count; column++) {
        const column_role role = columns->roles[column];
        /* "From" and "to" may be dates, and "size" may be of anything. */
        const bool is_no_end = role == ROLE_LAST && !has_networks[column] && own != ROLE_FIRST &&
                               !heading_judge(text_at(header, column), COLUMN_OF_PREFIXES).fits;
        if (is_no_end || (role == ROLE_SIZE && !columns->promises_network)) {
            columns->roles[column] = ROLE_UNKNOWN;
        }
    }
    mark_doubts(rows, columns);
    return true;
}
