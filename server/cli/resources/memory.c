#include "cli/resources/memory.h"

#include "cli/console.h"
#include "cli/resources/cgroup.h"

#include <errno.h>
#include <fcntl.h>
#include <pthread.h>
#include <signal.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>
#include <sys/resource.h>
#include <unistd.h>
#include <uv.h>

enum {
    MIB = 1024 * 1024,
    SMALL_STACK_BYTES = MIB,
    THREAD_BYTES = SMALL_STACK_BYTES + MIB,
    /* jemalloc crashes if it cannot set itself up, which takes less than this. */
    MIN_START_BYTES = 8 * MIB,
    /* The watch looks again before the room could be gone at this speed. */
    FASTEST_GROWTH_BYTES_PER_MS = 2 * MIB,
    MIN_WATCH_MS = 2,
    MAX_WATCH_MS = 60000
};

static const uint64_t ample_address_space = UINT64_C(4) << 30;

/* jemalloc's. A sanitizer's allocator has none. */
__attribute__((weak, visibility("default"))) int
mallctl(const char *name, void *old, size_t *old_size, void *value, size_t size);

static struct {
    uint64_t address_space;
    uint64_t data;
    uint64_t resident;
} limits = {UINT64_MAX, UINT64_MAX, UINT64_MAX};

static uint64_t ulimit_of(int resource)
{
    struct rlimit limit;
    bool is_set = getrlimit(resource, &limit) == 0 && limit.rlim_cur != RLIM_INFINITY;
    return is_set ? limit.rlim_cur : UINT64_MAX;
}

static bool is_short_of_address_space(void)
{
    return ulimit_of(RLIMIT_AS) < ample_address_space ||
           ulimit_of(RLIMIT_DATA) < ample_address_space;
}

/* ---- Measuring ---- */

/* The columns of /proc/self/statm. */
enum { MAPPED, RESIDENT, FILE_BACKED, CODE, UNUSED, DATA, COLUMN_COUNT };

/* Kept open: every batch reads it, also when no descriptor is left. */
static int usage_file = -1;

static void read_usage(size_t bytes[COLUMN_COUNT])
{
    char line[160] = "";
    const ssize_t length = usage_file >= 0 ? pread(usage_file, line, sizeof line - 1, 0) : 0;
    line[length > 0 ? length : 0] = '\0';
    char *rest = line;
    for (size_t i = 0; i < COLUMN_COUNT; i++) {
        bytes[i] = strtoul(rest, &rest, 10) * (size_t)sysconf(_SC_PAGESIZE);
    }
}

static void apply_limit(memory_state *state, uint64_t limit, size_t used, bool counts_reserved)
{
    uint64_t room = limit > used ? limit - used : 0;
    if (room < state->room) {
        state->limit = limit < SIZE_MAX ? (size_t)limit : SIZE_MAX;
        state->room = (size_t)room;
        state->counts_reserved = counts_reserved;
    }
}

memory_state memory_measure(void)
{
    size_t used[COLUMN_COUNT];
    read_usage(used);
    /* The kernel can drop pages of files when it needs the room. */
    memory_state state = {
        .limit = SIZE_MAX, .room = SIZE_MAX, .resident = used[RESIDENT] - used[FILE_BACKED]};
    apply_limit(&state, limits.resident, state.resident, false);
    apply_limit(&state, limits.data, used[DATA], true);
    apply_limit(&state, limits.address_space, used[MAPPED], true);
    return state;
}

void memory_give_back(void)
{
    if (mallctl != NULL) {
        mallctl("arena.4096.purge", NULL, NULL, NULL, 0); /* 4096 stands for every arena */
    }
}

/* Freed pages count against the limit until they are given back. */
static memory_state measure_without_freed_pages(void)
{
    memory_give_back();
    return memory_measure();
}

static bool leaves_enough(memory_state state, size_t bytes)
{
    return state.room > bytes && state.room - bytes > state.limit / 16;
}

bool memory_has_room(size_t bytes)
{
    return leaves_enough(memory_measure(), bytes) ||
           leaves_enough(measure_without_freed_pages(), bytes);
}

