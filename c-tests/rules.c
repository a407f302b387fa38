/* Rule text: dialects, buffers, files, diagnostics and a rule's details. */
#include "check.h"

#include <sys/stat.h>

static dmog_status add(dmog_builder *builder, const char *text) {
    return dmog_builder_add_rules(builder, text, strlen(text), "inline");
}

static void write_file(const char *path, const char *text) {
    FILE *file = fopen(path, "w");
    CHECK(file && fputs(text, file) >= 0 && fclose(file) == 0);
}

static uint32_t buffer(const dmog_db *db, const char *name) {
    uint32_t id;
    OK(dmog_db_buffer(db, name, &id));
    return id;
}

static const dmog_rule *rule_at(const dmog_db *db, uint32_t index) {
    const dmog_rule *rule;
    OK(dmog_db_rule(db, index, &rule));
    return rule;
}

static void each_dialect_reads_its_own_spelling(void) {
    static const char classic[] = RULE(1, "content:\"ab\"; content:\"cd\"; distance:1; within:3;");
    static const char commas[] = RULE(1, "content:\"ab\"; content:\"cd\", distance 1, within 3;");
    static const struct { uint32_t dialect; const char *text; } cases[] = {
        {DMOG_DIALECT_SURICATA, classic}, {DMOG_DIALECT_SNORT2, classic},
        {DMOG_DIALECT_SNORT3, commas},    {DMOG_DIALECT_AUTO, classic},
        {DMOG_DIALECT_AUTO, commas},
    };
    for (size_t i = 0; i < COUNT(cases); i++) {
        dmog_builder *builder;
        OK(dmog_builder_new(&builder));
        OK(dmog_builder_set_dialect(builder, cases[i].dialect));
        OK(add(builder, cases[i].text));
        dmog_db *db = build(builder);
        CHECK_TEXT(scan(db, PAYLOAD, "ab.cd", 0), "1");
        CHECK_TEXT(scan(db, PAYLOAD, "abcd", 0), "");
        CHECK_TEXT(scan(db, PAYLOAD, "ab......cd", 0), "");
        dmog_db_free(db);
    }
}

/* Suricata and Snort 3 differ on whether `http_uri` applies to the content before it or after. */
static void the_stated_dialect_decides(void) {
    static const char text[] =
        RULE(1, "content:\"a-long-first-word\"; http_uri; content:\"z\";");
    static const struct { uint32_t dialect; const char *buffer; } cases[] = {
        {DMOG_DIALECT_SURICATA, "http.uri"},
        {DMOG_DIALECT_SNORT2, "http.uri"},
        {DMOG_DIALECT_SNORT3, "payload"},
    };
    for (size_t i = 0; i < COUNT(cases); i++) {
        dmog_builder *builder;
        OK(dmog_builder_new(&builder));
        OK(dmog_builder_set_dialect(builder, cases[i].dialect));
        OK(add(builder, text));
        dmog_db *db = build(builder);
        CHECK_TEXT(rule_at(db, 0)->buffer, cases[i].buffer);
        dmog_db_free(db);
    }
}

static const char web_rules[] = RULE(1, "content:\"GET\"; http.uri; content:\"/admin/setup.php\";")
                                RULE(2, "http.uri; content:\"/login\";");

static void a_rule_is_keyed_to_one_buffer(void) {
    dmog_db *db = compile(web_rules);
    uint32_t id = 99;
    CHECK(buffer(db, "http.uri") == buffer(db, "http_uri"));
    CHECK(buffer(db, "payload") == PAYLOAD && buffer(db, "pkt_data") == PAYLOAD);
    CHECK_TEXT(scan(db, buffer(db, "http.uri"), "/admin/setup.php", 0), "1");
    CHECK_TEXT(scan(db, PAYLOAD, "GET /admin/setup.php /login", 0), "");
    CHECK_TEXT(scan(db, buffer(db, "dns.query"), "/login", 0), "");
    CHECK_ERROR(dmog_db_buffer(db, "http.url", &id), DMOG_ERROR_BUFFER, "`http.url`");
    CHECK(id == 99);
    dmog_db_free(db);
}

static void a_host_states_its_buffers(void) {
    static const char *const payload[] = {"payload"}, *const misspelt[] = {"http.uri", "http.url"};
    dmog_builder *builder;
    OK(dmog_builder_new(&builder));
    OK(dmog_builder_set_buffers(builder, payload, 1));
    CHECK_ERROR(dmog_builder_set_buffers(builder, misspelt, 2), DMOG_ERROR_BUFFER, "`http.url`");
    OK(add(builder, web_rules));
    dmog_db *db = build(builder);
    CHECK_TEXT(rule_at(db, 0)->buffer, "payload");
    CHECK(rule_at(db, 1)->buffer == NULL);
    CHECK_TEXT(scan(db, PAYLOAD, "GET", 0), "1 2");
    CHECK_TEXT(scan(db, PAYLOAD, "PUT", 0), "2");
    CHECK_TEXT(scan(db, PAYLOAD, "GET", DMOG_SKIP_UNFILTERED), "1");
    dmog_db_free(db);
}

