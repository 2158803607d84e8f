#include "held/verifier.h"

#include "held/network/transfer.h"

#include <stdlib.h>
#include <string.h>

lis_verifier *lis_verifier_new(lis_held *held, lis_client *client, uv_loop_t *loop)
{
    lis_verifier *verifier = calloc(1, sizeof *verifier);
    if (verifier == NULL ||
        !held_multi_open(&verifier->multi, loop, held->config.max_active, held_transfer_done)) {
        free(verifier);
        return NULL;
    }
    verifier->held = held;
    verifier->client = client;
    verifier->loop = loop;
    held_hosts_init(&verifier->hosts, loop, held);
    list_init(&verifier->verifications);
    list_init(&verifier->probes);
    list_init(&verifier->waiting);
    list_init(&verifier->waiting_bulk);
    return verifier;
}

static void on_multi_closed(struct held_multi *multi)
{
    lis_verifier *verifier = CONTAINER_OF(multi, lis_verifier, multi);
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
    held_hosts_free(&verifier->hosts);
    held_multi_close(&verifier->multi, on_multi_closed);
}

struct resolution {
    struct host_lookup *search;
    lis_addresses_fn on_addresses;
    void *context;
};

static void on_resolved(void *context, const struct host_answer *answer)
{
    struct resolution *resolution = context;
    if (!answer->is_last) {
        host_lookup_cancel(resolution->search);
    }
    lis_address addresses[HOST_FAMILIES * MAX_FAMILY_ADDRESSES];
    size_t count = 0;
    for (size_t i = 0; i < HOST_FAMILIES; i++) {
        const struct host_family *family = &answer->families[i];
        memcpy(addresses + count, family->addresses, family->count * sizeof *addresses);
        count += family->count;
    }
    resolution->on_addresses(resolution->context, addresses, count);
    free(resolution);
}

bool lis_verifier_resolve(lis_verifier *verifier, const char *host, uint32_t timeout_ms,
                          lis_addresses_fn on_addresses, void *context)
{
    struct resolution *resolution = malloc(sizeof *resolution);
    if (resolution == NULL) {
        return false;
    }
    *resolution = (struct resolution){NULL, on_addresses, context};
    const struct host_lookup_options options = {.name = host, .timeout_ms = timeout_ms};
    resolution->search =
        host_lookup_start(verifier->loop, verifier->held->core, &options, on_resolved, resolution);
    if (resolution->search == NULL) {
        free(resolution);
        return false;
    }
    return true;
}
