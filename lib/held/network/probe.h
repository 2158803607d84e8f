/* A probe as a verification starts it: with a flow, or with a caller's request to send on. The
 * rules of lis_probe_start apply. */
#ifndef LIS_HELD_PROBE_H
#define LIS_HELD_PROBE_H

#include "held/message/charset.h"

struct held_probe_plan {
    lis_probe_options options; /* its tcp_port is not read: the flow has the protocol */
    lis_flow flow;
    /* Sent in place of a request of our own, unless its body is NULL. Borrowed until the end. */
    struct held_message relayed;
};

/* `reply` is empty unless the LIS sent a HELD message. */
typedef void (*held_probe_fn)(void *context, const lis_probe_result *result,
                              struct held_message reply);

lis_probe *held_probe_start(lis_verifier *verifier, const char *uri,
                            const struct held_probe_plan *plan, held_probe_fn on_reply,
                            void *context);

#endif
