/* Reads a request's target: its path and parameters. No I/O and no allocation: each result points
 * into the input or into `room`, which the caller owns and which is as long as the input. */
#ifndef LISFIND_HTTP_TARGET_H
#define LISFIND_HTTP_TARGET_H

#include "formats/write/writer.h"

#include <lisfind_held.h>

typedef struct http_parameters {
    lis_text address; /* each text is percent-decoded; `data` is NULL when it was not given */
    lis_text format;
    lis_text column;
    lis_text prefix;
    lis_flow flow;        /* from `peer` */
    uint32_t deadline_ms; /* 0 when not given */
    bool explain;
    bool verify;
    bool relay;
    bool same_host;
    bool keep;
    bool summary;
    bool best_uri_only; /* the reply shows no alternatives; set by a route, not by the query */
} http_parameters;

enum {
    PARAMETER_ADDRESS = 1 << 0,
    PARAMETER_FORMAT = 1 << 1,
    PARAMETER_COLUMN = 1 << 2,
    PARAMETER_PREFIX = 1 << 3,
    PARAMETER_DEADLINE = 1 << 4,
    PARAMETER_EXPLAIN = 1 << 5,
    PARAMETER_VERIFY = 1 << 6,
    PARAMETER_SAME_HOST = 1 << 7,
    PARAMETER_PEER = 1 << 8,
    PARAMETER_RELAY = 1 << 9,
    PARAMETER_KEEP = 1 << 10,
    PARAMETER_SUMMARY = 1 << 11
};

enum { HTTP_MAX_DEADLINE_MS = 86400000 };

/* Returns the path, without a scheme and host if the target has them. */
lis_text http_target_split(lis_text target, lis_text *query);
/* A % that starts no escape stands for itself, as callers do not escape the one in fe80::1%eth0. */
lis_text http_percent_decode(lis_text text, bool plus_is_space, char *room);
/* Takes each of the `allowed` parameters at most once. On a fault, `error` names the first, and the
 * sound parameters are still filled in. */
bool http_parameters_parse(lis_text text, unsigned allowed, char *room, http_parameters *parameters,
                           lis_error *error);

#endif
