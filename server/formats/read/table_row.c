#include "formats/read/table_row.h"

#include "base/characters.h"

/* ---- The right cell ---- */

static column column_in(const layout *shape, const row *data, size_t number)
{
    const column *known = survey_column(&shape->seen, number);
    return known != NULL && known->has_heading
               ? *known
               : (column){.number = number, .name = cell_at(data, number).text};
}

static bool has_no_rival(const layout *shape, const row *data, column_kind kind, refusal *error)
{
    const column_choice *chosen = &shape->column;
    for (cell each = {0}; cell_next(data, &each);) {
        const column *known = survey_column(&shape->seen, each.number);
        const bool is_watched = chosen->is_inferred || (known != NULL && known->is_watched);
        if (is_watched && each.number != chosen->number && looks_like(each.text, kind)) {
            return columns_refuse_both(column_in(shape, data, chosen->number),
                                       column_in(shape, data, each.number), kind, error);
        }
    }
    return true;
}

static bool holds_values(const layout *shape, size_t number)
{
    const column *known = survey_column(&shape->seen, number);
    return known != NULL && known->holds_values;
}

/* What a row that is wider than its header shows, apart from the cell under the heading. */
typedef struct wide_row {
    size_t values;
    size_t last_value;    /* the number of the last cell that is one */
    bool has_stray_value; /* one on the right, where the table has none otherwise */
    bool has_lost_value;  /* a column just to the left, which has values otherwise, has text */
    bool has_other_columns_of_values;
    bool ends_empty; /* the surplus cells are all empty */
} wide_row;

static wide_row look_at_wide_row(const layout *shape, const row *data, const cell *under_heading,
                                 size_t surplus, column_kind kind)
{
    const size_t chosen = under_heading->number;
    wide_row seen = {.ends_empty = true};
    size_t vacated = 0; /* a later column whose value may have been pushed on */
    for (cell each = {0}; cell_next(data, &each);) {
        if (each.number > shape->header_width && each.text.length > 0) {
            seen.ends_empty = false;
        }
        if (each.number == chosen) {
            continue;
        }
        const bool is_expected = holds_values(shape, each.number);
        seen.has_other_columns_of_values |= is_expected;
        if (looks_like(each.text, kind)) {
            const bool is_pushed = vacated != 0 && each.number <= vacated + surplus;
            seen.values++;
            seen.last_value = each.number;
            seen.has_stray_value |= each.number > chosen && !is_expected && !is_pushed &&
                                    !same_bytes(each.text, under_heading->text);
            vacated = 0;
        } else if (is_expected && each.number > chosen) {
            vacated = each.number;
        } else if (is_expected && each.text.length > 0) {
            seen.has_lost_value |= each.number + surplus >= chosen;
        }
    }
    return seen;
}

/* A delimiter that was not quoted pushes the later cells to the right. Returns the number of the
 * cell that holds the entry, or 0 when that is in doubt. */
static size_t find_in_wide_row(const layout *shape, const row *data, size_t width, column_kind kind)
{
    const size_t chosen = shape->column.number;
    const size_t surplus = width - shape->header_width;
    const cell under_heading = cell_at(data, chosen);
    const wide_row seen = look_at_wide_row(shape, data, &under_heading, surplus, kind);
    if (looks_like(under_heading.text, kind)) {
        /* A value pushed out of the first column would have been split from the text before it. */
        const bool cannot_be_pushed = chosen <= 2 && seen.ends_empty;
        return cannot_be_pushed || !(seen.has_stray_value || seen.has_lost_value) ? chosen : 0;
    }
    if (seen.last_value < chosen) {
        return chosen;
    }
    const bool is_only_candidate = seen.values == 1 && seen.last_value == chosen + surplus &&
                                   !seen.has_other_columns_of_values;
    return is_only_candidate && chosen > 1 && under_heading.text.length > 0 ? seen.last_value : 0;
}

/* ---- The other cells ---- */

