/* Every setting's value for one run. table.c defines each one's name, help and range.
 *
 * A flag beats LISFIND_* in the environment, which beats the settings file. A text that was not
 * given is NULL. Texts and lists belong to the `settings` and go with settings_free. */
#ifndef LISFIND_SETTINGS_SETTINGS_H
#define LISFIND_SETTINGS_SETTINGS_H

#include "formats/write/writer.h"
#include "http/service.h"
#include "log/log.h"
#include "settings/command.h"

#include <lisfind.h>
#include <lisfind_held.h>

typedef struct serve_settings {
    uint32_t cache_save_interval; /* seconds */
    uint32_t drain_delay_ms;
    uint32_t drain_timeout_ms;
    uint32_t exit_timeout_ms;
    bool log_addresses;
    log_level log_level;
    log_format log_format;
} serve_settings;

typedef struct lookup_settings {
    const char *input;
    uint32_t deadline_ms;
    bool domain;
    bool verify;
    const char *peer;
    lis_flow flow; /* read from `peer` */
    bool progress;
    bool keep;
    bool summary;
} lookup_settings;

typedef struct zone_settings {
    bool check;
    const char *origin;
    uint32_t ttl;
    uint32_t max_records;
    uint32_t max_sweep;
} zone_settings;

typedef struct self_settings {
    lis_strings stun;
    lis_strings static_uris;
    lis_strings static_domains;
    lis_strings dhcp_access_domains;
    lis_strings dhcp_domain_names;
    lis_strings interfaces;
    lis_strings vpn_interfaces;
    lis_strings skip;
    uint32_t step_timeout_ms;
} self_settings;

/* Where a value came from. Each beats those before it. */
typedef enum setting_layer {
    FROM_DEFAULT,
    FROM_FILE,
    FROM_FILE_SECTION,
    FROM_ENVIRONMENT,
    FROM_FLAG
} setting_layer;

enum { MAX_SETTINGS = 128 };

struct settings {
    lis_strings arguments; /* the command line's words that are no flags */
    const char *config_file;
    const char *table_file;
    const char *override_file;
    lis_strings asn_files;
    const char *cache_file;
    const char *column;
    output_format format;
    bool explain;
    bool same_host;

    lis_config core;
    lis_held_config held;
    const char *lis_cert;
    const char *lis_key;
    lis_strings lis_cert_hosts;
    http_options http;
    serve_settings serve;
    lookup_settings lookup;
    zone_settings zone;
    self_settings self;

    const command *command;
    char *const *words; /* the command line after the subcommand, kept for a reload */
    setting_layer layers[MAX_SETTINGS]; /* in the order of the table */
    struct allocation *allocations;
};

/* Sets the defaults. */
void settings_init(settings *values);
/* Reads `words`, which ends in NULL and must outlive the settings, then the environment and the
 * settings file. Call settings_free whether or not it succeeds. */
bool settings_load(settings *values, const command *subcommand, char *const *words,
                   lis_error *error);
void settings_free(settings *values);

/* A copy that lasts as long as the settings, with a NUL added. NULL when out of memory. */
char *settings_keep(settings *values, const char *text, size_t length);
/* Appends a copy to one of the settings' lists. Returns false when out of memory. */
bool settings_append(settings *values, lis_strings *list, const char *text, size_t length);

/* Logs each LISFIND_* variable that names no setting, as it may be a slip of the hand. */
void settings_warn_of_unknown_variables(void);

#endif
