#include "device/network/task.h"

#include <pthread.h>
#include <stdatomic.h>
#include <stdlib.h>
#include <uv.h>

#include "device/network/ask.h"
#include "device/network/round_trip.h"

struct device_task {
    device_question question;
    uint64_t started_ns;
    atomic_int holders;
    uv_mutex_t lock;
    uv_cond_t finished;
    bool is_finished; /* under the lock; until then `answer` is the thread's */
    device_answer answer;
};

static void (*const askers[])(const device_question *, device_answer *) = {
    [DEVICE_DHCP4] = device_ask_dhcp, [DEVICE_DHCP6] = device_ask_dhcp,
    [DEVICE_PCP] = device_ask_pcp,    [DEVICE_NATPMP] = device_ask_natpmp,
    [DEVICE_UPNP] = device_ask_upnp,  [DEVICE_STUN] = device_ask_stun,
};

static void destroy(device_task *task)
{
    uv_cond_destroy(&task->finished);
    uv_mutex_destroy(&task->lock);
    free(task);
}

static void release(device_task *task)
{
    if (atomic_fetch_sub(&task->holders, 1) == 1) {
        destroy(task);
    }
}

static void *run(void *context)
{
    device_task *task = context;
    askers[task->question.protocol](&task->question, &task->answer);
    task->answer.elapsed_ms = device_elapsed_ms(task->started_ns);
    uv_mutex_lock(&task->lock);
    task->is_finished = true;
    uv_cond_signal(&task->finished);
    uv_mutex_unlock(&task->lock);
    release(task);
    return NULL;
}

device_task *device_task_start(const device_question *question)
{
    device_task *task = calloc(1, sizeof *task);
    if (task == NULL || uv_cond_init(&task->finished) != 0) {
        free(task);
        return NULL;
    }
    task->lock = (uv_mutex_t)PTHREAD_MUTEX_INITIALIZER;
    task->question = *question;
    task->started_ns = uv_hrtime();
    atomic_init(&task->holders, 2);
    pthread_t thread;
    if (pthread_create(&thread, NULL, run, task) != 0) {
        destroy(task);
        return NULL;
    }
    pthread_detach(thread);
    return task;
}

/* Room for UPnP's search and then its requests, or for PCP's mapping and then its deletion. */
static uint64_t time_allowed_ms(const device_question *question)
{
    return 2 * (uint64_t)question->timeout_ms + UPNP_MIN_SEARCH_MS;
}

void device_task_collect(device_task *task, device_answer *answer)
{
    if (task == NULL) {
        if (answer != NULL) {
            device_answer_set(answer, DEVICE_ERROR, "no thread could be started");
        }
        return;
    }
    if (answer != NULL) {
        uint64_t deadline = task->started_ns + time_allowed_ms(&task->question) * 1000000;
        uv_mutex_lock(&task->lock);
        for (uint64_t now = uv_hrtime(); !task->is_finished && now < deadline; now = uv_hrtime()) {
            uv_cond_timedwait(&task->finished, &task->lock, deadline - now);
        }
        if (task->is_finished) {
            *answer = task->answer;
        } else {
            device_answer_set(answer, DEVICE_ERROR, "it did not finish in time");
            answer->elapsed_ms = device_elapsed_ms(task->started_ns);
        }
        uv_mutex_unlock(&task->lock);
    }
    release(task);
}
