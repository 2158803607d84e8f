/* lisfind self: finds the LIS of this machine. */
#include "cli/console.h"
#include "cli/finder.h"

#include <lisfind_device.h>
#include <string.h>

typedef struct printer {
    output_format format;
    int exit_code;
} printer;

static unsigned step_named(const char *name)
{
    static const struct {
        const char *name;
        unsigned bit;
    } steps[] = {{"dhcp", LIS_DEVICE_DHCP},
                 {"local", LIS_DEVICE_LOCAL},
                 {"pcp", LIS_DEVICE_PCP},
                 {"natpmp", LIS_DEVICE_NATPMP},
                 {"upnp", LIS_DEVICE_UPNP}};
    for (size_t i = 0; i < sizeof steps / sizeof *steps; i++) {
        if (strcmp(steps[i].name, name) == 0) {
            return steps[i].bit;
        }
    }
    return 0;
}

static void on_warning(void *context, const char *message)
{
    (void)context;
    complain("warning: %s", message);
}

static void on_result(void *context, const lis_result *result)
{
    printer *output = context;
    output->exit_code = print_result(result, output->format);
}

int run_self(settings *values)
{
    const self_settings *given = &values->self;
    printer output = {values->format, EXIT_FAILED};
    lis_device_options options = {.static_uris = given->static_uris,
                                  .static_domains = given->static_domains,
                                  .dhcp_access_domains = given->dhcp_access_domains,
                                  .dhcp_domain_names = given->dhcp_domain_names,
                                  .stun_servers = given->stun,
                                  .interfaces = given->interfaces,
                                  .vpn_interfaces = given->vpn_interfaces,
                                  .step_timeout_ms = given->step_timeout_ms,
                                  .same_host = values->same_host,
                                  .explain = values->explain,
                                  .on_warning = on_warning,
                                  .on_result = on_result,
                                  .context = &output};
    for (size_t i = 0; i < given->skip.count; i++) {
        unsigned step = step_named(given->skip.items[i]);
        if (step == 0) {
            return complain("--skip \"%s\": choose dhcp, local, pcp, natpmp or upnp",
                            given->skip.items[i]);
        }
        options.skip |= step;
    }

    /* A device's LIS, and the records for its private addresses, are on its own network. */
    values->core.inside_private_network = true;
    values->held.allow_private = true;
    lis_core *core = NULL;
    lis_held *held = NULL;
    if (!core_open(&core, &held, values, true)) {
        return EXIT_INVALID;
    }
    lis_error error;
    if (!lis_device_find(core, held, &options, &error)) {
        output.exit_code = complain("%s", error.message);
    }
    core_close(core, held);
    return output.exit_code;
}
