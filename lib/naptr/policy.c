#include "naptr/policy.h"

#include "base/error.h"
#include "base/text.h"
#include "naptr/name.h"
#include "naptr/uri.h"

#include <stdlib.h>

static bool is_tag(lis_text tag)
{
    for (size_t i = 0; i < tag.length; i++) {
        if (!ascii_is_alphanumeric(tag.data[i]) && !ascii_is_one_of(tag.data[i], "+-.")) {
            return false;
        }
    }
    return tag.length > 0;
}

static bool is_host_pattern(lis_text pattern)
{
    uint8_t wire[WIRE_NAME_SIZE];
    lis_address address;
    /* An address with a shorter length would look like a range, and match no host. */
    const lis_text length = text_from(pattern, text_find(pattern, "/"));
    const bool is_range = length.length > 0 && !text_equals(length, TEXT("/32")) &&
                          !text_equals(length, TEXT("/128"));
    return (!text_take_prefix(&pattern, TEXT("*.")) && !is_range &&
            lis_address_parse(pattern.data, pattern.length, &address) == LIS_REASON_NONE) ||
           wire_of_domain(pattern, wire) > 0;
}

/* Brings a host into the form that uri_split gives: no brackets and no final dot. */
static lis_text bare_host(lis_text host)
{
    text_take_prefix(&host, TEXT("["));
    text_take_suffix(&host, TEXT("]"));
    text_take_suffix(&host, TEXT("."));
    return host;
}

static lis_text copy_to(char **storage, const char *string)
{
    const lis_text copy = {*storage, strlen(string)};
    *storage = mempcpy(*storage, string, copy.length);
    return copy;
}

bool policy_init(struct policy *policy, const lis_config *config, lis_error *error)
{
    const char *service = config->service != NULL ? config->service : "LIS:HELD";
    const lis_strings hosts = config->allowed_hosts;
    size_t bytes = hosts.count * sizeof(lis_text) + strlen(service) + 1;
    for (size_t i = 0; i < hosts.count; i++) {
        bytes += strlen(hosts.items[i]);
    }
    *policy = (struct policy){.allowed_hosts = malloc(bytes),
                              .allowed_host_count = hosts.count,
                              .https_only = config->https_only};
    if (policy->allowed_hosts == NULL) {
        error_set(error, "out of memory");
        return false;
    }

    char *storage = (char *)(policy->allowed_hosts + hosts.count);
    policy->protocol = copy_to(&storage, service);
    policy->application = text_take_field(&policy->protocol, ":");
    if (!is_tag(policy->application) || !is_tag(policy->protocol)) {
        error_set(error, "the service \"%s\" is not of the form LIS:HELD", service);
        return false;
    }
    for (size_t i = 0; i < hosts.count; i++) {
        policy->allowed_hosts[i] = bare_host(copy_to(&storage, hosts.items[i]));
        if (!is_host_pattern(policy->allowed_hosts[i])) {
            error_set(error, "the allowed host \"%s\" is not like lis.example.net or *.example.net",
                      hosts.items[i]);
            return false;
        }
    }
    return true;
}

void policy_destroy(struct policy *policy)
{
    free(policy->allowed_hosts);
}

bool policy_wants_service(const struct policy *policy, lis_text service)
{
    if (!text_equals_ignoring_case(text_take_field(&service, ":"), policy->application)) {
        return false;
    }
    while (service.length > 0) {
        if (text_equals_ignoring_case(text_take_field(&service, ":"), policy->protocol)) {
            return true;
        }
    }
    return false;
}

static bool host_matches(lis_text host, lis_text pattern)
{
    if (text_take_prefix(&pattern, TEXT("*"))) {
        return text_take_suffix(&host, pattern) && host.length > 0;
    }
    return text_equals_ignoring_case(host, pattern);
}

const char *policy_refuses_uri(const struct policy *policy, lis_text uri)
{
    struct uri_parts parts;
    const char *fault = uri_split(uri, &parts);
    if (fault != NULL) {
        return fault;
    }
    if (policy->https_only && !parts.is_https) {
        return "only https URIs are allowed here";
    }
    for (size_t i = 0; i < policy->allowed_host_count; i++) {
        if (host_matches(parts.host, policy->allowed_hosts[i])) {
            return NULL;
        }
    }
    return policy->allowed_host_count > 0 ? "the URI's host is not on the allow-list" : NULL;
}