bool table_name_kept_columns(const layout *shape, entries *found)
{
    name_set taken = {0};
    byte_buffer name = {0};
    bool is_sound = true;
    for (size_t number = 1; is_sound && number <= shape->kept_width; number++) {
        const column *known = survey_column(&shape->seen, number);
        if (number == shape->column.number) {
            continue;
        }
        name.length = 0;
        if (known != NULL && known->has_heading && known->name.length > 0) {
            cell_append_value(&(cell){.text = known->name, .is_quoted = true}, &name);
        } else {
            byte_buffer_printf(&name, "column_%zu", number);
        }
        while (!name.failed && name_set_find(&taken, text_of_buffer(&name)) != 0) {
            byte_buffer_printf(&name, "_%zu", number);
        }
        is_sound =
            !name.failed && name_set_add(&taken, (field){.name = text_of_buffer(&name)}) != 0;
    }
    found->kept_headings = taken.list;
    byte_buffer_free(&taken.slots);
    byte_buffer_free(&name);
    return is_sound;
}

static void keep_cell(entries *found, const cell *each, bool joins_last, const char *delimiter)
{
    fields *kept = &found->kept;
    if (joins_last) {
        const char *start = each->is_quoted || each->text.data[-1] != ' ' ? "" : " ";
        fields_extend(kept, (lis_text){delimiter, 1});
        fields_extend(kept, text_in(start));
    } else {
        fields_add(kept, (field){.name = fields_at(&found->kept_headings, kept->count).name});
    }
    lis_text rest = each->text;
    while (rest.length > 0) {
        fields_extend(kept, cell_take_run(each, &rest));
    }
}

/* Surplus cells join the column before the entry if they pushed it, and otherwise the last. */
static void keep_other_cells(const layout *shape, const row *data, size_t entry, entries *found)
{
    const size_t chosen = shape->column.number;
    const size_t wanted = found->kept_headings.count;
    if (wanted == 0) {
        return;
    }
    for (cell each = {0}; cell_next(data, &each) && !fields_failed(&found->kept);) {
        const bool is_surplus =
            found->kept.count == wanted || (each.number >= chosen && each.number < entry);
        if (each.number != entry && (!is_surplus || each.text.length > 0)) {
            keep_cell(found, &each, is_surplus, &data->delimiter);
        }
    }
    for (size_t i = found->kept.count; i < wanted; i++) {
        fields_add(&found->kept, fields_at(&found->kept_headings, i));
    }
}

static void add_entry(entries *found, const cell *entry)
{
    if (!entry->is_quoted || find_byte(entry->text, '"') == NULL) {
        found->items[found->count++] = entry->text;
        return;
    }
    byte_buffer value = {0};
    entries_add_copy(found, cell_value(entry, &value));
    found->copies.failed |= value.failed;
    byte_buffer_free(&value);
}

bool table_row_take(const layout *shape, const row *data, size_t width, const read_options *options,
                    entries *found, refusal *error)
{
    if (data->delimiter == NO_DELIMITER) {
        const cell entry = entry_of_line(data, options->kind);
        add_entry(found, &entry);
        return true;
    }
    const size_t chosen = shape->column.number;
    const bool is_wide = shape->header_width > 0 && width > shape->header_width;
    const size_t number = is_wide ? find_in_wide_row(shape, data, width, options->kind) : chosen;
    const bool has_rivals = shape->column.is_inferred || shape->column.has_watched;
    if (has_rivals && number == chosen && !has_no_rival(shape, data, options->kind, error)) {
        return false;
    }
    if (options->keep != KEEP_NOTHING) {
        keep_other_cells(shape, data, number != 0 ? number : chosen, found);
    }
    const lis_text nothing = {data->text.data, 0};
    entries_add_note(found, number == 0 ? without_space(data->text) : nothing);
    const cell entry = number != 0 ? cell_at(data, number) : (cell){.text = nothing};
    add_entry(found, &entry);
    return true;
}
