#include "formats/write/writer.h"

#include "formats/write/lines.h"

static const struct {
    const char *name;
    const char *media_type;
    const char *opening;
    const char *closing;
} formats[] = {
    [FORMAT_TEXT] = {"text", "text/plain; charset=utf-8", "", ""},
    [FORMAT_JSON] = {"json", "application/json", "{\"results\":[", "]}\n"},
    [FORMAT_NDJSON] = {"ndjson", "application/x-ndjson; charset=utf-8", "", ""},
    [FORMAT_CSV] = {"csv", "text/csv; charset=utf-8", CSV_KEYS, ""},
};

bool output_format_parse(const char *name, size_t length, output_format *format)
{
    for (size_t i = 0; i < sizeof formats / sizeof *formats; i++) {
        if (strlen(formats[i].name) == length && memcmp(formats[i].name, name, length) == 0) {
            *format = (output_format)i;
            return true;
        }
    }
    return false;
}

const char *output_format_media_type(output_format format)
{
    return formats[format].media_type;
}

static void write_each(const result_writer *writer, byte_buffer *out, run part,
                       const result_note *notes)
{
    lis_result in_doubt = {
        .status = LIS_INVALID, .reason = REASON_AMBIGUOUS_ROW, .prefix_length = LIS_NO_PREFIX};
    line next = {.writer = writer};
    for (size_t i = 0; i < part.count; i++) {
        next.result = &part.results[i];
        next.system = part.systems != NULL ? part.systems[i] : NULL;
        if (notes != NULL) {
            in_doubt.text = notes[i].ambiguous_row;
            next.result = in_doubt.text.length > 0 ? &in_doubt : next.result;
            next.kept = notes[i].kept;
        }
        if (output_format_is_json(writer->format)) {
            write_json_line(out, &next);
        } else {
            write_delimited_line(out, &next);
        }
    }
}

static void write_run(const result_writer *writer, byte_buffer *out, run part,
                      const result_note *notes)
{
    if (notes == NULL && !writer->keeps_input && output_format_is_json(writer->format)) {
        write_json_run(writer, out, part);
    } else {
        write_each(writer, out, part, notes);
    }
}

/* A reload may have taken the data away since the writer was made. Each AS is then unknown. */
static void write_run_with_as(const result_writer *writer, byte_buffer *out, run whole,
                              const result_note *notes)
{
    enum { SLICE = 64 };
    const lis_asn_data *data = lis_client_hold_asn_data(writer->as_client);
    for (size_t done = 0; done < whole.count; done += SLICE) {
        const lis_as *systems[SLICE] = {0};
        const run part = {whole.results + done, systems,
                          whole.count - done < SLICE ? whole.count - done : SLICE};
        if (data != NULL) {
            lis_asn_find_each(data, part.results, part.count, systems);
        }
        write_run(writer, out, part, notes != NULL ? notes + done : NULL);
    }
    lis_client_release_asn_data(writer->as_client);
}

result_writer result_writer_new(output_format format, lis_client *client)
{
    result_writer writer = {.format = format};
    if (client != NULL) {
        writer.as_client = lis_client_hold_asn_data(client) != NULL ? client : NULL;
        lis_client_release_asn_data(client);
    }
    return writer;
}

void result_writer_begin(const result_writer *writer, byte_buffer *out)
{
    byte_buffer_append_string(out, formats[writer->format].opening);
    if (writer->format == FORMAT_CSV) {
        byte_buffer_append_string(out, writer->as_client != NULL ? "," CSV_AS_KEYS "\n" : "\n");
    }
}

void result_writer_write(result_writer *writer, byte_buffer *out, const lis_result *results,
                         const result_note *notes, size_t count)
{
    if (count == 0) {
        return;
    }
    prepare_words();
    /* In an array each result is written with a comma after it, and the last comma is taken back.
     */
    const bool is_array = writer->format == FORMAT_JSON;
    if (is_array && writer->has_results) {
        byte_buffer_append(out, ",", 1);
    }
    (writer->as_client != NULL ? write_run_with_as : write_run)(writer, out,
                                                                (run){results, NULL, count}, notes);
    out->length -= is_array && !out->failed;
    writer->has_results = true;
}

void result_writer_end(const result_writer *writer, byte_buffer *out)
{
    byte_buffer_append_string(out, formats[writer->format].closing);
}
