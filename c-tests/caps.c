/* Caps fail open: no limit is passed, no match is lost, and what was not checked is marked. */
#include "hostile.h"

static dmog_db *capped(uint32_t cap, uint64_t value) {
    dmog_builder *builder = hostile_rules();
    OK(dmog_builder_set_cap(builder, cap, value));
    return build(builder);
}

static dmog_scratch *scratch;

/* Gives the most memory that the stream held. */
static size_t feed(const dmog_db *db, size_t chunk, outcome *seen) {
    dmog_stream *stream;
    size_t most = 0;
    OK(dmog_stream_open(db, PAYLOAD, 0, &stream));
    for (size_t at = 0; at < sizeof flood; at += chunk) {
        const size_t len = sizeof flood - at < chunk ? sizeof flood - at : chunk;
        OK(dmog_stream_scan(stream, scratch, flood + at, len, note, seen));
        if (dmog_stream_memory(stream) > most) most = dmog_stream_memory(stream);
    }
    OK(dmog_stream_finish(stream, scratch, note, seen));
    dmog_stream_free(stream);
    return most;
}

/* Checks `seen`, and that the scratch has counted its capped rules. Gives how many those are. */
static size_t settle(outcome *seen, const outcome *exact) {
    static uint64_t counted;
    const size_t count = check_against(seen, exact);
    counted += count;
    CHECK(dmog_scratch_capped_count(scratch) == counted);
    return count;
}

static void bad_caps_are_refused(void) {
    dmog_builder *builder;
    OK(dmog_builder_new(&builder));
    CHECK_ERROR(dmog_builder_set_cap(builder, 3, 1), DMOG_ERROR_ARGUMENT, "cap 3");
    CHECK_ERROR(dmog_builder_set_cap(builder, DMOG_CAP_STREAM_MEMORY, 127), DMOG_ERROR_ARGUMENT, "128 bytes");
    CHECK_STATUS(dmog_builder_set_cap(NULL, DMOG_CAP_STREAM_MEMORY, 0), DMOG_ERROR_NULL);
    OK(dmog_builder_set_cap(builder, DMOG_CAP_WORK_PER_BYTE, UINT64_MAX));
    CHECK(dmog_scratch_capped_count(NULL) == 0);
    dmog_builder_free(builder);
}

int main(void) {
    static outcome exact, exact_together, seen;
    fill_flood();
    dmog_db *db = capped(DMOG_CAP_STREAM_MEMORY, 0);
    OK(dmog_scratch_new(db, &scratch));
    OK(dmog_scan(db, scratch, PAYLOAD, flood, sizeof flood, 0, note, &exact));
    OK(scan_together(db, scratch, &exact_together));
    CHECK(exact.reports[MATCHING] && !exact.reports[MISSING]);
    CHECK(exact_together.reports[MATCHING_TOGETHER] && !exact_together.reports[MISSING_TOGETHER]);
    const size_t uncapped = feed(db, 100, &seen);
    CHECK(settle(&seen, &exact) == 0 && uncapped > 512);
    uint64_t worst_memory, worst_work;
    OK(dmog_db_stat(db, PAYLOAD, DMOG_STAT_WORST_STREAM_MEMORY, &worst_memory));
    OK(dmog_db_stat(db, PAYLOAD, DMOG_STAT_WORST_WORK_PER_BYTE, &worst_work));
    CHECK(uncapped <= worst_memory && worst_work > 1 && worst_work < 1 << 20);
    dmog_db_free(db);

    for (size_t cap = 128; cap < 8 * uncapped; cap *= 2) {
        db = capped(DMOG_CAP_STREAM_MEMORY, cap);
        CHECK(feed(db, 100, &seen) <= cap);
        const size_t count = settle(&seen, &exact);
        CHECK(cap >= uncapped || count > 0);
        CHECK(cap < 4 * uncapped || count == 0);
        /* The cap on a stream leaves a block alone. */
        OK(dmog_scan(db, scratch, PAYLOAD, flood, sizeof flood, 0, note, &seen));
        CHECK(settle(&seen, &exact) == 0);
        dmog_db_free(db);
    }

    for (uint64_t steps = 1; steps <= 1 << 20; steps *= 32) {
        size_t counts[3];
        db = capped(DMOG_CAP_WORK_PER_BYTE, steps);
        feed(db, 37, &seen);
        counts[0] = settle(&seen, &exact);
        OK(dmog_scan(db, scratch, PAYLOAD, flood, sizeof flood, 0, note, &seen));
        counts[1] = settle(&seen, &exact);
        OK(scan_together(db, scratch, &seen));
        counts[2] = settle(&seen, &exact_together);
        for (int way = 0; way < 3; way++) {
            CHECK(steps > 1 || counts[way] > 0);
            CHECK(steps < 1 << 20 || counts[way] == 0);
        }
        dmog_db_free(db);
    }
    dmog_scratch_free(scratch);
    bad_caps_are_refused();
    return 0;
}
