/* Signatures as pieces and gaps, and the scan flags. */
#include "check.h"

enum { ANY = DMOG_GAP_UNBOUNDED };

static dmog_signature *starting_with(int32_t min, int32_t max, const char *piece) {
    dmog_signature *signature;
    OK(dmog_signature_new(&signature));
    OK(dmog_signature_add_piece(signature, min, max, TEXT(piece), 0));
    return signature;
}

/* A database of one signature, which is freed, with sid 7. */
static dmog_db *only(dmog_signature *signature) {
    dmog_builder *builder;
    OK(dmog_builder_new(&builder));
    OK(dmog_builder_add_signature(builder, "payload", 1, 7, signature, NULL));
    dmog_signature_free(signature);
    return build(builder);
}

static void gaps_and_case(void) {
    dmog_signature *signature = starting_with(0, ANY, "foo");
    OK(dmog_signature_add_piece(signature, 2, 4, TEXT("Bar"), DMOG_PIECE_CASELESS));
    dmog_db *db = only(signature);
    CHECK_TEXT(scan(db, PAYLOAD, "foo.bar", 0), "");
    CHECK_TEXT(scan(db, PAYLOAD, "foo..bar", 0), "7");
    CHECK_TEXT(scan(db, PAYLOAD, "..foo....BAR..", 0), "7");
    CHECK_TEXT(scan(db, PAYLOAD, "foo.....bar", 0), "");
    CHECK_TEXT(scan(db, PAYLOAD, "FOO..bar", 0), "");
    CHECK_TEXT(scan(db, PAYLOAD, "foo..bar foofoo..bar", 0), "7");
    CHECK_TEXT(scan(db, PAYLOAD, "foo..bar foofoo..bar", DMOG_EVERY_END), "7@8 7@20");
    dmog_db_free(db);
}

static void a_greatest_gap_of_minus_one_is_a_bound(void) {
    dmog_signature *signature = starting_with(0, ANY, "abc");
    OK(dmog_signature_add_piece(signature, -1, -1, TEXT("cde"), 0));
    dmog_db *db = only(signature);
    CHECK_TEXT(scan(db, PAYLOAD, "abcde", 0), "7");
    CHECK_TEXT(scan(db, PAYLOAD, "abccde", 0), "");
    dmog_db_free(db);
}

static void chains_occur_in_any_order(void) {
    dmog_signature *signature = starting_with(0, ANY, "one");
    OK(dmog_signature_start_chain(signature));
    OK(dmog_signature_start_chain(signature));
    OK(dmog_signature_add_piece(signature, 0, ANY, TEXT("two"), 0));
    OK(dmog_signature_start_chain(signature));
    dmog_db *db = only(signature);
    CHECK_TEXT(scan(db, PAYLOAD, "two one", 0), "7");
    CHECK_TEXT(scan(db, PAYLOAD, "one two", 0), "7");
    CHECK_TEXT(scan(db, PAYLOAD, "one one", 0), "");
    dmog_db_free(db);
}

static void anchors_and_the_flags_that_lift_them(void) {
    dmog_signature *signature = starting_with(1, 2, "key");
    OK(dmog_signature_anchor_end(signature, 1));
    dmog_db *db = only(signature);
    CHECK_TEXT(scan(db, PAYLOAD, ".key.", 0), "7");
    CHECK_TEXT(scan(db, PAYLOAD, "key.", 0), "");
    CHECK_TEXT(scan(db, PAYLOAD, "...key", 0), "");
    CHECK_TEXT(scan(db, PAYLOAD, "...key", DMOG_UNKNOWN_END), "");
    CHECK_TEXT(scan(db, PAYLOAD, "...key", DMOG_UNKNOWN_OFFSET), "7");
    CHECK_TEXT(scan(db, PAYLOAD, ".key..", 0), "");
    CHECK_TEXT(scan(db, PAYLOAD, ".key..", DMOG_UNKNOWN_OFFSET), "");
    CHECK_TEXT(scan(db, PAYLOAD, ".key..", DMOG_UNKNOWN_END), "7");
    CHECK_TEXT(scan(db, PAYLOAD, "key..", DMOG_UNKNOWN_OFFSET | DMOG_UNKNOWN_END), "7");
    dmog_db_free(db);
}

static void pieces_hold_any_bytes_and_matches_name_their_rule(void) {
    static const uint8_t piece[] = {0, 0xff, 0}, data[] = {0, 0, 0xff, 0, 0};
    dmog_builder *builder;
    dmog_signature *first = starting_with(0, ANY, "absent"), *second;
    uint32_t index;
    OK(dmog_signature_new(&second));
    OK(dmog_signature_add_piece(second, 0, ANY, piece, sizeof piece, 0));
    OK(dmog_builder_new(&builder));
    OK(dmog_builder_add_signature(builder, "payload", 1, 1, first, &index));
    CHECK(index == 0);
    OK(dmog_builder_add_signature(builder, "payload", 3, UINT32_MAX, second, &index));
    CHECK(index == 1);
    dmog_signature_free(first), dmog_signature_free(second);

    dmog_db *db = build(builder);
    dmog_scratch *scratch;
    reports seen = {0};
    OK(dmog_scratch_new(db, &scratch));
    OK(dmog_scan(db, scratch, PAYLOAD, data, sizeof data, DMOG_EVERY_END, record, &seen));
    dmog_match match = seen.matches[0];
    CHECK(seen.count == 1 && match.rule == 1 && match.gid == 3);
    CHECK(match.sid == UINT32_MAX && match.end == 4);
    dmog_db_free(db), dmog_scratch_free(scratch);
}

