/* Statistics, on a dictionary whose graph is known. */
#include "check.h"

static uint64_t stat_of(const dmog_db *db, uint32_t buffer, uint32_t statistic) {
    uint64_t value;
    OK(dmog_db_stat(db, buffer, statistic, &value));
    return value;
}

/* Each of three left pieces before each of four right ones, of which two are suffixes of another. */
static dmog_db *complete_bipartite(uint32_t orientation) {
    static const char *const left[] = {"left-one", "left-two", "left-six"};
    static const char *const right[] = {"abcdefghij", "bcdefghij", "cdefghij", "something"};
    dmog_builder *builder;
    OK(dmog_builder_new(&builder));
    OK(dmog_builder_set_orientation(builder, orientation));
    for (uint32_t sid = 0; sid < 12; sid++) {
        dmog_signature *signature;
        OK(dmog_signature_new(&signature));
        OK(dmog_signature_add_piece(signature, 0, DMOG_GAP_UNBOUNDED, TEXT(left[sid / 4]), 0));
        OK(dmog_signature_add_piece(signature, 2, 50, TEXT(right[sid % 4]), 0));
        OK(dmog_builder_add_signature(builder, "mine", 1, sid, signature, NULL));
        dmog_signature_free(signature);
    }
    return build(builder);
}

int main(void) {
    static const uint32_t orientations[] = {DMOG_ORIENTATION_DEGENERACY, DMOG_ORIENTATION_THRESHOLD};
    for (size_t i = 0; i < COUNT(orientations); i++) {
        dmog_db *db = complete_bipartite(orientations[i]);
        uint32_t mine;
        OK(dmog_db_buffer(db, "mine", &mine));
        CHECK(stat_of(db, mine, DMOG_STAT_RULES) == 12);
        CHECK(stat_of(db, mine, DMOG_STAT_LITERALS) == 7);
        CHECK(stat_of(db, mine, DMOG_STAT_EDGES) == 12);
        CHECK(stat_of(db, mine, DMOG_STAT_DEGENERACY) == 3);
        CHECK(stat_of(db, mine, DMOG_STAT_LSC) == 3);
        CHECK(stat_of(db, mine, DMOG_STAT_ORIENTATION) == orientations[i]);
        CHECK(stat_of(db, mine, DMOG_STAT_MEMORY) > stat_of(db, PAYLOAD, DMOG_STAT_MEMORY));
        CHECK(stat_of(db, mine, DMOG_STAT_MEMORY) < dmog_db_memory(db));
        CHECK(stat_of(db, PAYLOAD, DMOG_STAT_RULES) == 0);
        dmog_db_free(db);
    }

    dmog_db *db = compile(RULE(1, "content:\"one\"; content:\"two\";"));
    uint64_t untouched = 99;
    CHECK(stat_of(db, PAYLOAD, DMOG_STAT_RULES) == 1 && stat_of(db, PAYLOAD, DMOG_STAT_CHAINS) == 2);
    CHECK_ERROR(dmog_db_stat(db, PAYLOAD, 0, &untouched), DMOG_ERROR_ARGUMENT, "statistic 0");
    CHECK_STATUS(dmog_db_stat(db, 1000, DMOG_STAT_RULES, &untouched), DMOG_ERROR_BUFFER);
    CHECK_ERROR(dmog_db_stat(NULL, PAYLOAD, DMOG_STAT_RULES, &untouched), DMOG_ERROR_NULL, "db");
    CHECK_ERROR(dmog_db_stat(db, PAYLOAD, DMOG_STAT_RULES, NULL), DMOG_ERROR_NULL, "out");
    CHECK(untouched == 99);
    dmog_db_free(db);
    return 0;
}