bool memory_has_room_for_threads(size_t count)
{
    return !is_short_of_address_space() || memory_has_room(count * THREAD_BYTES);
}

size_t memory_fit_cache(const settings *values)
{
    lis_config defaults;
    lis_config_init(&defaults);
    size_t wanted = values->core.cache_bytes;
    bool is_chosen = wanted != defaults.cache_bytes;
    memory_state state = memory_measure();
    if (!leaves_enough(state, state.limit / 2)) {
        state = measure_without_freed_pages();
    }
    size_t size =
        budget_cache(&state, wanted, is_chosen, strcmp(values->command->name, "serve") == 0);
    if (is_chosen && size < wanted) {
        log_warning("the limit on memory lowers cache-size", LOG_NUMBER("memory", state.limit),
                    LOG_NUMBER("cache_size", size));
    }
    return size;
}

/* ---- Running out ---- */

static void end_for_lack_of_memory(void)
{
    static const char message[] = "lisfind: out of memory\n";
    ssize_t written = write(STDERR_FILENO, message, sizeof message - 1);
    (void)written;
    _exit(EXIT_FAILED);
}

/* h2o and libuv abort when an allocation fails. Any other abort takes its course. */
static void on_abort(int number)
{
    (void)number;
    if (errno == ENOMEM) {
        end_for_lack_of_memory();
    }
}

/* At a control group's limit no allocation fails: the kernel kills us without a word. So give back
 * freed pages as the limit nears, and say what is coming if that is not enough. */
static void *watch_group_limit(void *unused)
{
    (void)unused;
    pthread_setname_np(pthread_self(), "lisfind-memory");
    for (;;) {
        memory_state state = memory_measure();
        if (state.room < state.limit / 8 && !leaves_enough(measure_without_freed_pages(), 0)) {
            complain("almost out of memory: the system will end this process at %zu MiB",
                     state.limit / MIB);
            return NULL;
        }
        size_t ms = MIN_WATCH_MS + state.room / FASTEST_GROWTH_BYTES_PER_MS;
        uv_sleep(ms < MAX_WATCH_MS ? (unsigned)ms : MAX_WATCH_MS);
    }
}

/* ---- Starting ---- */

/* A thread's whole stack counts against a ulimit. libuv sizes it by the limit on the main one. */
static void shrink_stacks(void)
{
    struct rlimit stack;
    if (getrlimit(RLIMIT_STACK, &stack) == 0 && stack.rlim_cur > SMALL_STACK_BYTES) {
        stack.rlim_cur = SMALL_STACK_BYTES;
        setrlimit(RLIMIT_STACK, &stack);
    }
    pthread_attr_t attributes;
    pthread_attr_init(&attributes);
    pthread_attr_setstacksize(&attributes, SMALL_STACK_BYTES);
    pthread_setattr_default_np(&attributes);
    pthread_attr_destroy(&attributes);
}

void memory_prepare_allocator(const char **options)
{
    if (!is_short_of_address_space()) {
        return;
    }
    void *trial =
        mmap(NULL, MIN_START_BYTES, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
    if (trial == MAP_FAILED) {
        end_for_lack_of_memory();
    }
    munmap(trial, MIN_START_BYTES);
    /* By default jemalloc keeps all the address space that it ever took, and a ulimit counts that.
     */
    *options = "retain:false,narenas:1,dirty_decay_ms:0";
}

void memory_start(void)
{
    uint64_t machine = (uint64_t)sysconf(_SC_PHYS_PAGES) * (uint64_t)sysconf(_SC_PAGESIZE);
    uint64_t group = cgroup_memory_bytes("");
    usage_file = open("/proc/self/statm", O_RDONLY | O_CLOEXEC);
    limits.resident = group < machine ? group : machine;
    limits.data = ulimit_of(RLIMIT_DATA);
    limits.address_space = ulimit_of(RLIMIT_AS);
    sigaction(SIGABRT, &(struct sigaction){.sa_handler = on_abort}, NULL);
    if (is_short_of_address_space()) {
        shrink_stacks();
    }
    pthread_t watch;
    if (group < machine && pthread_create(&watch, NULL, watch_group_limit, NULL) == 0) {
        pthread_detach(watch);
    }
}
