/* A host's parsed contents, as chains and as a test of one buffer. */
#include "check.h"

static dmog_scratch *scratch;

static uint32_t verdict(const dmog_contents *contents, const char *data, uint32_t flags) {
    uint32_t out;
    OK(dmog_contents_test(contents, scratch, TEXT(data), flags, &out));
    return out;
}

/* content:"foo"; content:"bar"; nocase; distance:SKIP; within:SIZE; */
static dmog_contents *pair(uint32_t dialect, int32_t skip, uint32_t size) {
    dmog_contents *contents;
    OK(dmog_contents_new(dialect, &contents));
    OK(dmog_contents_add(contents, 0, 0, TEXT("foo"), 0));
    OK(dmog_contents_add(contents, skip, size, TEXT("bar"),
                         DMOG_CONTENT_RELATIVE | DMOG_CONTENT_CASELESS));
    return contents;
}

static void gives_three_verdicts(void) {
    dmog_contents *contents = pair(DMOG_DIALECT_SNORT3, 1, 4);
    CHECK(verdict(contents, "foo..BAR", 0) == DMOG_VERDICT_MATCH);
    CHECK(verdict(contents, "foo...bar", DMOG_UNKNOWN_END) == DMOG_VERDICT_NO_MATCH);
    CHECK(verdict(contents, "foo.", 0) == DMOG_VERDICT_NO_MATCH);
    CHECK(verdict(contents, "foo.", DMOG_UNKNOWN_END) == DMOG_VERDICT_MAY_CONTINUE);

    /* A change after a test takes effect. */
    OK(dmog_contents_lose_cursor(contents));
    OK(dmog_contents_add(contents, 0, 1, TEXT("!"), DMOG_CONTENT_RELATIVE));
    CHECK(verdict(contents, "!foo.bar..", 0) == DMOG_VERDICT_MATCH);
    CHECK(verdict(contents, "foo.bar..", 0) == DMOG_VERDICT_NO_MATCH);
    CHECK(verdict(contents, "foo.bar..", DMOG_UNKNOWN_END) == DMOG_VERDICT_MAY_CONTINUE);
    dmog_contents_free(contents);
}

static void follows_the_dialect(void) {
    dmog_contents *suricata = pair(DMOG_DIALECT_SURICATA, -20, 3);
    dmog_contents *snort = pair(DMOG_DIALECT_SNORT3, 0, 3);
    CHECK(verdict(suricata, "foo....bar", 0) == DMOG_VERDICT_MATCH);
    CHECK(verdict(snort, "foo....bar", 0) == DMOG_VERDICT_NO_MATCH);
    dmog_contents_free(suricata);
    dmog_contents_free(snort);
}

static void joins_a_signature(void) {
    dmog_contents *contents = pair(DMOG_DIALECT_SURICATA, 1, 4);
    dmog_signature *signature;
    dmog_builder *builder;
    OK(dmog_contents_add(contents, 0, 0, TEXT("$"), DMOG_CONTENT_ENDS_BUFFER));
    OK(dmog_signature_new(&signature));
    OK(dmog_signature_add_piece(signature, 0, DMOG_GAP_UNBOUNDED, TEXT("<"), 0));
    OK(dmog_signature_add_contents(signature, contents));
    OK(dmog_signature_add_piece(signature, 0, DMOG_GAP_UNBOUNDED, TEXT(">"), 0));
    dmog_contents_free(contents);
    OK(dmog_builder_new(&builder));
    OK(dmog_builder_add_signature(builder, "payload", 1, 7, signature, NULL));
    dmog_signature_free(signature);
    dmog_db *db = build(builder);
    CHECK_TEXT(scan(db, PAYLOAD, ">foo.bar<$", 0), "7");
    CHECK_TEXT(scan(db, PAYLOAD, ">foo.bar<$.", 0), "");
    CHECK_TEXT(scan(db, PAYLOAD, ">foobar<$", 0), "");
    CHECK_TEXT(scan(db, PAYLOAD, ">foo.bar$", 0), "");
    dmog_db_free(db);
}

static void refuses_misuse(void) {
    dmog_contents *contents;
    uint32_t out = 9;
    CHECK_ERROR(dmog_contents_new(9, &contents), DMOG_ERROR_ARGUMENT, "dialect 9");
    CHECK_STATUS(dmog_contents_new(DMOG_DIALECT_AUTO, NULL), DMOG_ERROR_NULL);
    OK(dmog_contents_new(DMOG_DIALECT_AUTO, &contents));
    CHECK_ERROR(dmog_contents_add(contents, 0, 0, TEXT(""), 0), DMOG_ERROR_SIGNATURE, "1 to 2^20");
    CHECK_STATUS(dmog_contents_add(contents, 0, 0, TEXT("a"), 8), DMOG_ERROR_ARGUMENT);
    CHECK_STATUS(dmog_contents_add(NULL, 0, 0, TEXT("a"), 0), DMOG_ERROR_NULL);
    CHECK_STATUS(dmog_contents_lose_cursor(NULL), DMOG_ERROR_NULL);
    CHECK_STATUS(dmog_signature_add_contents(NULL, contents), DMOG_ERROR_NULL);
    CHECK_STATUS(dmog_contents_test(NULL, scratch, NULL, 0, 0, &out), DMOG_ERROR_NULL);
    CHECK_STATUS(dmog_contents_test(contents, NULL, NULL, 0, 0, &out), DMOG_ERROR_NULL);
    CHECK_STATUS(dmog_contents_test(contents, scratch, NULL, 0, DMOG_EVERY_END, &out),
                 DMOG_ERROR_ARGUMENT);
    CHECK(out == 9);
    CHECK(verdict(contents, "", 0) == DMOG_VERDICT_MATCH);
    dmog_contents_free(contents);
    dmog_contents_free(NULL);
}

int main(void) {
    dmog_db *empty = compile("");
    OK(dmog_scratch_new(empty, &scratch));
    dmog_db_free(empty);
    gives_three_verdicts();
    follows_the_dialect();
    joins_a_signature();
    refuses_misuse();
    dmog_scratch_free(scratch);
    return 0;
}
