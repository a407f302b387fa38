/* Wrong arguments, and callbacks that do more than take note. */
#include "check.h"

#define NULL_IS_REFUSED(call, name) CHECK_ERROR(call, DMOG_ERROR_NULL, "`" name "` is NULL")

static const char rules[] = RULE(1, "content:\"one\";") RULE(2, "content:\"two\";");

static dmog_builder *builder;
static dmog_signature *signature;
static dmog_db *db;
static dmog_scratch *scratch;
static dmog_stream *stream;
static size_t calls;

static void each_null_is_named_while_building(void) {
    static const char *const hole[] = {"payload", NULL};
    const dmog_diagnostic *diagnostic;
    dmog_db *untouched = db;
    NULL_IS_REFUSED(dmog_builder_new(NULL), "out");
    NULL_IS_REFUSED(dmog_builder_set_dialect(NULL, 0), "builder");
    NULL_IS_REFUSED(dmog_builder_set_orientation(NULL, 0), "builder");
    NULL_IS_REFUSED(dmog_builder_set_buffers(NULL, hole, 1), "builder");
    NULL_IS_REFUSED(dmog_builder_set_buffers(builder, NULL, 1), "names");
    NULL_IS_REFUSED(dmog_builder_set_buffers(builder, hole, 2), "names[i]");
    NULL_IS_REFUSED(dmog_builder_add_rules(NULL, "", 0, "name"), "builder");
    NULL_IS_REFUSED(dmog_builder_add_rules(builder, NULL, 1, "name"), "text");
    NULL_IS_REFUSED(dmog_builder_add_rules(builder, "", 0, NULL), "name");
    NULL_IS_REFUSED(dmog_builder_add_path(NULL, "."), "builder");
    NULL_IS_REFUSED(dmog_builder_add_path(builder, NULL), "path");
    NULL_IS_REFUSED(dmog_builder_add_signature(NULL, "payload", 1, 1, signature, NULL), "builder");
    NULL_IS_REFUSED(dmog_builder_add_signature(builder, NULL, 1, 1, signature, NULL), "buffer");
    NULL_IS_REFUSED(dmog_builder_add_signature(builder, "payload", 1, 1, NULL, NULL), "signature");
    NULL_IS_REFUSED(dmog_builder_diagnostic(NULL, 0, &diagnostic), "builder");
    NULL_IS_REFUSED(dmog_builder_diagnostic(builder, 0, NULL), "out");
    NULL_IS_REFUSED(dmog_builder_build(NULL, &untouched), "builder");
    NULL_IS_REFUSED(dmog_builder_build(builder, NULL), "out");
    NULL_IS_REFUSED(dmog_signature_new(NULL), "out");
    NULL_IS_REFUSED(dmog_signature_start_chain(NULL), "signature");
    NULL_IS_REFUSED(dmog_signature_add_piece(NULL, 0, 0, TEXT("x"), 0), "signature");
    NULL_IS_REFUSED(dmog_signature_add_piece(signature, 0, 0, NULL, 1, 0), "bytes");
    NULL_IS_REFUSED(dmog_signature_anchor_end(NULL, 0), "signature");
    CHECK(untouched == db);
}

static void each_null_is_named_while_reading_a_database(void) {
    const dmog_rule *rule;
    const uint32_t *untouched = NULL;
    uint32_t id;
    size_t count;
    NULL_IS_REFUSED(dmog_db_buffer(NULL, "payload", &id), "db");
    NULL_IS_REFUSED(dmog_db_buffer(db, NULL, &id), "name");
    NULL_IS_REFUSED(dmog_db_buffer(db, "payload", NULL), "out");
    NULL_IS_REFUSED(dmog_db_rule(NULL, 0, &rule), "db");
    NULL_IS_REFUSED(dmog_db_rule(db, 0, NULL), "out");
    NULL_IS_REFUSED(dmog_db_unfiltered(NULL, &untouched, &count), "db");
    NULL_IS_REFUSED(dmog_db_unfiltered(db, NULL, &count), "out");
    NULL_IS_REFUSED(dmog_db_unfiltered(db, &untouched, NULL), "count");
    CHECK(untouched == NULL);
}

