/* A warmed-up block scan allocates nothing. This stands in front of glibc's allocator to see. */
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

int main(void) {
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
    return 0;
}
