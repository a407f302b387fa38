/* What a host meets around a reload: old ids, frees from a callback, and a rule's origin. */
#include "check.h"

static const char rules[] = RULE(1, "content:\"one\";") RULE(2, "content:\"two\";");

static dmog_db *db;
static dmog_scratch *scratch;
static dmog_stream *stream;
static size_t calls;

static dmog_db *with_own_buffer(const char *name) {
    dmog_builder *builder;
    dmog_signature *signature;
    OK(dmog_builder_new(&builder));
    OK(dmog_signature_new(&signature));
    OK(dmog_signature_add_piece(signature, 0, DMOG_GAP_UNBOUNDED, TEXT("evil"), 0));
    OK(dmog_builder_add_signature(builder, name, 1, 1, signature, NULL));
    dmog_signature_free(signature);
    return build(builder);
}

static void an_id_means_the_same_buffer_after_a_reload(void) {
    uint32_t uri, host, cookie, own;
    dmog_db *old = compile(RULE(1, "http.uri; content:\"evil\";") RULE(2, "http.host; content:\"evil\";"));
    OK(dmog_db_buffer(old, "http.uri", &uri));
    OK(dmog_db_buffer(old, "http.host", &host));
    OK(dmog_db_buffer(old, "http.cookie", &cookie));
    dmog_db_free(old);
    db = compile(RULE(3, "dns.query; content:\"evil\";") RULE(4, "http.cookie; content:\"evil\";")
                 RULE(5, "http.uri; content:\"evil\";"));
    CHECK_TEXT(scan(db, uri, "evil", 0), "5");
    CHECK_TEXT(scan(db, host, "evil", 0), "");
    CHECK_TEXT(scan(db, cookie, "evil", 0), "4");
    dmog_db_free(db);

    old = with_own_buffer("topic");
    OK(dmog_db_buffer(old, "topic", &own));
    dmog_db_free(old);
    db = with_own_buffer("sender");
    CHECK_STATUS(dmog_stream_open(db, own, 0, &stream), DMOG_ERROR_BUFFER);
    dmog_db_free(db);
    db = with_own_buffer("topic");
    CHECK_TEXT(scan(db, own, "evil", 0), "1");
    dmog_db_free(db);
}

/* It frees at each match, and reads the rule afterwards. */
static int free_everything(const dmog_match *match, void *context) {
    const dmog_rule *rule;
    dmog_stream_free(stream), dmog_scratch_free(scratch), dmog_db_free(db);
    OK(dmog_db_rule(db, match->rule, &rule));
    CHECK(rule->sid == match->sid);
    return tally(match, context);
}

/* The inner scan frees the database of the outer one, and its own. */
static int scan_another(const dmog_match *match, void *context) {
    dmog_db *outer = db;
    dmog_scratch *spare;
    if (calls) return tally(match, context);
    OK(dmog_scratch_new(db, &spare));
    db = compile(rules);
    OK(dmog_scan(db, spare, PAYLOAD, TEXT("one"), 0, free_everything, context));
    dmog_db_free(outer), dmog_scratch_free(spare);
    return 0;
}

static void a_callback_may_free_what_its_scan_is_using(void) {
    for (int way = 0; way < 6; way++) {
        static const uint32_t both[] = {0, 1};
        const dmog_part part = {PAYLOAD, 0, TEXT("one two")};
        const dmog_db *group;
        dmog_builder *builder;
        OK(dmog_builder_new(&builder));
        OK(dmog_builder_add_rules(builder, rules, strlen(rules), "test"));
        OK(dmog_builder_add_group(builder, both, 2, NULL));
        db = build(builder);
        OK(dmog_db_group(db, 0, &group));
        OK(dmog_scratch_new(db, &scratch));
        stream = NULL, calls = 0;
        if (way == 0) OK(dmog_scan(db, scratch, PAYLOAD, part.data, part.len, 0, free_everything, &calls));
        if (way == 1) OK(dmog_scan(group, scratch, PAYLOAD, part.data, part.len, 0, free_everything, &calls));
        if (way == 2) OK(dmog_scan_transaction(group, scratch, &part, 1, 0, free_everything, &calls));
        if (way == 3) OK(dmog_scan(db, scratch, PAYLOAD, part.data, part.len, 0, scan_another, &calls));
        if (way >= 4) OK(dmog_stream_open(way == 4 ? db : group, PAYLOAD, 0, &stream));
        if (stream) OK(dmog_stream_scan(stream, scratch, part.data, part.len, free_everything, &calls));
        CHECK(calls == 2);
        /* With no pointer left, valgrind reports whatever was not freed. */
        db = NULL, scratch = NULL, stream = NULL;
    }
}

