/* The steps of a result, for a person. An explanation starts zeroed, and owns all that it adds. */
#ifndef LIS_DISCOVERY_EXPLAIN_H
#define LIS_DISCOVERY_EXPLAIN_H

#include "discovery/request.h"

struct explanation {
    struct traced_step *traced;
    size_t count; /* set it to 0 before each walk */
    char *space;
    size_t used;
};

/* The step's name and set must last until explanation_attach. */
void explanation_note(struct explanation *explanation, const struct walk_step *step);

/* Gives a complete result its steps. */
void explanation_attach(struct explanation *explanation, const struct policy *policy,
                        struct request *request, ticks now);

void explanation_destroy(struct explanation *explanation);

#endif
