/* One setting's value, from text and to text. */
#include "base/fault.h"
#include "settings/table.h"

#include <ctype.h>
#include <inttypes.h>
#include <string.h>

enum { MAX_QUOTED = 64, NUMBER_TEXT_SIZE = 24 };

static const char size_units[] = "KMGT";

static const void *field_of(const setting *which, const settings *values)
{
    return (const char *)values + which->offset;
}

static void *field_to_write(const setting *which, settings *values)
{
    return (char *)values + which->offset;
}

static uint64_t load_number(const setting *which, const settings *values)
{
    const void *field = field_of(which, values);
    if (which->kind == SETTING_SWITCH) {
        return *(const bool *)field;
    }
    return which->width == sizeof(uint64_t) ? *(const uint64_t *)field : *(const uint32_t *)field;
}

static void store_number(const setting *which, settings *values, uint64_t number)
{
    void *field = field_to_write(which, values);
    if (which->kind == SETTING_SWITCH) {
        *(bool *)field = number != 0;
    } else if (which->width == sizeof(uint64_t)) {
        *(uint64_t *)field = number;
    } else {
        *(uint32_t *)field = (uint32_t)number;
    }
}

/* The place of the text among words such as "a|b|c", in any case. */
static bool find_word(const char *words, const char *text, size_t length, uint64_t *place)
{
    for (*place = 0;; ++*place) {
        size_t word_length = strcspn(words, "|");
        if (word_length == length && strncasecmp(words, text, length) == 0) {
            return true;
        }
        if (words[word_length] == '\0') {
            return false;
        }
        words += word_length + 1;
    }
}

/* A number too large to hold reads as UINT64_MAX, which is out of every range. */
static bool read_number(const char *text, size_t length, bool with_unit, uint64_t *number)
{
    size_t digits = 0;
    for (*number = 0; digits < length && isdigit((unsigned char)text[digits]); digits++) {
        unsigned digit = (unsigned)(text[digits] - '0');
        *number = *number >= UINT64_MAX / 10 ? UINT64_MAX : *number * 10 + digit;
    }
    if (digits == 0 || digits == length) {
        return digits > 0;
    }
    uint64_t place = 0;
    if (!with_unit ||
        !find_word("K|KB|KiB|M|MB|MiB|G|GB|GiB|T|TB|TiB", text + digits, length - digits, &place)) {
        return false;
    }
    uint64_t shift = 10 * (place / 3 + 1);
    *number = *number > UINT64_MAX >> shift ? UINT64_MAX : *number << shift;
    return true;
}

static const char *format_number(const setting *which, uint64_t number, char text[NUMBER_TEXT_SIZE])
{
    size_t unit = 0;
    while (which->kind == SETTING_SIZE && number != 0 && number % 1024 == 0 &&
           unit < strlen(size_units)) {
        number /= 1024;
        unit++;
    }
    snprintf(text, NUMBER_TEXT_SIZE, "%" PRIu64 "%.*s", number, unit > 0,
             size_units + (unit > 0 ? unit - 1 : 0));
    return text;
}

static bool read_scalar(const setting *which, const char *text, size_t length, uint64_t *number,
                        lis_error *error)
{
    int shown = length < MAX_QUOTED ? (int)length : MAX_QUOTED;
    if (which->kind == SETTING_SWITCH) {
        bool known = find_word("false|true|no|yes|off|on|0|1", text, length, number);
        *number %= 2;
        return known || fault(error, "'%.*s' is neither true nor false", shown, text);
    }
    if (which->kind == SETTING_CHOICE) {
        return find_word(which->value_name, text, length, number) ||
               fault(error, "'%.*s' is not one of %s", shown, text, which->value_name);
    }
    bool is_size = which->kind == SETTING_SIZE;
    if (!read_number(text, length, is_size, number)) {
        return fault(error, "'%.*s' is not %s", shown, text,
                     is_size ? "a size, such as 64M" : "a whole number");
    }
    char bound[NUMBER_TEXT_SIZE];
    if (*number < which->least) {
        return fault(error, "'%.*s' is below the least allowed, %s", shown, text,
                     format_number(which, which->least, bound));
    }
    return *number <= which->most || fault(error, "'%.*s' is above the most allowed, %s", shown,
                                           text, format_number(which, which->most, bound));
}

bool setting_assign(const setting *which, settings *values, const char *text, size_t length,
                    lis_error *error)
{
    /* An unset shell variable must not turn off, say, the tokens. */
    if (length == 0 && !which->may_be_empty) {
        return fault(error, "the value is empty");
    }
    if (which->kind == SETTING_LIST) {
        return settings_append(values, field_to_write(which, values), text, length) ||
               fault(error, "out of memory");
    }
    if (which->kind == SETTING_TEXT || which->kind == SETTING_PATH) {
        const char **field = field_to_write(which, values);
        *field = settings_keep(values, text, length);
        return *field != NULL || fault(error, "out of memory");
    }
    uint64_t number = 0;
    if (!read_scalar(which, text, length, &number, error)) {
        return false;
    }
    store_number(which, values, number);
    return true;
}

void setting_clear_list(const setting *which, settings *values)
{
    *(lis_strings *)field_to_write(which, values) = (lis_strings){0};
}

/* A text is a list of one or none. */
static bool load_strings(const setting *which, const settings *values, lis_strings *strings)
{
    if (which->kind == SETTING_LIST) {
        *strings = *(const lis_strings *)field_of(which, values);
        return true;
    }
    if (which->kind == SETTING_TEXT || which->kind == SETTING_PATH) {
        const char *const *text = field_of(which, values);
        *strings = (lis_strings){text, *text != NULL};
        return true;
    }
    return false;
}

bool setting_is_equal(const setting *which, const settings *first, const settings *second)
{
    lis_strings one;
    lis_strings other;
    if (!load_strings(which, first, &one) || !load_strings(which, second, &other)) {
        return load_number(which, first) == load_number(which, second);
    }
    bool equal = one.count == other.count;
    for (size_t i = 0; equal && i < one.count; i++) {
        equal = strcmp(one.items[i], other.items[i]) == 0;
    }
    return equal;
}

static void print_word(FILE *out, const char *words, uint64_t place)
{
    for (; place > 0; place--) {
        words += strcspn(words, "|") + 1;
    }
    fwrite(words, 1, strcspn(words, "|"), out);
}

void setting_print(FILE *out, const setting *which, const settings *values)
{
    lis_strings strings;
    char number[NUMBER_TEXT_SIZE];
    if (load_strings(which, values, &strings)) {
        for (size_t i = 0; i < strings.count; i++) {
            fprintf(out, "%s%s", i > 0 ? ", " : "", strings.items[i]);
        }
    } else if (which->kind == SETTING_SWITCH) {
        print_word(out, "false|true", load_number(which, values));
    } else if (which->kind == SETTING_CHOICE) {
        print_word(out, which->value_name, load_number(which, values));
    } else {
        fputs(format_number(which, load_number(which, values), number), out);
    }
}
