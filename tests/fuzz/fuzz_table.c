/* The prefix table reader. A table that loads must find each of its own entries. */
#include "formats/tables/prefix_table.h"

#include <stdlib.h>

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    lis_error error = {{0}};
    table_report report;
    lis_table *table =
        prefix_table_parse("table", (lis_text){(const char *)data, size}, &report, &error);
    const lis_table_entry *entries = NULL;
    const size_t count = table != NULL ? lis_table_entries(table, &entries) : 0;
    bool is_sound = table != NULL || error.message[0] != '\0';
    for (size_t i = 0; i < count; i++) {
        const lis_table_entry *match = lis_table_match(table, &entries[i].prefix.address);
        is_sound &= match != NULL ? match >= &entries[i] : report.none_rows.count > 0;
    }
    if (!is_sound) {
        abort();
    }
    lis_table_free(table);
    return 0;
}
