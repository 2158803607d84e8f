#include "formats/tables/table_shape.h"

#include "base/characters.h"
#include "base/fault.h"
#include "formats/read/headings.h"
#include "formats/tables/role_words.h"
#include "formats/tables/row_network.h"

#include <ctype.h>
#include <string.h>

static size_t find_cell(const row_cells *cells, size_t after, bool (*is_wanted)(lis_text))
{
    for (size_t column = after + 1; column <= cells->count; column++) {
        if (is_wanted(text_at(cells, column))) {
            return column;
        }
    }
    return 0;
}

static bool is_uri(lis_text text)
{
    return looks_like(text, COLUMN_OF_URIS);
}

bool is_none(lis_text text)
{
    return text.length == strlen("none") && is_word(text, "none");
}

static bool is_prefix(lis_text text)
{
    return looks_like(text, COLUMN_OF_PREFIXES);
}

static bool is_as(lis_text text)
{
    uint32_t number = 0;
    return as_number_parse(text, false, &number);
}

size_t find_uri_cell(const row_cells *cells, size_t after)
{
    return find_cell(cells, after, is_uri);
}

/* Whether it has a network or an AS, and a URI or none. */
static bool is_whole(const row_cells *cells)
{
    return (find_uri_cell(cells, 0) != 0 || find_cell(cells, 0, is_none) != 0) &&
           (find_network_cell(cells) != 0 || find_cell(cells, 0, is_as) != 0);
}

static bool is_data(const row_cells *cells)
{
    return find_cell(cells, 0, is_prefix) != 0 || find_uri_cell(cells, 0) != 0 || is_whole(cells);
}

/* The column whose heading fits best, or 0 for none or a tie. */
static size_t find_uri_heading(const row_cells *header)
{
    size_t found = 0;
    unsigned best = 0;
    for (size_t column = 1; column <= header->count; column++) {
        const lis_text title = text_at(header, column);
        const heading verdict = heading_judge(title, COLUMN_OF_URIS);
        const bool is_main = verdict.fits && role_of_heading(title) != ROLE_SPARE_URI;
        const unsigned rank =
            4U * is_main + verdict.fits + 2U * verdict.is_specific + verdict.is_familiar;
        found = rank > best ? column : rank == best ? 0 : found;
        best = rank > best ? rank : best;
    }
    return found;
}

/* Moves past the last header above the data, and so past any titles. */
static void skip_header(row_cursor *rows, table_shape *shape)
{
    *shape = (table_shape){0};
    row next;
    row_cells cells;
    row_cursor ahead = *rows;
    for (size_t tried = 0; tried < SAMPLE_ROWS && row_read(&ahead, &next) == ROW_READ;) {
        row_split(&next, &cells);
        if (is_data(&cells)) {
            return;
        }
        table_columns columns;
        const size_t uri = cells.count > 1 ? find_uri_heading(&cells) : 0;
        tried += uri != 0;
        if (uri != 0 && roles_from_header(&cells, ahead, &columns) && columns.network != uri) {
            columns.roles[uri] = ROLE_NOTE;
            *shape = (table_shape){
                .has_header = true, .columns = columns, .uri_column = uri, .width = cells.count};
            *rows = ahead;
        }
    }
}

static char choose_delimiter(row_cursor text)
{
    char chosen = ',';
    size_t best = 0;
    for (const char *each = DELIMITERS; *each != '\0'; each++) {
        row_cursor rows = text;
        rows.delimiter = *each;
        table_shape shape;
        skip_header(&rows, &shape);
        size_t score = shape.has_header;
        row next;
        row_cells cells;
        for (size_t i = 0; i < SAMPLE_ROWS && row_read(&rows, &next) == ROW_READ; i++) {
            row_split(&next, &cells);
            score += cells.count > 1 && is_whole(&cells);
        }
        if (score > best) {
            best = score;
            chosen = *each;
        }
    }
    return chosen;
}

bool uri_may_go_on(const row_cells *cells, size_t column)
{
    const lis_text uri = text_at(cells, column);
    const lis_text next = text_at(cells, column + 1);
    return uri.length > 0 && next.length > 0 && !cells->cells[column].is_quoted &&
           !looks_like_network(next) && !is_as(next) &&
           lis_uri_fault(uri.data, (size_t)(end_of(next) - uri.data)) == NULL;
}

/* A row whose notes cannot be part of its URI shows how wide the table is. */
static void learn_width(const row_cells *cells, table_shape *shape)
{
    const size_t uri = find_uri_cell(cells, 0);
    shape->uri_column = shape->uri_column != 0 ? shape->uri_column : uri;
    if (shape->width == 0 && uri != 0 && cells->count > uri && !uri_may_go_on(cells, uri)) {
        shape->width = cells->count;
    }
}

/* One row's length or last address shows what that column is, so that a bad cell in it is no note.
 */
static void learn_extent(const row_cells *cells, table_shape *shape)
{
    table_shape own;
    network found;
    if (shape->extent_column != 0 || !table_shape_of_row(shape, cells, &own, NULL)) {
        return;
    }
    const size_t next = own.columns.network + 1;
    const column_role role = next > 1 && next <= cells->count ? own.columns.roles[next] : ROLE_NOTE;
    if ((role == ROLE_LENGTH || role == ROLE_LAST) &&
        row_network(cells, own.columns.network, own.columns.roles, &found, NULL)) {
        shape->extent_column = next;
        shape->extent_role = role;
    }
}

void table_shape_find(row_cursor *rows, table_shape *shape)
{
    if (rows->delimiter == NO_DELIMITER) {
        rows->delimiter = choose_delimiter(*rows);
    }
    skip_header(rows, shape);
    if (shape->has_header) {
        return;
    }
    roles_without_header(*rows, &shape->columns);
    row_cursor ahead = *rows;
    row next;
    row_cells cells;
    for (size_t i = 0; i < SAMPLE_ROWS && row_read(&ahead, &next) == ROW_READ; i++) {
        row_split(&next, &cells);
        learn_width(&cells, shape);
        learn_extent(&cells, shape);
    }
}

