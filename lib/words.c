/* The words for statuses, flags and reasons that callers see. */
#include "lisfind.h"

const char *lis_version(void)
{
    return LISFIND_VERSION;
}

const char *lis_status_name(lis_status status)
{
    static const char *const names[LIS_STATUS_COUNT] = {
        [LIS_FOUND] = "found",
        [LIS_NOT_FOUND] = "not_found",
        [LIS_FAILED] = "failed",
        [LIS_INVALID] = "invalid",
    };
    return (unsigned)status < LIS_STATUS_COUNT ? names[status] : NULL;
}

const char *lis_flag_name(unsigned flag)
{
    static const char *const names[LIS_FLAG_COUNT] = {"stale", "degraded", "dnssec", "static",
                                                      "verified"};
    for (unsigned bit = 0; bit < LIS_FLAG_COUNT; bit++) {
        if (flag == 1U << bit) {
            return names[bit];
        }
    }
    return NULL;
}

const char *lis_reason_name(lis_reason reason)
{
    static const char *const names[LIS_REASON_COUNT] = {
        [LIS_REASON_NO_RECORD] = "no_record",
        [LIS_REASON_PRIVATE_ADDRESS] = "private_address",
        [LIS_REASON_TIMEOUT] = "timeout",
        [LIS_REASON_DNS_ERROR] = "dns_error",
        [LIS_REASON_OVERLOADED] = "overloaded",
        [LIS_REASON_NOT_AN_ADDRESS] = "not_an_address",
        [LIS_REASON_LEADING_ZERO] = "leading_zero",
        [LIS_REASON_NOT_A_DOMAIN] = "not_a_domain",
        [LIS_REASON_DELEGATION_LIMIT] = "delegation_limit",
        [LIS_REASON_NOT_VALIDATED] = "not_validated",
        [LIS_REASON_NOT_LOCATABLE] = "not_locatable",
        [LIS_REASON_LIS_UNREACHABLE] = "lis_unreachable",
        [LIS_REASON_NOT_PERMITTED] = "not_permitted",
        [LIS_REASON_NETWORK_ERROR] = "network_error",
    };
    return (unsigned)reason < LIS_REASON_COUNT ? names[reason] : NULL;
}
