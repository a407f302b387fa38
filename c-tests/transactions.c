/* Several buffers scanned together, and the list of a database's buffers. */
#include "check.h"

#define HTTP(number, options) "alert http any any -> any any (" options " sid:" #number ";)\n"
#define PART(buffer, string) {buffer, 0, TEXT(string)}

/* The sorted sids that a transaction of these parts reports. */
#define FOUND(flags, ...) \
    found(flags, (dmog_part[]){__VA_ARGS__}, COUNT(((dmog_part[]){__VA_ARGS__})))

static dmog_db *db;
static dmog_scratch *scratch;
static uint32_t method, uri, header, body, name;

static const char *found(uint32_t flags, const dmog_part *parts, size_t count) {
    static reports seen;
    OK(dmog_scan_transaction(db, scratch, parts, count, flags, record, &seen));
    return drain(&seen, flags);
}

static void other_buffers_reject_only_if_supplied(void) {
    const uint32_t skip = DMOG_SKIP_UNFILTERED;
    CHECK_TEXT(FOUND(skip, PART(uri, "/gate.php")), "1 2");
    CHECK_TEXT(FOUND(skip, PART(uri, "/gate.php"), PART(method, "POST")), "1 2");
    CHECK_TEXT(FOUND(skip, PART(method, "GET"), PART(uri, "/gate.php")), "2");
    CHECK_TEXT(FOUND(skip, {method, 0, NULL, 0}, PART(uri, "/gate.php")), "2");
    CHECK_TEXT(FOUND(skip, PART(method, "POST")), "");
    CHECK_TEXT(FOUND(skip, PART(uri, "/gate.php"), PART(body, "id")), "1");
    CHECK_TEXT(FOUND(skip, PART(uri, "/gate.php"), {body, DMOG_UNKNOWN_END, TEXT("id")}), "1 2");
}

static void a_buffer_may_have_several_values(void) {
    const uint32_t skip = DMOG_SKIP_UNFILTERED;
    CHECK_TEXT(FOUND(skip, PART(header, "X-Evil: 1"), PART(header, "Host: a")), "3");
    CHECK_TEXT(FOUND(skip, PART(header, "X-Evil: 1"), PART(header, "X-Evil: 2")), "");
    CHECK_TEXT(FOUND(skip, PART(header, "X-Evil: 1"), PART(header, "Host: a"), PART(header, "X-Evil: 2")),
               "3");
    CHECK_TEXT(FOUND(skip | DMOG_EVERY_END, PART(uri, "/gate.php/gate.php"), PART(method, "GET")),
               "2@9 2@18");
}

static void least_lengths_count(void) {
    CHECK_TEXT(FOUND(0, PART(uri, "/admin/12"), PART(PAYLOAD, "12345")), "4 5");
    CHECK_TEXT(FOUND(0, PART(uri, "/admin/1"), PART(PAYLOAD, "1234")), "");
    CHECK_TEXT(FOUND(0, PART(name, ".a.evil"), PART(name, ".long.example")), "5");
    CHECK_TEXT(FOUND(0, PART(name, ".long.evil")), "5 6");
    CHECK_TEXT(found(0, NULL, 0), "5");
}

static void bad_parts_are_refused_before_any_report(void) {
    size_t calls = 0;
    dmog_part parts[] = {PART(uri, "/gate.php"), {1000, 0, TEXT("x")}};
#define SCAN(db, scratch, parts) dmog_scan_transaction(db, scratch, parts, 2, 0, stop, &calls)
    CHECK_STATUS(SCAN(db, scratch, parts), DMOG_ERROR_BUFFER);
    parts[1] = (dmog_part){uri, 16, TEXT("x")};
    CHECK_ERROR(SCAN(db, scratch, parts), DMOG_ERROR_ARGUMENT, "flags 0x10");
    parts[1] = (dmog_part){uri, 0, NULL, 1};
    CHECK_ERROR(SCAN(db, scratch, parts), DMOG_ERROR_NULL, "parts[i].data");
    parts[1].len = 0;
    CHECK_ERROR(SCAN(db, scratch, NULL), DMOG_ERROR_NULL, "parts");
    CHECK_ERROR(SCAN(NULL, scratch, parts), DMOG_ERROR_NULL, "db");
    CHECK_ERROR(SCAN(db, NULL, parts), DMOG_ERROR_NULL, "scratch");
    CHECK(calls == 0);
    CHECK_STATUS(SCAN(db, scratch, parts), DMOG_STOPPED);
    CHECK(calls == 1);
}

