/* SIGHUP: reads the settings and their files again, and puts all of them to use or none. */
#ifndef LISFIND_CLI_SERVE_RELOAD_H
#define LISFIND_CLI_SERVE_RELOAD_H

#include "settings/settings.h"

/* Set the fields before `latest`, which stay the caller's. Free `latest` with settings_free. */
typedef struct reloader {
    const settings *at_start;
    lis_core *core;
    http_service *service;
    lis_held *held;  /* may be NULL */
    settings latest; /* of the last reload that succeeded; all zero before it */
} reloader;

/* Blocks, and logs the outcome. */
bool reload(reloader *self);

void configure_log(const settings *values);

#endif
