/* The input as a settings file, as a command line of one word a line, and as a value in a log. */
#include "cli/commands.h"
#include "log/record.h"
#include "settings/layers.h"

#include <stdlib.h>
#include <string.h>

enum { MAX_WORDS = 64 };

static void read_as_file(char *text, size_t size)
{
    settings values;
    lis_error error;
    settings_init(&values);
    values.command = command_find("serve");
    FILE *file = fmemopen(text, size, "r");
    if (file != NULL) {
        settings_read_file(&values, file, "fuzz.conf", &error);
        fclose(file);
    }
    settings_free(&values);
}

static void read_as_flags(char *text)
{
    char *words[MAX_WORDS + 1] = {0};
    for (size_t i = 0; i < MAX_WORDS; i++) {
        words[i] = strsep(&text, "\n");
    }
    settings values;
    lis_error error;
    settings_init(&values);
    values.command = command_find("lookup");
    settings_read_flags(&values, words, &error);
    settings_free(&values);
}

static void write_to_log(const char *text, size_t size)
{
    const log_field fields[] = {LOG_BYTES("a", text, size), LOG_BYTES("b", text, size), {0}};
    log_record record = {.message = "fuzz", .fields = fields};
    char line[LOG_LINE_SIZE];
    size_t length = log_record_format(&record, (log_format)(size % 3), true, line);
    for (size_t i = 0; i < length; i++) {
        if (i == length - 1 ? line[i] != '\n' : line[i] < ' ' || line[i] > '~') {
            abort();
        }
    }
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    char *text = calloc(size + 1, 1);
    if (text != NULL) {
        memcpy(text, data, size);
        write_to_log(text, size);
        read_as_file(text, size);
        read_as_flags(text);
    }
    free(text);
    return 0;
}
