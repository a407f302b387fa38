/* A stream past 4 GiB: offsets have 64 bits, gaps span the mark, and memory does not grow. */
#include "../check.h"

static dmog_stream *streams[2];
static dmog_scratch *scratch;
static reports seen[2];
static uint64_t offset;

static void feed(const uint8_t *data, size_t len) {
    for (size_t i = 0; i < 2; i++) OK(dmog_stream_scan(streams[i], scratch, data, len, record, &seen[i]));
    offset += len;
}

static void fill_to(uint64_t end) {
    static const uint8_t filler[1 << 16];
    while (offset < end) feed(filler, end - offset < sizeof filler ? end - offset : sizeof filler);
}

int main(void) {
    const uint64_t mark = UINT64_C(1) << 32;
    dmog_db *db = compile(
        RULE(1, "content:\"first\"; content:\"finally\"; distance:0;")
        RULE(2, "content:\"before\"; content:\"after\"; distance:8; within:9;")
        /* These two would match if offsets wrapped round. */
        RULE(3, "content:\"first\"; content:\"after\"; distance:0; within:100;")
        RULE(4, "content:\"after\"; depth:100;"));
    OK(dmog_scratch_new(db, &scratch));
    OK(dmog_stream_open(db, PAYLOAD, 0, &streams[0]));
    OK(dmog_stream_open(db, PAYLOAD, DMOG_EVERY_END, &streams[1]));

    feed(TEXT("first"));
    const size_t early = dmog_stream_memory(streams[0]) + dmog_stream_memory(streams[1]);
    fill_to(mark - 8);
    CHECK(dmog_stream_memory(streams[0]) + dmog_stream_memory(streams[1]) <= 2 * early);
    feed(TEXT("before"));
    fill_to(mark + 8);
    feed(TEXT("after finally"));
    CHECK_TEXT(drain(&seen[0], 0), "1 2");
    CHECK_TEXT(drain(&seen[1], DMOG_EVERY_END), "2@4294967309 1@4294967317");

    dmog_stream_free(streams[0]), dmog_stream_free(streams[1]);
    dmog_scratch_free(scratch), dmog_db_free(db);
    return 0;
}
