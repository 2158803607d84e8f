/* A setting by its name, and its name as a variable. */
#include "settings/table.h"

#include <ctype.h>
#include <string.h>

enum { MAX_SLIPS = 2, LETTERS_PER_SLIP = 3 };

const setting *setting_find(const char *name, size_t length)
{
    for (size_t i = 0; i < setting_count; i++) {
        const char *known = setting_table[i].name;
        if (strlen(known) == length && memcmp(known, name, length) == 0) {
            return &setting_table[i];
        }
    }
    return NULL;
}

void setting_variable(const setting *which, char name[SETTING_VARIABLE_SIZE])
{
    snprintf(name, SETTING_VARIABLE_SIZE, "LISFIND_%s", which->name);
    for (char *letter = name; *letter != '\0'; letter++) {
        *letter = (char)(*letter == '-' ? '_' : toupper((unsigned char)*letter));
    }
}

/* Whether at most `slips` letters added, dropped or changed turn the text into the name. */
static bool is_within(unsigned slips, const char *name, const char *text, const char *end)
{
    while (text < end && *name != '\0' && *name == tolower((unsigned char)*text)) {
        name++;
        text++;
    }
    bool more_name = *name != '\0';
    bool more_text = text < end;
    if (slips == 0 || (!more_name && !more_text)) {
        return !more_name && !more_text;
    }
    return (more_name && is_within(slips - 1, name + 1, text, end)) ||
           (more_text && is_within(slips - 1, name, text + 1, end)) ||
           (more_name && more_text && is_within(slips - 1, name + 1, text + 1, end));
}

const setting *setting_nearest(const char *name, size_t length, unsigned takers)
{
    for (unsigned slips = 0; slips <= MAX_SLIPS && slips <= length / LETTERS_PER_SLIP; slips++) {
        for (size_t i = 0; i < setting_count; i++) {
            const setting *which = &setting_table[i];
            if ((which->takers & takers) != 0 &&
                is_within(slips, which->name, name, name + length)) {
                return which;
            }
        }
    }
    return NULL;
}
