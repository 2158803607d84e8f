/* Chooses a batch's format by an Accept header (RFC 9110 section 12.5.1). Nothing is allocated. */
#ifndef LISFIND_HTTP_ACCEPT_H
#define LISFIND_HTTP_ACCEPT_H

#include "formats/write/writer.h"

/* Takes all of the header's lines, joined by commas. JSON when it accepts no format of ours. */
output_format http_preferred_format(lis_text accept);

#endif