static void each_null_is_named_while_scanning(void) {
    NULL_IS_REFUSED(dmog_scratch_new(NULL, &scratch), "db");
    NULL_IS_REFUSED(dmog_scratch_new(db, NULL), "out");
    NULL_IS_REFUSED(dmog_scan(NULL, scratch, PAYLOAD, TEXT("one"), 0, tally, &calls), "db");
    NULL_IS_REFUSED(dmog_scan(db, NULL, PAYLOAD, TEXT("one"), 0, tally, &calls), "scratch");
    NULL_IS_REFUSED(dmog_scan(db, scratch, PAYLOAD, NULL, 1, 0, tally, &calls), "data");
    NULL_IS_REFUSED(dmog_scan(db, scratch, PAYLOAD, TEXT("one"), 0, NULL, NULL), "on_match");
    NULL_IS_REFUSED(dmog_stream_open(NULL, PAYLOAD, 0, &stream), "db");
    NULL_IS_REFUSED(dmog_stream_open(db, PAYLOAD, 0, NULL), "out");
    NULL_IS_REFUSED(dmog_stream_scan(NULL, scratch, TEXT("one"), tally, &calls), "stream");
    NULL_IS_REFUSED(dmog_stream_scan(stream, NULL, TEXT("one"), tally, &calls), "scratch");
    NULL_IS_REFUSED(dmog_stream_scan(stream, scratch, NULL, 1, tally, &calls), "data");
    NULL_IS_REFUSED(dmog_stream_scan(stream, scratch, TEXT("one"), NULL, NULL), "on_match");
    NULL_IS_REFUSED(dmog_stream_finish(NULL, scratch, tally, &calls), "stream");
    NULL_IS_REFUSED(dmog_stream_finish(stream, NULL, tally, &calls), "scratch");
    NULL_IS_REFUSED(dmog_stream_finish(stream, scratch, NULL, NULL), "on_match");
    CHECK(calls == 0);
}

static void some_nulls_are_harmless(void) {
    OK(dmog_scan(db, scratch, PAYLOAD, NULL, 0, 0, tally, &calls));
    OK(dmog_stream_scan(stream, scratch, NULL, 0, tally, &calls));
    CHECK(dmog_db_memory(NULL) == 0 && dmog_stream_memory(NULL) == 0);
    CHECK(dmog_db_rule_count(NULL) == 0 && dmog_builder_diagnostic_count(NULL) == 0);
    dmog_builder_free(NULL), dmog_signature_free(NULL), dmog_db_free(NULL);
    dmog_scratch_free(NULL), dmog_stream_free(NULL);
}

static void unknown_values_are_refused(void) {
    const dmog_status bad = DMOG_ERROR_ARGUMENT;
    for (uint32_t flag = 16; flag; flag <<= 1) {
        CHECK_ERROR(dmog_scan(db, scratch, PAYLOAD, TEXT("one"), flag | 1, tally, &calls), bad, "flags");
        CHECK_ERROR(dmog_stream_open(db, PAYLOAD, flag, &stream), bad, "flags");
    }
    CHECK_ERROR(dmog_signature_add_piece(signature, 0, 0, TEXT("x"), 2), bad, "flags 0x2");
    CHECK_ERROR(dmog_builder_set_dialect(builder, 4), bad, "dialect 4");
    CHECK_ERROR(dmog_builder_set_orientation(builder, 3), bad, "orientation 3");
    CHECK_ERROR(dmog_builder_add_signature(builder, "\xff", 1, 1, signature, NULL), bad, "UTF-8");
    CHECK_ERROR(dmog_scan(db, scratch, PAYLOAD, (const uint8_t *)"", (size_t)-1, 0, tally, &calls), bad,
                "length");
    CHECK_STATUS(dmog_scan(db, scratch, 1000, TEXT("one"), 0, tally, &calls), DMOG_ERROR_BUFFER);
    CHECK_STATUS(dmog_stream_open(db, UINT32_MAX, 0, &stream), DMOG_ERROR_BUFFER);
    CHECK(calls == 0);
}

static void a_stopped_scan_leaves_nothing_behind(void) {
    for (uint32_t flags = 0; flags <= DMOG_EVERY_END; flags++) {
        calls = 0;
        CHECK_STATUS(dmog_scan(db, scratch, PAYLOAD, TEXT("one two"), flags, stop, &calls), DMOG_STOPPED);
        CHECK(calls == 1);
        OK(dmog_scan(db, scratch, PAYLOAD, TEXT("one two"), flags, tally, &calls));
        CHECK(calls == 3);
    }
}

