#include "feeder.h"

#include "base/text.h"

enum { SLICE = 100 };

static void count_upwards(const struct feeder *feeder, size_t index, char text[FEEDER_TEXT_SIZE])
{
    const size_t number = feeder->first + index;
    snprintf(text, FEEDER_TEXT_SIZE, "198.%zu.%zu.%zu", 18 + (number >> 16), number >> 8 & 255,
             number & 255);
}

static void on_results(void *context, const lis_result *results, size_t count)
{
    struct feeder *feeder = context;
    for (size_t i = 0; i < count; i++, feeder->delivered++) {
        char text[FEEDER_TEXT_SIZE];
        feeder->address_at(feeder, feeder->delivered, text);
        feeder->misplaced += !text_equals(results[i].text, text_trim(text_of(text)));
        feeder->by_status[results[i].status]++;
        feeder->flagged += results[i].flags != 0;
        if (feeder->on_result != NULL) {
            feeder->on_result(feeder, feeder->delivered, &results[i]);
        }
    }
}

void feeder_pump(struct feeder *feeder)
{
    for (size_t moved = 1; moved > 0 && !feeder->paused;) {
        char texts[SLICE][FEEDER_TEXT_SIZE];
        lis_text addresses[SLICE];
        const size_t count = least(SLICE, feeder->count - feeder->pushed);
        for (size_t i = 0; i < count; i++) {
            feeder->address_at(feeder, feeder->pushed + i, texts[i]);
            addresses[i] = text_of(texts[i]);
        }
        moved = lis_batch_drain(feeder->batch, SLICE);
        const size_t taken = count > 0 ? lis_batch_push(feeder->batch, addresses, count) : 0;
        feeder->pushed += taken;
        moved += taken;
    }
    if (feeder->delivered == feeder->count) {
        lis_batch_close(feeder->batch);
        feeder->batch = NULL;
    }
}

static void on_ready(void *feeder)
{
    feeder_pump(feeder);
}

void feeder_start(struct feeder *feeder, lis_client *client)
{
    feeder->address_at = feeder->address_at != NULL ? feeder->address_at : count_upwards;
    feeder->batch =
        lis_batch_open(client, &(lis_batch_options){.on_results = on_results,
                                                    .on_ready = on_ready,
                                                    .context = feeder,
                                                    .deadline_ms = feeder->deadline_ms});
    feeder_pump(feeder);
}

microseconds feeder_finish(struct feeder *feeder, struct stage *stage)
{
    const microseconds start = stage->now;
    while (feeder->batch != NULL && stage_step(stage, start + 600 * SECOND)) {
    }
    assert_int_equal(feeder->delivered, feeder->count);
    assert_int_equal(feeder->misplaced, 0);
    return stage->now - start;
}

microseconds feeder_run(struct feeder *feeder, struct stage *stage)
{
    feeder_start(feeder, stage_client(stage));
    return feeder_finish(feeder, stage);
}
