/* Streams. */
#include "check.h"

static const char rules[] =
    RULE(1, "content:\"foo\"; content:\"bar\"; nocase; distance:2; within:5;")
    RULE(2, "content:\"HELO\"; startswith;")
    RULE(3, "content:\"bye\"; endswith;");

static dmog_db *db;
static dmog_scratch *scratch;
static reports seen;

static dmog_stream *open_stream(const dmog_db *on, uint32_t flags) {
    dmog_stream *stream;
    OK(dmog_stream_open(on, PAYLOAD, flags, &stream));
    return stream;
}

static const char *feed(dmog_stream *stream, const char *chunk) {
    OK(dmog_stream_scan(stream, scratch, TEXT(chunk), record, &seen));
    return drain(&seen, 0);
}

static const char *finish(dmog_stream *stream) {
    OK(dmog_stream_finish(stream, scratch, record, &seen));
    return drain(&seen, 0);
}

static void a_match_comes_once_in_the_call_that_completes_it(void) {
    dmog_stream *stream = open_stream(db, 0);
    for (int use = 0; use < 2; use++) {
        CHECK_TEXT(feed(stream, "HE"), "");
        CHECK_TEXT(feed(stream, "LO f"), "2");
        CHECK_TEXT(feed(stream, "oo..B"), "");
        CHECK_TEXT(feed(stream, ""), "");
        CHECK_TEXT(feed(stream, "aR"), "1");
        CHECK_TEXT(feed(stream, "foo..bar bye"), "");
        CHECK_TEXT(finish(stream), "3");
    }
    CHECK_TEXT(feed(stream, "foo.."), "");
    CHECK_TEXT(finish(stream), "");
    CHECK_TEXT(feed(stream, "bar"), "");
    dmog_stream_free(stream);
}

static void every_end_counts_from_the_first_byte_at_any_chunk_size(void) {
    static const char data[] = "HELO foo..bar foo.bar foo....BAR bye bye";
    dmog_stream *stream = open_stream(db, DMOG_EVERY_END);
    for (size_t len = strlen(data), size = 1; size <= len; size++) {
        for (size_t at = 0; at < len; at += size)
            OK(dmog_stream_scan(stream, scratch, (const uint8_t *)data + at,
                                len - at < size ? len - at : size, record, &seen));
        OK(dmog_stream_finish(stream, scratch, record, &seen));
        CHECK_TEXT(drain(&seen, DMOG_EVERY_END), "2@4 1@13 1@32 3@40");
    }
    dmog_stream_free(stream);
}

static void the_flags_lift_anchors_and_outlast_a_finish(void) {
    dmog_stream *midway = open_stream(db, DMOG_UNKNOWN_OFFSET);
    dmog_stream *cut_off = open_stream(db, DMOG_UNKNOWN_END);
    for (int use = 0; use < 2; use++) {
        CHECK_TEXT(feed(midway, "..HELO bye.."), "2");
        CHECK_TEXT(feed(cut_off, "..HELO bye.."), "3");
        CHECK_TEXT(finish(midway), "");
        CHECK_TEXT(finish(cut_off), "");
    }
    dmog_stream_free(midway), dmog_stream_free(cut_off);
}

static void an_unfiltered_rule_comes_once_in_each_stream(void) {
    dmog_db *loose = compile(RULE(9, "dsize:>100;"));
    dmog_stream *stream = open_stream(loose, 0), *skipping = open_stream(loose, DMOG_SKIP_UNFILTERED);
    CHECK_TEXT(feed(stream, "a"), "9");
    CHECK_TEXT(feed(stream, "b"), "");
    CHECK_TEXT(finish(stream), "");
    CHECK_TEXT(finish(stream), "9");
    CHECK_TEXT(feed(skipping, "a"), "");
    dmog_stream_free(stream), dmog_stream_free(skipping), dmog_db_free(loose);
}

static void a_stopped_stream_stays_stopped_until_it_is_finished(void) {
    dmog_stream *stream = open_stream(db, 0);
    size_t calls = 0;
    CHECK_STATUS(dmog_stream_scan(stream, scratch, TEXT("HELO foo..bar"), stop, &calls), DMOG_STOPPED);
    CHECK_STATUS(dmog_stream_scan(stream, scratch, TEXT("foo..bar bye"), stop, &calls), DMOG_STOPPED);
    CHECK_STATUS(dmog_stream_finish(stream, scratch, stop, &calls), DMOG_STOPPED);
    CHECK(calls == 1);
    CHECK_TEXT(feed(stream, "HELO foo..bar"), "1 2");
    dmog_stream_free(stream);
}

static void a_stream_outlives_the_handle_of_its_database(void) {
    dmog_db *own = compile(rules);
    dmog_stream *stream = open_stream(own, 0);
    CHECK_TEXT(feed(stream, "foo."), "");
    dmog_db_free(own);
    CHECK_TEXT(feed(stream, ".bar bye"), "1");
    CHECK_TEXT(finish(stream), "3");
    dmog_stream_free(stream);
}

static void a_hundred_thousand_streams_keep_apart(void) {
    enum { STREAMS = 100000 };
    static dmog_stream *streams[STREAMS];
    size_t memory = 0;
    for (size_t i = 0; i < STREAMS; i++) {
        streams[i] = open_stream(db, 0);
        CHECK_TEXT(feed(streams[i], i % 3 ? "fo0." : "foo."), "");
        memory += dmog_stream_memory(streams[i]);
    }
    CHECK(memory >= STREAMS * sizeof(void *) && memory <= STREAMS * 1024);
    for (size_t i = 0; i < STREAMS; i++) {
        CHECK_TEXT(feed(streams[i], ".bar"), i % 3 ? "" : "1");
        dmog_stream_free(streams[i]);
    }
}

int main(void) {
    db = compile(rules);
    OK(dmog_scratch_new(db, &scratch));
    a_match_comes_once_in_the_call_that_completes_it();
    every_end_counts_from_the_first_byte_at_any_chunk_size();
    the_flags_lift_anchors_and_outlast_a_finish();
    an_unfiltered_rule_comes_once_in_each_stream();
    a_stopped_stream_stays_stopped_until_it_is_finished();
    a_stream_outlives_the_handle_of_its_database();
    a_hundred_thousand_streams_keep_apart();
    dmog_scratch_free(scratch), dmog_db_free(db);
    return 0;
}
