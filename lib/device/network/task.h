/* A question that waits on a thread of its own, so that several share one timeout and one that
 * hangs can be left behind. The thread and the starter share the task; the last of them frees it.
 */
#ifndef DEVICE_TASK_H
#define DEVICE_TASK_H

#include "device/procedure/world.h"

typedef struct device_task device_task;

/* NULL when it could not be started. */
device_task *device_task_start(const device_question *question);
/* Waits a bounded time for the answer, unless `answer` is NULL, and lets go of the task. A NULL
 * task gives an error. */
void device_task_collect(device_task *task, device_answer *answer);

#endif
