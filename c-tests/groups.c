/* Groups that the host lists, and groups that are derived from the headers. */
#include "check.h"

enum { TCP = 6, UDP = 17, ICMP = 1 };

static const char rules[] =
    "alert tcp any any -> any $HTTP_PORTS (flow:to_server; content:\"evil\"; sid:1;)\n"
    "alert tcp any $HTTP_PORTS -> any any (flow:to_client; content:\"evil\"; sid:2;)\n"
    "alert tcp any any -> any 21 (flow:to_server; dsize:>100; sid:3;)\n"
    "alert udp any any <> any 53 (content:\"evil\"; sid:4;)\n"
    "alert ip any any -> any any (content:\"ev\"; content:\"il\"; distance:0; sid:5;)\n"
    "alert http any any -> any any (flow:to_server; http.uri; content:\"evil\"; sid:6;)\n";

static dmog_builder *parse(void) {
    dmog_builder *builder;
    OK(dmog_builder_new(&builder));
    OK(dmog_builder_add_rules(builder, rules, strlen(rules), "test"));
    return builder;
}

static const dmog_db *group_for(const dmog_db *db, int protocol, int from, int to, uint32_t way) {
    const dmog_db *group;
    OK(dmog_db_port_group(db, protocol, from, to, way, &group));
    return group;
}

static const char *found(const dmog_db *db, int protocol, int from, int to, uint32_t way) {
    return scan(group_for(db, protocol, from, to, way), PAYLOAD, "evil", 0);
}

static void headers_and_variables_give_groups(void) {
    const uint32_t up = DMOG_DIRECTION_TO_SERVER, down = DMOG_DIRECTION_TO_CLIENT;
    dmog_builder *builder = parse();
    OK(dmog_builder_set_variable(builder, "HTTP_PORTS", "[80,8000:8080]"));
    OK(dmog_builder_set_port_groups(builder, 1));
    dmog_db *db = build(builder);
    CHECK_TEXT(found(db, TCP, 50000, 80, up), "1 5");
    CHECK_TEXT(found(db, TCP, 8080, 50000, down), "2 5");
    CHECK_TEXT(found(db, TCP, 50000, 8081, up), "5");
    CHECK_TEXT(found(db, TCP, 50000, 21, up), "3 5");
    CHECK_TEXT(found(db, TCP, 80, 50000, DMOG_DIRECTION_UNKNOWN), "2 5");
    CHECK_TEXT(found(db, UDP, 53, 50000, down), "4 5");
    CHECK_TEXT(found(db, ICMP, 0, 0, up), "5");
    CHECK_TEXT(scan(db, PAYLOAD, "evil", 0), "1 2 3 4 5");
    CHECK(group_for(db, TCP, 1, 80, up) == group_for(db, TCP, 2, 8042, up));

    uint32_t uri;
    OK(dmog_db_buffer(db, "http.uri", &uri));
    CHECK_TEXT(scan(group_for(db, TCP, 1, 81, up), uri, "/evil", 0), "6");
    CHECK_TEXT(scan(group_for(db, UDP, 1, 81, up), uri, "/evil", 0), "");

    const dmog_db *group;
    CHECK_ERROR(dmog_db_port_group(db, TCP, 1, 2, 3, &group), DMOG_ERROR_ARGUMENT, "direction 3");
    dmog_db_free(db);
}

static void an_unset_variable_is_every_port_and_a_bad_one_is_named(void) {
    dmog_builder *builder = parse();
    dmog_db *db;
    OK(dmog_builder_set_port_groups(builder, 1));
    OK(dmog_builder_build(builder, &db));
    CHECK_TEXT(found(db, TCP, 50000, 9, DMOG_DIRECTION_TO_SERVER), "1 5");
    dmog_db_free(db);
    OK(dmog_builder_set_variable(builder, "HTTP_PORTS", "[80,http]"));
    CHECK_ERROR(dmog_builder_build(builder, &db), DMOG_ERROR_ARGUMENT, "HTTP_PORTS: `http` is no port");
    dmog_builder_free(builder);
}

