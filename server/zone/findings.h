/* What a check found wrong, each fault once however many addresses showed it.
 *
 * All zero is an empty set, and its owner calls zone_findings_free. It grows at most with the
 * number of samples, which the limits on records and on the sweep bound. */
#ifndef LISFIND_ZONE_FINDINGS_H
#define LISFIND_ZONE_FINDINGS_H

#include "formats/write/writer.h"
#include "zone/survey.h"

typedef enum zone_fault {
    ZONE_MISSING,
    ZONE_DIFFERENT,
    ZONE_SHADOWED,
    ZONE_UNUSABLE,
    ZONE_PLAIN_HTTP,
    ZONE_FAILED, /* we cannot tell */
    ZONE_FAULT_COUNT
} zone_fault;

typedef struct zone_findings {
    void *tree;
    size_t counts[ZONE_FAULT_COUNT];
    bool out_of_memory;
} zone_findings;

const char *zone_fault_name(zone_fault fault);

/* Takes the text out of `detail`, which it leaves empty. */
void zone_findings_add(zone_findings *findings, zone_fault fault, const lis_prefix *name,
                       byte_buffer *detail);
/* Appends them by address. */
void zone_findings_write(const zone_findings *findings, output_format format, byte_buffer *out);
void zone_findings_free(zone_findings *findings);

/* Adds what the explained look-up of a sample shows. */
void zone_judge(zone_findings *findings, const zone_sample *sample, const lis_result *result);

#endif
