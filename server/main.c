#include "cli/console.h"
#include "cli/help.h"
#include "cli/resources/memory.h"
#include "settings/settings.h"

#include <fcntl.h>
#include <signal.h>
#include <string.h>
#include <unistd.h>

/* jemalloc reads this. Without a thread of its own it returns memory to the system only while the
 * program allocates, so an idle server would stay at the size of its largest batch. */
__attribute__((visibility("default"))) const char *malloc_conf =
    "background_thread:true,max_background_threads:1";

static void prepare_allocator(void)
{
    memory_prepare_allocator(&malloc_conf);
}

/* Runs before any library's constructor, and so before the first allocation. */
__attribute__((section(".preinit_array"),
               used)) static void (*const before_libraries)(void) = prepare_allocator;

/* A socket that took the place of a closed standard descriptor would receive our output. Each is
 * opened the wrong way round, so that using it still fails. */
static bool occupy_standard_descriptors(void)
{
    for (int descriptor = STDIN_FILENO; descriptor <= STDERR_FILENO; descriptor++) {
        if (fcntl(descriptor, F_GETFD) < 0 &&
            open("/dev/null", descriptor == STDIN_FILENO ? O_WRONLY : O_RDONLY) < 0) {
            return false;
        }
    }
    return true;
}

static bool has_flag(char *const *words, const char *flag)
{
    for (; *words != NULL && strcmp(*words, "--") != 0; words++) {
        if (strcmp(*words, flag) == 0) {
            return true;
        }
    }
    return false;
}

static int run(const command *subcommand, char *const *words)
{
    memory_start();
    settings values;
    lis_error error;
    int code = settings_load(&values, subcommand, words, &error) ? subcommand->run(&values)
                                                                 : complain("%s", error.message);
    settings_free(&values);
    return code;
}

int main(int argc, char **argv)
{
    if (!occupy_standard_descriptors()) {
        return EXIT_FAILED;
    }
    /* A reader that left or a file that is too large is then an error from write, not our end. */
    signal(SIGPIPE, SIG_IGN);
    signal(SIGXFSZ, SIG_IGN);
    if (argc < 2) {
        print_overview(stderr);
        return EXIT_INVALID;
    }
    if (has_flag(argv + 1, "--version")) {
        printf("lisfind %s\n", lis_version());
        return finish_standard_output();
    }
    bool help_word = strcmp(argv[1], "help") == 0;
    const char *name = help_word ? argv[2] : argv[1];
    bool wants_help = help_word || has_flag(argv + 1, "--help") || has_flag(argv + 1, "-h");
    if (name == NULL || (wants_help && name[0] == '-')) {
        print_overview(stdout);
        return finish_standard_output();
    }
    const command *subcommand = command_find(name);
    if (subcommand == NULL) {
        return complain("'%s' is not a subcommand; see 'lisfind --help'", name);
    }
    if (wants_help) {
        print_help(stdout, subcommand);
        return finish_standard_output();
    }
    return run(subcommand, argv + 2);
}
