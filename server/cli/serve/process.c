#include "cli/serve/process.h"

#include "cli/resources/cgroup.h"

#include <errno.h>
#include <poll.h>
#include <signal.h>
#include <stdatomic.h>
#include <sys/eventfd.h>
#include <sys/resource.h>
#include <time.h>
#include <unistd.h>
#include <uv.h>

static atomic_bool stop_wanted;
static atomic_bool reload_wanted;
static uint32_t stop_grace_ms;
static int wake_descriptor = -1;
static timer_t deadline_timer;

void process_exit_within(uint32_t milliseconds)
{
    struct itimerspec deadline = {
        .it_value = {.tv_sec = milliseconds / 1000, .tv_nsec = milliseconds % 1000 * 1000000L}};
    timer_settime(deadline_timer, 0, &deadline, NULL);
}

static void on_signal(int number)
{
    int saved_errno = errno;
    if (number == SIGALRM) {
        _exit(0);
    }
    /* A second stop signal changes nothing, as a terminal and a wrapper often both send one. */
    if (number == SIGHUP) {
        reload_wanted = true;
    } else if (!atomic_exchange(&stop_wanted, true)) {
        process_exit_within(stop_grace_ms);
    }
    eventfd_write(wake_descriptor, 1);
    errno = saved_errno;
}

bool process_catch_signals(uint32_t grace_ms)
{
    static const int numbers[] = {SIGTERM, SIGINT, SIGHUP, SIGALRM};
    stop_grace_ms = grace_ms;
    wake_descriptor = eventfd(0, EFD_CLOEXEC | EFD_NONBLOCK);
    if (wake_descriptor < 0 || timer_create(CLOCK_MONOTONIC, NULL, &deadline_timer) != 0) {
        return false;
    }
    struct sigaction action = {.sa_handler = on_signal, .sa_flags = SA_RESTART};
    sigset_t caught;
    sigemptyset(&caught);
    for (size_t i = 0; i < sizeof numbers / sizeof numbers[0]; i++) {
        sigaction(numbers[i], &action, NULL);
        sigaddset(&caught, numbers[i]);
    }
    return pthread_sigmask(SIG_UNBLOCK, &caught, NULL) == 0;
}

process_event process_wait(int timeout_ms)
{
    if (!stop_wanted) {
        eventfd_t count = 0;
        poll(&(struct pollfd){.fd = wake_descriptor, .events = POLLIN}, 1, timeout_ms);
        eventfd_read(wake_descriptor, &count);
    }
    if (stop_wanted) {
        return PROCESS_STOP;
    }
    return atomic_exchange(&reload_wanted, false) ? PROCESS_RELOAD : PROCESS_TICK;
}

unsigned process_usable_cores(void)
{
    unsigned cores = uv_available_parallelism();
    uint64_t quota = cgroup_cores("");
    return quota < cores ? (unsigned)quota : cores;
}

uint64_t process_raise_file_limit(void)
{
    struct rlimit limit;
    if (getrlimit(RLIMIT_NOFILE, &limit) != 0) {
        return UINT64_MAX;
    }
    struct rlimit raised = {limit.rlim_max, limit.rlim_max};
    return setrlimit(RLIMIT_NOFILE, &raised) == 0 ? limit.rlim_max : limit.rlim_cur;
}