static void a_rule_has_details(void) {
    dmog_db *db = compile("drop udp $HOME_NET [53, 5353] <> !10.0.0.0/8 1024: "
                          "(msg:\"one\\; two\"; content:\"word\"; gid:3; sid:42;)\n"
                          RULE(43, "content:\"other\";"));
    size_t before = dmog_db_memory(db);
    const dmog_rule *rule = rule_at(db, 0);
    CHECK_TEXT(rule_at(db, 1)->message, "");
    CHECK(rule == rule_at(db, 0) && dmog_db_memory(db) > before);
    CHECK(rule->gid == 3 && rule->sid == 42);
    CHECK_TEXT(rule->buffer, "payload");
    CHECK_TEXT(rule->message, "one; two");
    CHECK_TEXT(rule->action, "drop");
    CHECK_TEXT(rule->protocol, "udp");
    CHECK_TEXT(rule->source, "$HOME_NET");
    CHECK_TEXT(rule->source_port, "[53,5353]");
    CHECK_TEXT(rule->direction, "<>");
    CHECK_TEXT(rule->destination, "!10.0.0.0/8");
    CHECK_TEXT(rule->destination_port, "1024:");
    CHECK_ERROR(dmog_db_rule(db, 2, &rule), DMOG_ERROR_ARGUMENT, "index 2");
    dmog_db_free(db);
}

static void a_malformed_rule_is_located_and_the_rest_load(void) {
    dmog_builder *builder;
    const dmog_diagnostic *first, *later;
    OK(dmog_builder_new(&builder));
    CHECK_ERROR(add(builder, RULE(1, "content:\"first\";") RULE(2, "content:\"|4G|\";")
                             RULE(3, "content:\"third\";")),
                DMOG_ERROR_RULES, "inline:2:");
    CHECK(dmog_builder_diagnostic_count(builder) == 1);
    OK(dmog_builder_diagnostic(builder, 0, &first));
    CHECK_ERROR(dmog_builder_diagnostic(builder, 1, &later), DMOG_ERROR_ARGUMENT, "index 1");

    /* A warning is no failure, and more diagnostics leave the earlier ones where they are. */
    for (int i = 0; i < 9; i++) OK(add(builder, RULE(4, "content:\"fourth\"; no_such_keyword;")));
    OK(dmog_builder_diagnostic(builder, dmog_builder_diagnostic_count(builder) - 1, &later));
    CHECK(later->severity == DMOG_SEVERITY_WARNING && later->sid == 4);

    CHECK(first->severity == DMOG_SEVERITY_ERROR && first->sid == 2 && first->line == 2);
    CHECK(first->column == sizeof "alert tcp any any -> any any (content:\"|4");
    CHECK_TEXT(first->file, "inline");
    CHECK_TEXT(first->code, "bad-hex");
    CHECK(*first->message && strstr(first->text, first->message));
    CHECK(*first->advice && strstr(first->text, first->advice) && strstr(first->text, "|4G|"));

    dmog_db *db = build(builder);
    CHECK_TEXT(scan(db, PAYLOAD, "first third", DMOG_SKIP_UNFILTERED), "1 3");
    CHECK(rule_at(db, 1)->sid == 2 && rule_at(db, 1)->buffer == NULL);
    dmog_db_free(db);
}

static void only_the_stated_length_is_read(void) {
    static const char both[] = RULE(1, "content:\"one\";") RULE(2, "content:\"two\";");
    dmog_builder *builder;
    OK(dmog_builder_new(&builder));
    OK(dmog_builder_add_rules(builder, both, sizeof both / 2, "half"));
    OK(dmog_builder_add_rules(builder, NULL, 0, "nothing"));
    dmog_db *db = build(builder);
    CHECK_TEXT(scan(db, PAYLOAD, "one two", 0), "1");
    dmog_db_free(db);
}

static void files_and_folders(void) {
    dmog_builder *builder;
    CHECK(mkdir("set", 0700) == 0 && mkdir("set/more", 0700) == 0);
    write_file("set/a.rules", RULE(1, "content:\"one\";"));
    write_file("set/more/b.rules", RULE(2, "content:\"two\";"));
    write_file("set/notes.txt", RULE(3, "content:\"three\";"));
    write_file("bad.rules", "\n\n" RULE(4, "content:\"|4|\";"));
    OK(dmog_builder_new(&builder));
    OK(dmog_builder_add_path(builder, "set"));
    CHECK_ERROR(dmog_builder_add_path(builder, "bad.rules"), DMOG_ERROR_RULES, "bad.rules:3:");
    CHECK_ERROR(dmog_builder_add_path(builder, "no\033such"), DMOG_ERROR_IO, "no\\u{1b}such");
#ifdef __linux__
    write_file("caf\xe9.rules", RULE(5, "content:\"five\";"));
    OK(dmog_builder_add_path(builder, "caf\xe9.rules"));
#endif
    dmog_db *db = build(builder);
    CHECK_TEXT(scan(db, PAYLOAD, "one two three", 0), "1 2 4");
    dmog_db_free(db);
}

int main(void) {
    each_dialect_reads_its_own_spelling();
    the_stated_dialect_decides();
    a_rule_is_keyed_to_one_buffer();
    a_host_states_its_buffers();
    a_rule_has_details();
    a_malformed_rule_is_located_and_the_rest_load();
    only_the_stated_length_is_read();
    files_and_folders();
    return 0;
}
