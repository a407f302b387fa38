/* A warmed-up scan of a block or a transaction allocates nothing.
 * This stands in front of glibc's allocator to see. */
#include "../check.h"

void *__libc_malloc(size_t), *__libc_calloc(size_t, size_t), *__libc_realloc(void *, size_t);
void *__libc_memalign(size_t, size_t);

static volatile size_t allocations;

void *malloc(size_t size) { return allocations++, __libc_malloc(size); }
void *calloc(size_t count, size_t size) { return allocations++, __libc_calloc(count, size); }
void *realloc(void *block, size_t size) { return allocations++, __libc_realloc(block, size); }

int posix_memalign(void **out, size_t alignment, size_t size) {
    allocations++;
    return !(*out = __libc_memalign(alignment, size));
}

static size_t scan_all(const dmog_db *db, dmog_scratch *scratch) {
    static const char *const texts[] = {"", "nothing to see here", "HELO foo..bar foo...BAR one two"};
    size_t found = 0;
    for (size_t i = 0; i < COUNT(texts); i++) {
        OK(dmog_scan(db, scratch, PAYLOAD, TEXT(texts[i]), 0, tally, &found));
        CHECK_STATUS(dmog_scan(db, scratch, PAYLOAD, TEXT(texts[i]), 0, stop, &found), DMOG_STOPPED);
    }
    return found;
}

/* 100 rules have the same URI and a host of their own each. That many candidates take the checks of
 * the host from one by one to a single scan, so both ways are counted. */
static void transactions_allocate_nothing(void) {
    dmog_builder *builder;
    OK(dmog_builder_new(&builder));
    OK(dmog_builder_set_port_groups(builder, 1));
    for (int sid = 1; sid <= 100; sid++) {
        char rule[200];
        sprintf(rule, "alert http any any -> any 80 (http.uri; content:\"/a/long/path/gate.php\"; "
                      "fast_pattern; bsize:>9; http.host; content:\"h%d.\"; sid:%d;)", sid, sid);
        OK(dmog_builder_add_rules(builder, rule, strlen(rule), "test"));
    }
    dmog_db *db = build(builder);
    dmog_scratch *scratch;
    uint32_t uri, host;
    OK(dmog_scratch_new(db, &scratch));
    OK(dmog_db_buffer(db, "http.uri", &uri));
    OK(dmog_db_buffer(db, "http.host", &host));
    const dmog_part parts[] = {{uri, 0, TEXT("/a/long/path/gate.php")},
                               {host, 0, TEXT("h7.example")},
                               {uri, 0, TEXT("/a/long/path/gate.php?")},
                               {host, 0, TEXT("h99.example")}};
    size_t warmed_up = 0;
    for (int round = 0; round < 1000; round++) {
        const dmog_db *group;
        size_t found = 0;
        OK(dmog_db_port_group(db, 6, 50000, 80, DMOG_DIRECTION_TO_SERVER, &group));
        for (size_t count = 0; count <= COUNT(parts); count++)
            OK(dmog_scan_transaction(group, scratch, parts, count, 0, tally, &found));
        CHECK(found == 0 + 100 + 1 + 1 + 2);
        if (round == 0) warmed_up = allocations;
    }
    CHECK(allocations == warmed_up);
    dmog_scratch_free(scratch), dmog_db_free(db);
}

static void blocks_allocate_nothing(void) {
    const size_t at_start = allocations;
    dmog_db *db = compile(RULE(1, "content:\"foo\"; content:\"bar\"; nocase; distance:2; within:5;")
                          RULE(2, "content:\"HELO\"; startswith;")
                          RULE(3, "content:\"one\"; content:\"two\";")
                          RULE(4, "dsize:>100;"));
    dmog_scratch *scratch;
    OK(dmog_scratch_new(db, &scratch));
    CHECK(scan_all(db, scratch) == 9);
    const size_t warmed_up = allocations;
    CHECK(warmed_up > at_start);
    for (int round = 0; round < 1000; round++) CHECK(scan_all(db, scratch) == 9);
    CHECK(allocations == warmed_up);
    dmog_scratch_free(scratch), dmog_db_free(db);
}

int main(void) {
    blocks_allocate_nothing();
    transactions_allocate_nothing();
    return 0;
}