/* Compiling adds to a database's memory, so a scan that leaves it the same has compiled nothing. */
static int scan_compiles(const dmog_db *scanned, const char *buffer, uint32_t flags) {
    const size_t before = dmog_db_memory(db);
    uint32_t id;
    OK(dmog_db_buffer(db, buffer, &id));
    scan(scanned, id, "one", flags);
    OK(dmog_stream_open(scanned, id, flags, &stream));
    dmog_stream_free(stream);
    return dmog_db_memory(db) != before;
}

static void declared_flags_are_compiled_in_the_build(void) {
    static const uint32_t first[] = {0};
    dmog_builder *builder;
    const dmog_db *group;
    OK(dmog_builder_new(&builder));
    for (int sid = 1; sid <= 60; sid++) {
        char rule[120];
        sprintf(rule, "alert tcp any any -> any any (%s content:\"w%d\"; startswith; sid:%d;)",
                sid > 50 ? "http.uri;" : "", sid, sid);
        OK(dmog_builder_add_rules(builder, rule, strlen(rule), "test"));
    }
    OK(dmog_builder_add_group(builder, first, 1, NULL));
    OK(dmog_builder_declare_flags(builder, NULL, DMOG_EVERY_END));
    OK(dmog_builder_declare_flags(builder, "pkt_data", DMOG_UNKNOWN_OFFSET));
    CHECK_ERROR(dmog_builder_declare_flags(builder, "http.url", 0), DMOG_ERROR_BUFFER, "http.url");
    CHECK_ERROR(dmog_builder_declare_flags(builder, NULL, 16), DMOG_ERROR_ARGUMENT, "flags");
    db = build(builder);
    OK(dmog_db_group(db, 0, &group));
    CHECK(!scan_compiles(db, "payload", DMOG_EVERY_END | DMOG_SKIP_UNFILTERED));
    CHECK(!scan_compiles(db, "http.uri", DMOG_EVERY_END));
    CHECK(!scan_compiles(db, "http.host", DMOG_EVERY_END));
    CHECK(!scan_compiles(db, "payload", DMOG_UNKNOWN_OFFSET));
    CHECK(!scan_compiles(group, "payload", DMOG_UNKNOWN_OFFSET));
    CHECK(scan_compiles(db, "http.uri", DMOG_UNKNOWN_OFFSET));
    dmog_db_free(db);
}

static void a_rule_gives_its_revision_file_and_line(void) {
    const dmog_rule *rule;
    db = compile("# A comment\n\n" RULE(1, "content:\"one\"; \\\n rev:12;") RULE(2, "content:\"two\";"));
    OK(dmog_db_rule(db, 0, &rule));
    CHECK(rule->rev == 12 && rule->line == 3);
    CHECK_TEXT(rule->file, "test");
    OK(dmog_db_rule(db, 1, &rule));
    CHECK(rule->rev == 0 && rule->line == 5);
    dmog_db_free(db);

    db = with_own_buffer("topic");
    OK(dmog_db_rule(db, 0, &rule));
    CHECK(rule->rev == 0 && rule->line == 0);
    CHECK_TEXT(rule->file, "");
    CHECK_TEXT(rule->services, "");
    dmog_db_free(db);
}

int main(void) {
    an_id_means_the_same_buffer_after_a_reload();
    a_callback_may_free_what_its_scan_is_using();
    declared_flags_are_compiled_in_the_build();
    a_rule_gives_its_revision_file_and_line();
    return 0;
}
