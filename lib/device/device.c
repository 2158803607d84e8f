/* Runs the procedure on the real machine, with a loop of its own for DNS and HELD. */
#include "lisfind_device.h"

#include <stdlib.h>
#include <string.h>
#include <uv.h>

#include "base/error.h"
#include "device/network/interfaces.h"
#include "device/network/task.h"
#include "device/procedure/procedure.h"

/* The client and the verifier keep the loop alive only while a call waits, so uv_run blocks for
 * just that call. The loop stands still in between, so each call first updates its clock. */
typedef struct machine {
    uv_loop_t loop;
    lis_client *client;
    lis_verifier *verifier;
} machine;

static void *ask(void *context, const device_question *question)
{
    (void)context;
    return device_task_start(question);
}

static void collect(void *context, void *handle, device_answer *answer)
{
    (void)context;
    device_task_collect(handle, answer);
}

static void keep_first_of_each_family(void *context, const lis_address *addresses, size_t count)
{
    device_host *host = context;
    for (size_t i = count; i-- > 0;) {
        host->addresses[addresses[i].family == LIS_IPV6] = addresses[i];
    }
}

static device_host resolve(void *context, const char *name, uint32_t timeout_ms)
{
    machine *self = context;
    device_host host = {0};
    uv_update_time(&self->loop);
    lis_verifier_resolve(self->verifier, name, timeout_ms, keep_first_of_each_family, &host);
    uv_run(&self->loop, UV_RUN_DEFAULT);
    return host;
}

static void look_up(void *context, const char *text, const lis_lookup_options *options,
                    lis_result_fn on_result, void *result_context)
{
    machine *self = context;
    uv_update_time(&self->loop);
    lis_lookup_start(self->client, text, strlen(text), options, on_result, result_context);
    uv_run(&self->loop, UV_RUN_DEFAULT);
}

static void probe(void *context, const char *uri, const char *interface, lis_probe_fn on_result,
                  void *result_context)
{
    machine *self = context;
    lis_probe_options options = {.interface = interface};
    uv_update_time(&self->loop);
    if (lis_probe_start(self->verifier, uri, &options, on_result, result_context) == NULL) {
        on_result(result_context,
                  &(lis_probe_result){.outcome = LIS_PROBE_OVERLOADED, .detail = "out of memory"});
    }
    uv_run(&self->loop, UV_RUN_DEFAULT);
}

static bool run(machine *self, const lis_device_options *options, lis_error *error)
{
    device_world world = {self, ask, collect, resolve, look_up, probe};
    device_interfaces interfaces = device_interfaces_read();
    bool ran = device_procedure_run(&world, interfaces, options, error);
    free(interfaces.items);
    return ran;
}

bool lis_device_find(lis_core *core, lis_held *held, const lis_device_options *options,
                     lis_error *error)
{
    machine self = {0};
    int fault = uv_loop_init(&self.loop);
    if (fault != 0) {
        error_set(error, "cannot start an event loop: %s", uv_strerror(fault));
        return false;
    }
    self.client = lis_client_new(core, &self.loop);
    self.verifier = self.client != NULL ? lis_verifier_new(held, self.client, &self.loop) : NULL;
    bool ran = false;
    if (self.verifier != NULL) {
        ran = run(&self, options, error);
        lis_verifier_close(self.verifier, NULL, NULL);
    } else {
        error_set(error, "out of memory");
    }
    if (self.client != NULL) {
        lis_client_close(self.client, NULL, NULL);
    }
    uv_run(&self.loop, UV_RUN_DEFAULT);
    uv_loop_close(&self.loop);
    return ran;
}
