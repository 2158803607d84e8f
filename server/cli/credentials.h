/* The client certificate for LISs, as the settings name it. */
#ifndef LISFIND_CLI_CREDENTIALS_H
#define LISFIND_CLI_CREDENTIALS_H

#include "settings/settings.h"

/* Reads the files, or gives NULL when the settings name none. The caller hands the credentials to
 * lis_held_set_credentials, or frees them. */
bool credentials_load(lis_credentials **credentials, const settings *values, lis_error *error);

/* lis_held_new, with the settings' credentials. */
lis_held *held_with_credentials(lis_core *core, const settings *values, lis_error *error);

#endif
