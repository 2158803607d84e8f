/* A world for the procedure that answers from a script, and writes down what it was asked.
 *
 * Each question has a key, and a script is a list of "key=answer":
 *
 *     dhcp4:eth0   ACCESS/OPTION15, either of which may be empty    (also dhcp6)
 *     pcp:eth0     an address                                       (also natpmp, upnp, stun)
 *     host:NAME    an address
 *     dns:TEXT     "LENGTH URI...", "LENGTH degraded URI..." or "failed"; LENGTH is 0 for a domain.
 *                  The key is dns:TEXT/24 for the names shorter than /24.
 *     held:URI     a probe's outcome by name. The key ends in %eth0 when bound to that interface.
 *
 * The first two kinds may also be "unsupported", "malformed", "not_permitted" or "error". What the
 * script leaves out times out, has no record, or verifies. */
#ifndef TESTS_DEVICE_SCRIPTED_WORLD_H
#define TESTS_DEVICE_SCRIPTED_WORLD_H

#include "device/procedure/procedure.h"

enum { TRANSCRIPT_SIZE = 16384 };

typedef struct transcript {
    char asked[TRANSCRIPT_SIZE];  /* keys, in the order in which their answers were waited for */
    char result[TRANSCRIPT_SIZE]; /* status, text, then the URIs and flags or the reason */
    char warnings[TRANSCRIPT_SIZE];
    char steps[TRANSCRIPT_SIZE]; /* source:reply */
    lis_error error;
} transcript;

#define LIST(...) ((const char *const[]){__VA_ARGS__, NULL})
#define STRINGS(...)                                                                               \
    ((lis_strings){LIST(__VA_ARGS__), sizeof LIST(__VA_ARGS__) / sizeof(char *) - 1})

/* Up, with this one address, and with a default route unless `gateway` is NULL. */
device_interface scripted_interface(const char *name, const char *address, const char *gateway);
/* The transcript is valid until the next run. */
const transcript *scripted_run(device_interfaces interfaces, lis_device_options options,
                               const char *const *script);

#endif
