#include "http/options.h"

#include "base/fault.h"

void http_options_init(http_options *options)
{
    *options = (http_options){.workers = 1,
                              .deadline_ms = 1000,
                              .limits = {.max_addresses = 1000000,
                                         .max_body = (size_t)32 << 20,
                                         .max_buffered = (size_t)256 << 20,
                                         .body_memory = SIZE_MAX,
                                         .max_connections = 10000,
                                         .max_batches = 64,
                                         .request_timeout_ms = 10000,
                                         .body_timeout_ms = 120000,
                                         .idle_timeout_ms = 60000,
                                         .send_timeout_ms = 30000}};
}

static bool read_endpoints(const http_options *options, http_endpoints *endpoints, lis_error *error)
{
    static const char *const usual[] = {"127.0.0.1:7216"};
    lis_strings texts = options->listen.count > 0 ? options->listen : (lis_strings){usual, 1};
    for (size_t i = 0; i < texts.count; i++) {
        if (!http_endpoints_add(endpoints, texts.items[i], false, error)) {
            return false;
        }
    }
    return options->admin_listen == NULL ||
           http_endpoints_add(endpoints, options->admin_listen, true, error);
}

static bool check_exposure(const http_endpoints *endpoints, const http_access_options *access,
                           lis_error *error)
{
    if (access->allow_anyone || access->token_file != NULL || access->allowed_clients.count > 0) {
        return true;
    }
    for (size_t i = 0; i < endpoints->count; i++) {
        const http_endpoint *endpoint = &endpoints->items[i];
        lis_address address = http_address_of(&endpoint->address);
        /* The admin listener has no TLS, so certificates do not guard it. */
        if (!http_is_loopback(&address) && (endpoint->admin || access->tls_client_ca == NULL)) {
            char name[HTTP_ENDPOINT_TEXT_SIZE];
            http_endpoint_format(endpoint, name);
            return fault(error,
                         "%s is beyond loopback and has no access control: give --token-file,%s"
                         " --allow-client or, to serve everyone, --allow-anyone",
                         name, endpoint->admin ? "" : " --tls-client-ca,");
        }
    }
    return true;
}

http_access *http_options_load_access(const http_endpoints *endpoints,
                                      const http_access_options *access, lis_error *error)
{
    return check_exposure(endpoints, access, error) ? http_access_load(access, error) : NULL;
}

/* With our certificate, anyone who can reach the relay could locate anyone whom a LIS knows. */
static bool check_relay(const http_options *options, const http_endpoints *endpoints,
                        lis_error *error)
{
    http_access_options strict = options->access;
    strict.allow_anyone = false;
    return !options->allow_relay || !strict.has_lis_cert ||
           check_exposure(endpoints, &strict, NULL) ||
           fault(error, "a relay with --lis-cert needs access control beyond loopback, even with "
                        "--allow-anyone: give --token-file, --tls-client-ca or --allow-client");
}

http_access *http_options_read(const http_options *options, http_endpoints *endpoints,
                               lis_error *error)
{
    return read_endpoints(options, endpoints, error) && check_relay(options, endpoints, error)
               ? http_options_load_access(endpoints, &options->access, error)
               : NULL;
}

bool http_service_check(const http_options *options, lis_error *error)
{
    http_endpoints endpoints = {0};
    http_access *access = http_options_read(options, &endpoints, error);
    bool sound = access != NULL;
    http_access_release(access);
    return sound;
}
