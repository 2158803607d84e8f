/* `lisfind generate`: the documents that are made from the tables of subcommands and settings. */
#include "cli/console.h"
#include "cli/help.h"

#include <string.h>

static void print_roff(const char *before, const char *text)
{
    fputs(before, stdout);
    for (; *text != '\0'; text++) {
        if (*text == '-') {
            putchar('\\');
        }
        putchar(*text);
    }
    putchar('\n');
}

static void print_man_page(void)
{
    char text[HELP_TEXT_SIZE];
    printf(".TH LISFIND 1 \"\" \"lisfind %s\" \"User Commands\"\n.nh\n.ad l\n.SH NAME\n"
           "lisfind \\- find the Location Information Server of an IP address\n.SH SYNOPSIS\n"
           ".B lisfind\n.I SUBCOMMAND\n.RI [ FLAG ...]\n.RI [ ARGUMENT ...]\n",
           lis_version());
    print_roff(".SH DESCRIPTION\n", help_purpose);
    puts(".SH SUBCOMMANDS");
    for (const command *each = commands; each->name != NULL; each++) {
        printf(".TP\n\\fB%s\\fR", each->name);
        print_roff(each->arguments[0] != '\0' ? " " : "", each->arguments);
        print_roff("", each->description);
    }
    print_roff(".SH OPTIONS\n", help_layers);
    print_roff(".TP\n.B ", "--help");
    print_roff("List the flags of a subcommand.\n.TP\n.B ", "--version");
    puts("Print the version.");
    for (size_t i = 0; i < setting_count; i++) {
        const setting *which = &setting_table[i];
        if (which->heading != NULL) {
            print_roff(".SS ", which->heading);
        }
        print_roff(".TP\n.B ", help_flag(which, text));
        print_roff("", help_sentences(which, text));
        printf("For %s.%s\n", help_takers(which, text),
               which->reloads ? " SIGHUP reloads it." : "");
    }
    puts(".SH EXIT STATUS\n.TP\n.B 0\nAll were found, or all is well.\n.TP\n.B 1\n"
         "Some were not found.\n.TP\n.B 2\nBad usage, bad settings or invalid input.\n.TP\n.B 3\n"
         "Some failed, or the output could not be written.\n.SH EXAMPLES\n.nf");
    print_roff("", "lisfind lookup --explain 192.0.2.75\n"
                   "lisfind lookup --input calls.csv --format csv > results.csv\n"
                   "lisfind serve --resolver 127.0.0.1 --cache-file /var/lib/lisfind/cache\n.fi");
}

static void print_value_completions(void)
{
    for (size_t i = 0; i < setting_count; i++) {
        const setting *which = &setting_table[i];
        if (which->kind == SETTING_PATH) {
            printf("    --%s) compopt -o default; return ;;\n", which->name);
        } else if (which->kind == SETTING_CHOICE) {
            printf("    --%s) words='%s' ;;\n", which->name, which->value_name);
        } else if (which->kind != SETTING_SWITCH) {
            printf("    --%s) return ;;\n", which->name);
        }
    }
}

static void print_flag_completions(const command *subcommand)
{
    printf("        %s) words='--help", subcommand->name);
    for (size_t i = 0; i < setting_count; i++) {
        const setting *which = &setting_table[i];
        char text[HELP_TEXT_SIZE];
        if ((which->takers & subcommand->takes) == 0) {
            continue;
        }
        printf(" --%s", which->name);
        if (strcmp(help_default(which, text), "true") == 0) {
            printf(" --no-%s", which->name);
        }
    }
    printf(" %s' ;;\n", subcommand->takes == 0 ? subcommand->arguments : "");
}

static void print_bash_completion(void)
{
    puts("# bash completion for lisfind\n# shellcheck shell=bash\n\n_lisfind()\n{\n"
         "    local current=${COMP_WORDS[COMP_CWORD]} words\n"
         "    case ${COMP_WORDS[COMP_CWORD - 1]} in");
    print_value_completions();
    puts("    *)\n        case ${COMP_WORDS[1]} in");
    for (const command *each = commands; each->name != NULL; each++) {
        print_flag_completions(each);
    }
    puts("        esac\n        ;;\n    esac\n    if ((COMP_CWORD == 1)); then");
    fputs("        words='--help --version", stdout);
    for (const command *each = commands; each->name != NULL; each++) {
        printf(" %s", each->name);
    }
    puts("'\n    elif [[ ${COMP_WORDS[1]} == zone && $current != -* && $words == --* ]]; then\n"
         "        compopt -o default\n        return\n    fi\n"
         "    mapfile -t COMPREPLY < <(compgen -W \"${words//|/ }\" -- \"$current\")\n}\n\n"
         "complete -F _lisfind lisfind");
}

static void print_settings_file(void)
{
    print_wrapped(stdout, "# ",
                  "Settings for lisfind serve. A flag or a LISFIND_* variable beats a line here. "
                  "'lisfind check --config FILE' checks the file. Lines under [serve], [lookup], "
                  "[zone] or [self] apply to that subcommand alone.");
    const char *heading = NULL;
    for (size_t i = 0; i < setting_count; i++) {
        const setting *which = &setting_table[i];
        char text[HELP_TEXT_SIZE];
        heading = which->heading != NULL ? which->heading : heading;
        if ((which->takers & FOR_SERVE) == 0 || which->offset == offsetof(settings, config_file)) {
            continue;
        }
        if (heading != NULL) {
            printf("\n# ---- %s ----\n", heading);
            heading = NULL;
        }
        putchar('\n');
        print_wrapped(stdout, "# ", help_sentences(which, text));
        if (which->reloads) {
            puts("# SIGHUP reloads it.");
        }
        const char *value = which->unset == NULL ? help_default(which, text) : "";
        printf("#%s = %s\n", which->name, value[0] != '\0' ? value : which->value_name);
    }
}

static void print_cell(const char *text, const char *quote)
{
    printf("| %s", quote);
    for (; *text != '\0'; text++) {
        if (*text == '|' || *text == '*') {
            putchar('\\');
        }
        putchar(*text);
    }
    printf("%s ", quote);
}

static void print_markdown(void)
{
    for (size_t i = 0; i < setting_count; i++) {
        const setting *which = &setting_table[i];
        char text[HELP_TEXT_SIZE];
        if (which->heading != NULL) {
            printf("\n### %s\n\n| Flag | Meaning | Default | For |\n|---|---|---|---|\n",
                   which->heading);
        }
        print_cell(help_flag(which, text), "`");
        snprintf(text, sizeof text, "%s%s%s", which->help,
                 which->kind == SETTING_LIST ? " Repeatable." : "",
                 which->reloads ? " Reloads." : "");
        print_cell(text, "");
        const char *value = help_default(which, text);
        print_cell(value[0] != '\0' ? value : "none", "");
        print_cell(help_takers(which, text), "");
        puts("|");
    }
}

int run_generate(settings *values)
{
    static const struct {
        const char *name;
        void (*print)(void);
    } documents[] = {{"man", print_man_page},
                     {"bash-completion", print_bash_completion},
                     {"config", print_settings_file},
                     {"markdown", print_markdown}};

    const char *wanted = values->arguments.items[0];
    for (size_t i = 0; i < sizeof documents / sizeof documents[0]; i++) {
        if (strcmp(wanted, documents[i].name) == 0) {
            documents[i].print();
            return finish_standard_output();
        }
    }
    return complain("'%s' is not one of %s", wanted, values->command->arguments);
}
