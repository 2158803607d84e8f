#include "formats/tables/prefix_table.h"

#include "base/characters.h"
#include "base/fault.h"
#include "formats/read/headings.h"
#include "formats/tables/row_network.h"
#include "formats/tables/table_shape.h"

#include <errno.h>
#include <string.h>

typedef struct loader {
    lis_table *table;
    table_report *report;
    table_shape shape;
    row_cells cells;
    size_t line;
} loader;

static void count_row(const loader *self, row_tally *tally)
{
    if (tally->count++ == 0) {
        tally->first_line = self->line;
    }
}

/* For a bare address. One that ends in zero, beside cells that we cannot read, is suspect too. */
static bool may_lack_length(const loader *self, const table_columns *columns,
                            const lis_address *address)
{
    return (ends_in_zero(address) && self->cells.count > 2) || columns->promises_network ||
           column_with(columns, ROLE_LENGTH) != 0 || column_with(columns, ROLE_LAST) != 0;
}

/* Sets the row's range or AS. Beside a network, an AS is only a note. */
static bool read_subject(const loader *self, const table_columns *columns, lis_table_row *added,
                         bool *is_bare, lis_error *error)
{
    const lis_text own = text_at(&self->cells, columns->network);
    const lis_text as = own.length > 0 ? own : text_at(&self->cells, columns->as);
    if (as_number_parse(as, own.length == 0, &added->as_number)) {
        return added->as_number != 0 || fault(error, "AS 0 is no network's (RFC 7607)");
    }
    added->as_number = 0;
    if (own.length == 0 && (as.length > 0 || columns->network == 0)) {
        return fault(error, "\"%s\": not an AS, such as AS64500", excerpt_of(as).text);
    }
    network found;
    if (!row_network(&self->cells, columns->network, columns->roles, &found, error)) {
        return false;
    }
    added->first = found.first;
    added->last = found.last;
    *is_bare = found.is_bare;
    return true;
}

static bool add_uri(const loader *self, lis_table_row *added, lis_text uri, lis_error *error)
{
    lis_error cause;
    added->uri = uri;
    added->says_none = is_none(uri);
    return lis_table_add_row(self->table, added, &cause) ||
           fault(error, "\"%s\": %s", excerpt_of(uri).text, cause.message);
}

static bool add_spare_uris(const loader *self, const table_shape *shape, lis_table_row *added,
                           lis_error *error)
{
    for (size_t column = 1; column <= self->cells.count; column++) {
        const lis_text text = text_at(&self->cells, column);
        if (shape->columns.roles[column] == ROLE_SPARE_URI && column != shape->uri_column &&
            looks_like(text, COLUMN_OF_URIS) && !add_uri(self, added, text, error)) {
            return false;
        }
    }
    return true;
}

/* A row may lack its URI, unless that looks to have slipped into another column. */
static bool skip_row(const loader *self, const table_shape *shape, lis_error *error)
{
    const row_cells *cells = &self->cells;
    const size_t stray = find_uri_cell(cells, 0);
    if (stray != 0 &&
        (stray > shape->width || stray + 1 == shape->uri_column || stray == shape->uri_column + 1 ||
         shape->columns.roles[stray] == ROLE_SPARE_URI)) {
        return fault(error, "the URI's column is empty, but another holds \"%s\"",
                     excerpt_of(text_at(cells, stray)).text);
    }
    count_row(self, &self->report->without_uri);
    return true;
}

static bool add_shaped_row(const loader *self, const table_shape *shape, lis_error *error)
{
    const row_cells *cells = &self->cells;
    const table_columns *columns = &shape->columns;
    const lis_text uri = text_at(cells, shape->uri_column);
    const bool is_blank = shape->has_header && text_at(cells, columns->network).length == 0;
    lis_table_row added = {.line = (uint32_t)self->line};
    bool is_bare = false;
    if (!(is_blank && uri.length == 0) && !read_subject(self, columns, &added, &is_bare, error)) {
        return false;
    }
    if (uri.length == 0) {
        return skip_row(self, shape, error);
    }
    if (cells->count > shape->width && uri_may_go_on(cells, shape->uri_column)) {
        return fault(error,
                     "the text after \"%s\" could be more of the URI or another column; put the "
                     "URI in quotes, or add a header that names each column",
                     excerpt_of(uri).text);
    }
    table_report *report = self->report;
    report->rows++;
    if (added.as_number != 0) {
        count_row(self, &report->as_rows);
    }
    if (is_none(uri)) {
        count_row(self, &report->none_rows);
    }
    if (is_bare && may_lack_length(self, columns, &added.first)) {
        count_row(self, &report->without_length);
    }
    return add_uri(self, &added, uri, error) && add_spare_uris(self, shape, &added, error);
}

static bool add_row(loader *self, const row *data, lis_error *error)
{
    self->line = data->line;
    row_split(data, &self->cells);
    if (self->cells.is_cut) {
        return fault(error, "the row has more than %d cells", MAX_TABLE_COLUMNS);
    }
    if (self->shape.has_header) {
        return add_shaped_row(self, &self->shape, error);
    }
    if (self->cells.count == 1 && self->cells.cells[1].end == end_of(data->text)) {
        return fault(error, "\"%s\" is not prefix,uri", excerpt_of(data->text).text);
    }
    table_shape own;
    return table_shape_of_row(&self->shape, &self->cells, &own, error) &&
           add_shaped_row(self, &own, error);
}

static bool add_rows(loader *self, table_text *text, lis_error *error)
{
    table_shape_find(&text->rows, &self->shape);
    row next;
    read_status status;
    lis_error cause;
    while ((status = table_text_read(text, &next, error)) == READ_ON) {
        if (!add_row(self, &next, &cause)) {
            return fault(error, "%s:%zu: %s", text->name, next.line, cause.message);
        }
    }
    uint32_t line = 0;
    if (status != READ_ENDED || lis_table_seal_rows(self->table, &line, &cause)) {
        return status == READ_ENDED;
    }
    return line != 0 ? fault(error, "%s:%u: %s", text->name, line, cause.message)
                     : fault(error, "%s: %s", text->name, cause.message);
}

static lis_table *read_table(table_text *text, table_report *report, lis_error *error)
{
    *report = (table_report){0};
    loader self = {.table = lis_table_new(), .report = report};
    const bool is_read = (self.table != NULL || fault(error, "%s: out of memory", text->name)) &&
                         table_text_open(text, error) && add_rows(&self, text, error);
    table_text_close(text);
    if (!is_read) {
        lis_table_free(self.table);
        return NULL;
    }
    return self.table;
}

lis_table *prefix_table_parse(const char *name, lis_text data, table_report *report,
                              lis_error *error)
{
    return read_table(&(table_text){.name = name, .data = data}, report, error);
}

lis_table *prefix_table_load(const char *path, table_report *report, lis_error *error)
{
    if (strcmp(path, "-") == 0) {
        return read_table(&(table_text){.name = "standard input", .file = stdin}, report, error);
    }
    FILE *file = fopen(path, "rbe");
    if (file == NULL) {
        fault(error, "%s: %s", path, strerror(errno));
        return NULL;
    }
    lis_table *table = read_table(&(table_text){.name = path, .file = file}, report, error);
    fclose(file);
    return table;
}