/* Digits and three dots: an IPv4 address or netmask, if perhaps a mistyped one. */
static bool is_dotted(lis_text text)
{
    size_t dots = 0;
    for (size_t i = 0; i < text.length; i++) {
        if (text.data[i] != '.' && !isdigit((unsigned char)text.data[i])) {
            return false;
        }
        dots += text.data[i] == '.';
    }
    return dots == 3;
}

/* A number after a host's address is a note, unless it is a usual length: then the row may be an
 * interface's address or a slip, and is refused. */
static bool is_likely_length(const lis_address *start, unsigned length)
{
    const bool is_ipv4 = start->family == LIS_IPV4;
    const bool is_usual = is_ipv4 ? length == 8 || (length >= 16 && length <= 32) : length >= 32;
    network fitting;
    return is_usual || ends_in_zero(start) || network_of_length(start, length, &fitting, NULL);
}

/* The role of the cell straight after a bare address. Only there is a plain number a length. */
static column_role role_after(const lis_address *start, lis_text text)
{
    unsigned length = 0;
    const length_form form = length_parse(text, &length);
    if (start->bytes[0] == 0 && is_word(text, "255.255.255.255")) {
        return ROLE_LAST;
    }
    if (form == LENGTH_NUMBER) {
        return is_likely_length(start, length) ? ROLE_LENGTH : ROLE_UNKNOWN;
    }
    if ((form != LENGTH_NONE && starts_with(text, "0.")) ||
        (is_dotted(text) && starts_with(text, "255.")) || is_plain_mask(text)) {
        return ROLE_LENGTH;
    }
    return is_dotted(text) || (is_prefix(text) && find_byte(text, '/') == NULL) ? ROLE_LAST
                                                                                : ROLE_UNKNOWN;
}

/* Gives the cells around the network their roles. */
static bool assign_roles(const table_shape *table, const row_cells *cells, table_columns *columns,
                         lis_error *error)
{
    const size_t own = columns->network;
    lis_address start;
    const bool is_bare = bare_address_parse(text_at(cells, own), &start);
    for (size_t column = 1; column <= cells->count; column++) {
        const lis_text text = text_at(cells, column);
        if (column == own || is_uri(text) || is_none(text)) {
            continue;
        }
        const bool is_next = is_bare && column == own + 1;
        column_role role = is_next               ? role_after(&start, text)
                           : is_plain_mask(text) ? ROLE_LENGTH
                                                 : ROLE_UNKNOWN;
        if (role == ROLE_UNKNOWN && is_prefix(text)) {
            const bool follows_length = column == own + 2 && columns->roles[own + 1] == ROLE_LENGTH;
            if (!follows_length || find_byte(text, '/') != NULL) {
                return fault(error,
                             "two cells hold a prefix; add a header that names one \"prefix\"");
            }
            role = ROLE_LAST;
        }
        if (role == ROLE_UNKNOWN && is_next && column == table->extent_column) {
            role = table->extent_role;
        }
        columns->roles[column] = role != ROLE_UNKNOWN ? (uint8_t)role : columns->roles[column];
    }
    return true;
}

/* For a row with no URI: where it should have been. */
static size_t place_of_uri(const table_shape *table, const row_cells *cells,
                           const table_columns *columns)
{
    size_t after = columns->network != 0 ? columns->network : columns->as != 0 ? columns->as : 1;
    while (after < cells->count &&
           (columns->roles[after + 1] == ROLE_LENGTH || columns->roles[after + 1] == ROLE_LAST)) {
        after++;
    }
    const lis_text usual = text_at(cells, table->uri_column);
    const bool is_elsewhere = table->uri_column > after + 1 || table->uri_column < after;
    const bool is_usual =
        table->uri_column != 0 && (is_none(usual) || (usual.length == 0 && is_elsewhere));
    if (is_usual && !is_none(text_at(cells, after + 1))) {
        return table->uri_column;
    }
    /* In a row such as "none,192.0.2.0/24", but not in a note after an empty URI. */
    const size_t none = table->uri_column == 0 ? find_cell(cells, 0, is_none) : 0;
    return none != 0 && (none < after || text_at(cells, after + 1).length > 0) ? none : after + 1;
}

bool table_shape_of_row(const table_shape *table, const row_cells *cells, table_shape *own,
                        lis_error *error)
{
    table_columns *columns = &own->columns;
    *own = *table;
    columns->network = find_network_cell(cells);
    columns->as = columns->network == 0 ? find_cell(cells, 0, is_as) : 0;
    own->uri_column = find_uri_cell(cells, 0);
    if (columns->network != 0 && !assign_roles(table, cells, columns, error)) {
        return false;
    }
    if (columns->network == 0 && columns->as == 0 && own->uri_column == 0) {
        return fault(error, "the row is not prefix,uri, nor a header with a column such as "
                            "\"prefix\" and one such as \"uri\"");
    }
    if (columns->as != 0 && find_cell(cells, columns->as, is_as) != 0) {
        return fault(error, "two cells hold an AS; give each a line of its own");
    }
    if (own->uri_column == 0) {
        own->uri_column = place_of_uri(table, cells, columns);
    } else if (find_uri_cell(cells, own->uri_column) != 0) {
        return fault(error, "two cells hold a URI; give each a line of its own, best first");
    }
    if (columns->network == 0 && columns->as == 0) {
        columns->network = own->uri_column > 1 ? own->uri_column - 1 : 2; /* to be refused */
    }
    return true;
}
