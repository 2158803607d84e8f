#include "cli/help.h"

#include "cli/commands.h"

#include <string.h>

enum { LINE_COLUMNS = 80 };

const char help_purpose[] = "Finds the Location Information Server (LIS) of an IP address, by "
                            "U-NAPTR records in reverse DNS (RFC 7216, RFC 5986).";

const char help_layers[] =
    "Each flag is also a variable, such as LISFIND_CACHE_SIZE=64M, and a line in the settings "
    "file, such as cache-size = 64M. A flag beats a variable, which beats the file.";

void print_wrapped(FILE *out, const char *margin, const char *text)
{
    size_t room = LINE_COLUMNS - strlen(margin);
    while (*text != '\0') {
        size_t length = strlen(text);
        if (length > room) {
            const char *space = memrchr(text, ' ', room + 1);
            length = space != NULL ? (size_t)(space - text) : strcspn(text, " ");
        }
        fprintf(out, "%s%.*s\n", margin, (int)length, text);
        text += length + strspn(text + length, " ");
    }
}

const char *help_default(const setting *which, char text[HELP_TEXT_SIZE])
{
    if (which->unset != NULL) {
        return which->unset;
    }
    text[0] = '\0';
    FILE *out = fmemopen(text, HELP_TEXT_SIZE, "w");
    if (out != NULL) {
        settings defaults;
        settings_init(&defaults);
        setting_print(out, which, &defaults);
        fclose(out);
    }
    return text;
}

const char *help_flag(const setting *which, char text[HELP_TEXT_SIZE])
{
    if (which->kind != SETTING_SWITCH) {
        snprintf(text, HELP_TEXT_SIZE, "--%s %s", which->name, which->value_name);
    } else if (strcmp(help_default(which, text), "true") == 0) {
        snprintf(text, HELP_TEXT_SIZE, "--%s, --no-%s", which->name, which->name);
    } else {
        snprintf(text, HELP_TEXT_SIZE, "--%s", which->name);
    }
    return text;
}

const char *help_takers(const setting *which, char text[HELP_TEXT_SIZE])
{
    int length = 0;
    unsigned left = which->takers;
    for (const command *each = commands; each->name != NULL; each++) {
        if ((left & each->takes) != 0) {
            left &= ~each->takes;
            length += snprintf(text + length, HELP_TEXT_SIZE - (size_t)length, "%s%s",
                               length > 0 ? ", " : "", each->name);
        }
    }
    return text;
}

const char *help_sentences(const setting *which, char text[HELP_TEXT_SIZE])
{
    char buffer[HELP_TEXT_SIZE];
    const char *value = help_default(which, buffer);
    bool told = value[0] != '\0' && strcmp(value, "false") != 0;
    snprintf(text, HELP_TEXT_SIZE, "%s%s%s%.64s%s", which->help,
             which->kind == SETTING_LIST ? " Repeatable." : "", told ? " Default: " : "",
             told ? value : "", told ? "." : "");
    return text;
}

void print_overview(FILE *out)
{
    fputs("Usage: lisfind SUBCOMMAND [FLAG...] [ARGUMENT...]\n\n", out);
    print_wrapped(out, "", help_purpose);
    fputs("\nSubcommands:\n", out);
    for (const command *each = commands; each->name != NULL; each++) {
        fprintf(out, "  %-10s%s\n", each->name, each->summary);
    }
    fputs("\n'lisfind SUBCOMMAND --help' lists its flags; 'lisfind --version', the version.\n",
          out);
}

void print_help(FILE *out, const command *subcommand)
{
    fprintf(out, "Usage: lisfind %s%s%s%s\n\n", subcommand->name,
            subcommand->takes != 0 ? " [FLAG...]" : "", subcommand->arguments[0] != '\0' ? " " : "",
            subcommand->arguments);
    print_wrapped(out, "", subcommand->description);
    const char *heading = NULL;
    for (size_t i = 0; i < setting_count; i++) {
        const setting *which = &setting_table[i];
        heading = which->heading != NULL ? which->heading : heading;
        if ((which->takers & subcommand->takes) == 0) {
            continue;
        }
        if (heading != NULL) {
            fprintf(out, "\n%s:\n", heading);
            heading = NULL;
        }
        char text[HELP_TEXT_SIZE];
        fprintf(out, "  %s\n", help_flag(which, text));
        print_wrapped(out, "        ", help_sentences(which, text));
    }
    if (subcommand->takes != 0) {
        fputc('\n', out);
        print_wrapped(out, "", help_layers);
    }
}