static void own_buffers_and_empty_signatures(void) {
    dmog_builder *builder;
    dmog_signature *word = starting_with(0, ANY, "word"), *empty;
    OK(dmog_signature_new(&empty));
    OK(dmog_builder_new(&builder));
    OK(dmog_builder_add_signature(builder, "mine", 1, 1, word, NULL));
    OK(dmog_builder_add_signature(builder, "payload", 1, 2, empty, NULL));
    dmog_signature_free(word), dmog_signature_free(empty);

    dmog_db *db = build(builder);
    const uint32_t *unfiltered;
    size_t count;
    uint32_t mine;
    OK(dmog_db_buffer(db, "mine", &mine));
    CHECK_TEXT(scan(db, mine, "word", 0), "1");
    CHECK_TEXT(scan(db, PAYLOAD, "word", 0), "2");
    CHECK_TEXT(scan(db, PAYLOAD, "word", DMOG_SKIP_UNFILTERED), "");
    OK(dmog_db_unfiltered(db, &unfiltered, &count));
    CHECK(count == 1 && unfiltered[0] == 1 && dmog_db_rule_count(db) == 2);
    dmog_db_free(db);
}

static void a_builder_goes_on_under_each_orientation(void) {
    static const uint32_t orientations[] = {DMOG_ORIENTATION_DEGENERACY, DMOG_ORIENTATION_THRESHOLD,
                                            DMOG_ORIENTATION_AUTO};
    static const char *const wanted[] = {"0", "0 1", "0 1 2"};
    dmog_builder *builder;
    dmog_db *dbs[COUNT(orientations)];
    dmog_signature *signature = starting_with(0, ANY, "ab");
    OK(dmog_signature_add_piece(signature, 1, 3, TEXT("cd"), 0));
    OK(dmog_builder_new(&builder));
    for (uint32_t i = 0; i < COUNT(dbs); i++) {
        OK(dmog_builder_set_orientation(builder, orientations[i]));
        OK(dmog_builder_add_signature(builder, "payload", 1, i, signature, NULL));
        OK(dmog_builder_build(builder, &dbs[i]));
    }
    dmog_builder_free(builder), dmog_signature_free(signature);
    for (size_t i = 0; i < COUNT(dbs); i++) {
        CHECK_TEXT(scan(dbs[i], PAYLOAD, "ab..cd", 0), wanted[i]);
        dmog_db_free(dbs[i]);
    }
}

static void faulty_signatures_are_refused_with_the_place(void) {
    static const struct { int32_t min, max; const char *piece, *cause; } faults[] = {
        {0, ANY, "", "piece 2 of chain 1 is empty"},
        {5, 4, "x", "greatest gap below its least"},
        {0, (1 << 30) + 1, "x", "above 2^30"},
        {INT32_MAX, ANY, "x", "above 2^30"},
        {INT32_MIN, 0, "x", "need not end after"},
    };
    dmog_builder *builder;
    OK(dmog_builder_new(&builder));
    for (size_t i = 0; i < COUNT(faults); i++) {
        dmog_signature *signature = starting_with(0, ANY, "first");
        uint32_t index = 99;
        OK(dmog_signature_add_piece(signature, faults[i].min, faults[i].max, TEXT(faults[i].piece), 0));
        CHECK_ERROR(dmog_builder_add_signature(builder, "payload", 1, 1, signature, &index),
                    DMOG_ERROR_SIGNATURE, faults[i].cause);
        CHECK(index == 99);
        OK(dmog_signature_anchor_end(signature, 0));
        CHECK_ERROR(dmog_signature_anchor_end(signature, 0), DMOG_ERROR_SIGNATURE, "no piece");
        dmog_signature_free(signature);
    }
    dmog_db *db = build(builder);
    CHECK(dmog_db_rule_count(db) == 0);
    CHECK_TEXT(scan(db, PAYLOAD, "first x", 0), "");
    dmog_db_free(db);
}

int main(void) {
    gaps_and_case();
    a_greatest_gap_of_minus_one_is_a_bound();
    chains_occur_in_any_order();
    anchors_and_the_flags_that_lift_them();
    pieces_hold_any_bytes_and_matches_name_their_rule();
    own_buffers_and_empty_signatures();
    a_builder_goes_on_under_each_orientation();
    faulty_signatures_are_refused_with_the_place();
    return 0;
}