static int reenter_the_scratch(const dmog_match *match, void *context) {
    const dmog_status in_use = DMOG_ERROR_IN_USE;
    CHECK_ERROR(dmog_scan(db, scratch, PAYLOAD, TEXT("one"), 0, tally, &calls), in_use, "scratch");
    CHECK_ERROR(dmog_stream_scan(stream, scratch, TEXT("one"), tally, &calls), in_use, "scratch");
    CHECK_ERROR(dmog_stream_finish(stream, scratch, tally, &calls), in_use, "scratch");
    CHECK_TEXT(scan(db, PAYLOAD, "two", 0), "2");
    return tally(match, context);
}

static int reenter_the_stream(const dmog_match *match, void *spare) {
    CHECK_ERROR(dmog_stream_scan(stream, spare, TEXT("one"), tally, &calls), DMOG_ERROR_IN_USE, "stream");
    CHECK_ERROR(dmog_stream_finish(stream, spare, tally, &calls), DMOG_ERROR_IN_USE, "stream");
    CHECK(dmog_stream_memory(stream) == 0);
    return tally(match, &calls);
}

static void reentry_is_refused_and_the_outer_scan_goes_on(void) {
    dmog_scratch *spare;
    OK(dmog_scratch_new(db, &spare));
    calls = 0;
    OK(dmog_scan(db, scratch, PAYLOAD, TEXT("one two"), 0, reenter_the_scratch, &calls));
    OK(dmog_stream_scan(stream, scratch, TEXT("one two"), reenter_the_stream, spare));
    OK(dmog_stream_finish(stream, spare, tally, &calls));
    CHECK(calls == 4);
    dmog_scratch_free(spare);
}

static int free_everything(const dmog_match *match, void *context) {
    dmog_stream_free(stream), dmog_scratch_free(scratch), dmog_db_free(db);
    stream = NULL, scratch = NULL, db = NULL;
    return tally(match, context);
}

static void a_callback_may_free_the_stream_and_the_scratch(void) {
    calls = 0;
    OK(dmog_stream_scan(stream, scratch, TEXT("one two"), free_everything, &calls));
    CHECK(calls == 2);
}

#define IS_NAMED(status) CHECK_TEXT(dmog_status_name(status), #status)

static void statuses_and_the_version_have_text(void) {
    char version[40];
    IS_NAMED(DMOG_OK);
    IS_NAMED(DMOG_STOPPED);
    IS_NAMED(DMOG_ERROR_NULL);
    IS_NAMED(DMOG_ERROR_ARGUMENT);
    IS_NAMED(DMOG_ERROR_BUFFER);
    IS_NAMED(DMOG_ERROR_RULES);
    IS_NAMED(DMOG_ERROR_SIGNATURE);
    IS_NAMED(DMOG_ERROR_IO);
    IS_NAMED(DMOG_ERROR_LIMIT);
    IS_NAMED(DMOG_ERROR_IN_USE);
    IS_NAMED(DMOG_ERROR_INTERNAL);
    IS_NAMED(DMOG_ERROR_MEMORY);
    CHECK_TEXT(dmog_status_name(INT32_MIN), "unknown status");
    CHECK_TEXT(dmog_last_error(), "");
    sprintf(version, "%d.%d.%d", DMOG_VERSION_MAJOR, DMOG_VERSION_MINOR, DMOG_VERSION_PATCH);
    CHECK_TEXT(dmog_version(), version);
}

int main(void) {
    statuses_and_the_version_have_text();
    db = compile(rules);
    OK(dmog_builder_new(&builder));
    OK(dmog_signature_new(&signature));
    OK(dmog_scratch_new(db, &scratch));
    OK(dmog_stream_open(db, PAYLOAD, 0, &stream));
    each_null_is_named_while_building();
    each_null_is_named_while_reading_a_database();
    each_null_is_named_while_scanning();
    some_nulls_are_harmless();
    unknown_values_are_refused();
    a_stopped_scan_leaves_nothing_behind();
    reentry_is_refused_and_the_outer_scan_goes_on();
    a_callback_may_free_the_stream_and_the_scratch();
    dmog_builder_free(builder), dmog_signature_free(signature);
    return 0;
}
