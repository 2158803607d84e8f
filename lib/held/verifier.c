#include "held/verifier.h"

#include "held/transfer.h"

#include <stdlib.h>

lis_verifier *lis_verifier_new(lis_held *held, lis_client *client, uv_loop_t *loop)
{
    lis_verifier *verifier = calloc(1, sizeof *verifier);
    if (verifier == NULL || !held_transport_open(&verifier->transport, loop,
                                                 held->config.max_active, held_transfer_done)) {
        free(verifier);
        return NULL;
    }
    verifier->held = held;
    verifier->client = client;
    verifier->loop = loop;
    list_init(&verifier->verifications);
    list_init(&verifier->probes);
    list_init(&verifier->waiting);
    list_init(&verifier->waiting_bulk);
    return verifier;
}

static void on_transport_closed(struct held_transport *transport)
{
    lis_verifier *verifier = CONTAINER_OF(transport, lis_verifier, transport);
    if (verifier->on_closed != NULL) {
        verifier->on_closed(verifier->context);
    }
    free(verifier);
}

void lis_verifier_close(lis_verifier *verifier, void (*on_closed)(void *context), void *context)
{
    verifier->closing = true;
    verifier->on_closed = on_closed;
    verifier->context = context;
    held_fail_verifications(verifier);
    held_fail_probes(verifier);
    held_transport_close(&verifier->transport, on_transport_closed);
}

struct resolution {
    lis_addresses_fn on_addresses;
    void *context;
};

static void on_resolved(void *context, const struct held_host *host)
{
    struct resolution *resolution = context;
    resolution->on_addresses(resolution->context, host->addresses, host->count);
    free(resolution);
}

bool lis_verifier_resolve(lis_verifier *verifier, const char *host, uint32_t timeout_ms,
                          lis_addresses_fn on_addresses, void *context)
{
    struct resolution *resolution = malloc(sizeof *resolution);
    if (resolution == NULL) {
        return false;
    }
    *resolution = (struct resolution){on_addresses, context};
    struct held_host_question question = {.name = host, .timeout_ms = timeout_ms};
    if (held_host_find(verifier->loop, verifier->held->core, &question, on_resolved, resolution) ==
        NULL) {
        free(resolution);
        return false;
    }
    return true;
}