/* Group 0 has the rules whose header says tcp, and group 1 has none. */
static dmog_db *group_by_protocol(void) {
    dmog_builder *builder = parse();
    uint32_t members[8], count = 0, number = 99;
    for (uint32_t index = 0; index < dmog_builder_rule_count(builder); index++) {
        const dmog_rule *rule;
        OK(dmog_builder_rule(builder, index, &rule));
        if (!strcmp(rule->protocol, "tcp")) members[count++] = index;
    }
    OK(dmog_builder_add_group(builder, members, count, NULL));
    members[0] = 6;
    CHECK_ERROR(dmog_builder_add_group(builder, members, 1, &number), DMOG_ERROR_ARGUMENT, "index 6");
    OK(dmog_builder_add_group(builder, NULL, 0, &number));
    CHECK(number == 1);
    return build(builder);
}

static void the_host_may_list_its_groups(void) {
    dmog_db *db = group_by_protocol();
    const dmog_db *tcp, *none, *other;
    OK(dmog_db_group(db, 0, &tcp));
    OK(dmog_db_group(db, 1, &none));
    CHECK_TEXT(scan(tcp, PAYLOAD, "evil", 0), "1 2 3");
    CHECK_TEXT(scan(tcp, PAYLOAD, "evil", DMOG_SKIP_UNFILTERED), "1 2");
    CHECK_TEXT(scan(none, PAYLOAD, "evil", 0), "");
    CHECK(dmog_db_has_rule(tcp, 1) && dmog_db_has_rule(tcp, 2) && !dmog_db_has_rule(tcp, 3));
    CHECK(dmog_db_has_rule(db, 5) && !dmog_db_has_rule(db, 6) && !dmog_db_has_rule(NULL, 0));

    const dmog_rule *rule;
    const uint32_t *unfiltered;
    size_t count;
    OK(dmog_db_rule(tcp, 1, &rule));
    CHECK(rule->sid == 2);
    OK(dmog_db_unfiltered(tcp, &unfiltered, &count));
    CHECK(count == 1 && unfiltered[0] == 2);
    OK(dmog_db_unfiltered(none, &unfiltered, &count));
    CHECK(count == 0);

    CHECK_ERROR(dmog_db_group(db, 2, &other), DMOG_ERROR_ARGUMENT, "no group 2");
    CHECK_ERROR(dmog_db_group(tcp, 0, &other), DMOG_ERROR_ARGUMENT, "no group 0");
    CHECK_ERROR(dmog_db_port_group(db, TCP, 1, 2, 0, &other), DMOG_ERROR_ARGUMENT, "no groups by port");
    dmog_db_free((dmog_db *)tcp);
    CHECK_TEXT(scan(tcp, PAYLOAD, "evil", 0), "1 2 3");
    dmog_db_free(db);
}

static void a_stream_on_a_group_outlives_the_database(void) {
    static reports seen;
    dmog_db *db = group_by_protocol();
    const dmog_db *tcp;
    dmog_scratch *scratch;
    dmog_stream *stream;
    OK(dmog_db_group(db, 0, &tcp));
    OK(dmog_scratch_new(tcp, &scratch));
    OK(dmog_stream_open(tcp, PAYLOAD, 0, &stream));
    dmog_db_free(db);
    OK(dmog_stream_scan(stream, scratch, TEXT("ev"), record, &seen));
    CHECK_TEXT(drain(&seen, 0), "3");
    OK(dmog_stream_scan(stream, scratch, TEXT("il"), record, &seen));
    CHECK_TEXT(drain(&seen, 0), "1 2");
    dmog_stream_free(stream), dmog_scratch_free(scratch);
}

/* The size of a database with 300 rules for any port, and one for each of 50 ports. */
static size_t memory(int by_port) {
    dmog_builder *builder;
    OK(dmog_builder_new(&builder));
    OK(dmog_builder_set_port_groups(builder, by_port));
    for (int sid = 1; sid <= 350; sid++) {
        char rule[120], port[12] = "any";
        if (sid <= 50) sprintf(port, "%d", sid);
        sprintf(rule, "alert tcp any any -> any %s (content:\"word %d.\"; sid:%d;)", port, sid, sid);
        OK(dmog_builder_add_rules(builder, rule, strlen(rule), "test"));
    }
    dmog_db *db = build(builder);
    const size_t bytes = dmog_db_memory(db);
    dmog_db_free(db);
    return bytes;
}

static void similar_groups_share_their_memory(void) {
    const size_t plain = memory(0), grouped = memory(1);
    CHECK(grouped > plain && grouped < 2 * plain);
}

int main(void) {
    headers_and_variables_give_groups();
    an_unset_variable_is_every_port_and_a_bad_one_is_named();
    the_host_may_list_its_groups();
    a_stream_on_a_group_outlives_the_database();
    similar_groups_share_their_memory();
    return 0;
}