static void the_list_of_buffers_says_what_to_supply(void) {
    static const char *const names[] = {"payload",  "dns.query;to_lowercase;dotprefix",
                                        "http.request_header", "http.uri",
                                        "http.method", "http.request_body"};
    const dmog_buffer *buffer;
    CHECK(dmog_db_buffer_count(db) == COUNT(names));
    for (size_t i = 0; i < COUNT(names); i++) {
        uint32_t id;
        OK(dmog_db_buffer_at(db, i, &buffer));
        OK(dmog_db_buffer(db, names[i], &id));
        CHECK_TEXT(buffer->name, names[i]);
        CHECK(buffer->id == id && buffer->is_keyed == (i >= 1 && i <= 3));
        CHECK(buffer->transform_count == (i == 1 ? 2 : 0));
    }
    CHECK_ERROR(dmog_db_buffer_at(db, COUNT(names), &buffer), DMOG_ERROR_ARGUMENT, "index 6");

    OK(dmog_db_buffer_at(db, 1, &buffer));
    CHECK_TEXT(buffer->base, "dns.query");
    uint8_t value[] = "Long.EVIL";
    size_t len = 9;
    for (size_t i = 0; i < buffer->transform_count; i++) {
        dmog_transform *transform;
        OK(dmog_transform_new(buffer->transforms[i], &transform));
        if (i == 1) {
            CHECK_ERROR(dmog_transform_apply(transform, scratch, value, len, len, &len),
                        DMOG_ERROR_ARGUMENT, "10 bytes do not fit in 9");
        }
        OK(dmog_transform_apply(transform, scratch, value, len, sizeof value, &len));
        dmog_transform_free(transform);
    }
    CHECK_TEXT(FOUND(DMOG_SKIP_UNFILTERED, {buffer->id, 0, value, len}), "6");
    dmog_transform *transform;
    CHECK_ERROR(dmog_transform_new("luaxform:a.lua", &transform), DMOG_ERROR_ARGUMENT, "luaxform");
}

static void a_host_may_add_conditions_of_its_own(void) {
    dmog_builder *builder;
    dmog_signature *signature;
    uint32_t rule, topic, sender;
    OK(dmog_builder_new(&builder));
    OK(dmog_signature_new(&signature));
    OK(dmog_signature_add_piece(signature, 0, DMOG_GAP_UNBOUNDED, TEXT("evil"), 0));
    OK(dmog_builder_add_signature(builder, "topic", 1, 7, signature, &rule));
    OK(dmog_builder_add_condition(builder, rule, "sender", signature, 0, 5));
    OK(dmog_builder_add_condition(builder, rule, "payload", NULL, 2, UINT32_MAX));
    CHECK_ERROR(dmog_builder_add_condition(builder, 1, "payload", NULL, 0, 0), DMOG_ERROR_ARGUMENT, "index 1");
    CHECK_STATUS(dmog_builder_add_condition(builder, 0, "payload", NULL, 2, 1), DMOG_ERROR_SIGNATURE);
    dmog_signature_free(signature), dmog_db_free(db);
    db = build(builder);
    OK(dmog_db_buffer(db, "topic", &topic));
    OK(dmog_db_buffer(db, "sender", &sender));
    CHECK_TEXT(FOUND(0, PART(topic, "evil"), PART(sender, "devil"), PART(PAYLOAD, "ab")), "7");
    CHECK_TEXT(FOUND(0, PART(topic, "evil"), PART(sender, "devils"), PART(sender, "good")), "");
    CHECK_TEXT(FOUND(0, PART(topic, "evil"), PART(PAYLOAD, "a")), "");
}

int main(void) {
    db = compile(HTTP(1, "http.method; content:\"POST\"; http.uri; content:\"/gate.php\";")
                 HTTP(2, "http.uri; content:\"/gate.php\"; fast_pattern; http.request_body; content:\"id=\";")
                 HTTP(3, "http.request_header; content:\"X-Evil\"; http.request_header; content:\"Host\";")
                 HTTP(4, "urilen:>8; http.uri; content:\"/admin\";")
                 RULE(5, "dsize:>4;")
                 RULE(6, "dns.query; to_lowercase; dotprefix; content:\".evil\"; bsize:>9;"));
    OK(dmog_scratch_new(db, &scratch));
    OK(dmog_db_buffer(db, "http.method", &method));
    OK(dmog_db_buffer(db, "http.uri", &uri));
    OK(dmog_db_buffer(db, "http.request_header", &header));
    OK(dmog_db_buffer(db, "http_client_body", &body));
    OK(dmog_db_buffer(db, "dns_query; to_lowercase; dotprefix", &name));
    other_buffers_reject_only_if_supplied();
    a_buffer_may_have_several_values();
    least_lengths_count();
    bad_parts_are_refused_before_any_report();
    the_list_of_buffers_says_what_to_supply();
    a_host_may_add_conditions_of_its_own();
    dmog_scratch_free(scratch), dmog_db_free(db);
    return 0;
}
