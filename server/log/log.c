#include "log/log.h"

#include "log/record.h"

#include <errno.h>
#include <pthread.h>
#include <stdatomic.h>
#include <string.h>
#include <unistd.h>

enum { MAX_QUEUED_BYTES = 256 * 1024, STOP_WAIT_SECONDS = 1 };

static _Atomic log_level current_level = LOG_LEVEL_INFO;
static _Atomic log_format current_format = LOG_FORMAT_PLAIN;
static atomic_bool with_personal_data;
static _Atomic uint64_t dropped;

/* Records gather in one half while the thread writes the other. */
static struct {
    pthread_mutex_t lock;
    pthread_cond_t changed;
    pthread_t thread;
    bool running;
    unsigned filling;
    size_t length;
    char halves[2][MAX_QUEUED_BYTES];
} queue;

void log_configure(log_level level, log_format format, bool personal_data)
{
    current_level = level;
    current_format = format;
    with_personal_data = personal_data;
}

bool log_enabled(log_level level)
{
    return level <= atomic_load_explicit(&current_level, memory_order_relaxed);
}

uint64_t log_dropped(void)
{
    return dropped;
}

static void write_line(const char *line, size_t length)
{
    while (length > 0) {
        ssize_t written = write(STDERR_FILENO, line, length);
        if (written > 0) {
            line += written;
            length -= (size_t)written;
        } else if (errno != EINTR) {
            dropped++;
            return;
        }
    }
}

static void write_lines(const char *lines, size_t length)
{
    for (const char *end = lines + length; lines < end;) {
        const char *next = (const char *)rawmemchr(lines, '\n') + 1;
        write_line(lines, (size_t)(next - lines));
        lines = next;
    }
}

static void *write_queued(void *unused)
{
    (void)unused;
    pthread_mutex_lock(&queue.lock);
    while (queue.running || queue.length > 0) {
        if (queue.length == 0) {
            pthread_cond_wait(&queue.changed, &queue.lock);
            continue;
        }
        const char *lines = queue.halves[queue.filling];
        size_t length = queue.length;
        queue.filling ^= 1U;
        queue.length = 0;
        pthread_mutex_unlock(&queue.lock);
        write_lines(lines, length);
        pthread_mutex_lock(&queue.lock);
    }
    pthread_mutex_unlock(&queue.lock);
    return NULL;
}

static void enqueue(const char *line, size_t length)
{
    pthread_mutex_lock(&queue.lock);
    if (length > MAX_QUEUED_BYTES - queue.length) {
        dropped++;
    } else {
        memcpy(queue.halves[queue.filling] + queue.length, line, length);
        queue.length += length;
        pthread_cond_signal(&queue.changed);
    }
    pthread_mutex_unlock(&queue.lock);
}

static atomic_bool queueing;

void log_write(log_level level, const char *message, const log_field *fields)
{
    if (!log_enabled(level)) {
        return;
    }
    log_record record = {.level = level, .message = message, .fields = fields};
    clock_gettime(CLOCK_REALTIME, &record.time);
    char line[LOG_LINE_SIZE];
    size_t length = log_record_format(&record, current_format, with_personal_data, line);
    if (queueing) {
        enqueue(line, length);
    } else {
        write_line(line, length);
    }
}

bool log_start_thread(void)
{
    pthread_mutex_init(&queue.lock, NULL);
    pthread_cond_init(&queue.changed, NULL);
    queue.running = true;
    queueing = pthread_create(&queue.thread, NULL, write_queued, NULL) == 0;
    return queueing;
}

void log_stop_thread(void)
{
    if (!queueing) {
        return;
    }
    pthread_mutex_lock(&queue.lock);
    queue.running = false;
    pthread_cond_signal(&queue.changed);
    pthread_mutex_unlock(&queue.lock);

    struct timespec deadline;
    clock_gettime(CLOCK_REALTIME, &deadline);
    deadline.tv_sec += STOP_WAIT_SECONDS;
    /* A thread that is stuck would leave a direct write stuck too. */
    queueing = pthread_timedjoin_np(queue.thread, NULL, &deadline) != 0;
}
