#include "cli/credentials.h"

#include "base/fault.h"

bool credentials_load(lis_credentials **credentials, const settings *values, lis_error *error)
{
    *credentials = NULL;
    if (values->lis_cert == NULL) {
        return (values->lis_key == NULL && values->lis_cert_hosts.count == 0) ||
               fault(error, "--lis-key and --lis-cert-host need --lis-cert");
    }
    if (values->lis_cert_hosts.count == 0) {
        return fault(error, "--lis-cert needs --lis-cert-host, to name who may be shown it");
    }
    lis_error cause;
    *credentials =
        lis_credentials_load(values->lis_cert, values->lis_key, values->lis_cert_hosts, &cause);
    return *credentials != NULL || fault(error, "cannot use --lis-cert: %s", cause.message);
}

lis_held *held_with_credentials(lis_core *core, const settings *values, lis_error *error)
{
    lis_credentials *credentials = NULL;
    if (!credentials_load(&credentials, values, error)) {
        return NULL;
    }
    lis_held *held = lis_held_new(core, &values->held, error);
    if (held != NULL) {
        lis_held_set_credentials(held, credentials);
    } else {
        lis_credentials_free(credentials);
    }
    return held;
}
