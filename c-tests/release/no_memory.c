/* A failed allocation in a scan never ends the process, and never hides a rule.
 * This stands in front of glibc's allocator, and fails each allocation of each kind of scan in turn. */
#include <errno.h>

#include "../hostile.h"

void *__libc_malloc(size_t), *__libc_calloc(size_t, size_t), *__libc_realloc(void *, size_t);
void *__libc_memalign(size_t, size_t);

/* Allocations from number `first_to_fail` to `last_to_fail` fail. */
static volatile size_t allocations, first_to_fail = SIZE_MAX, last_to_fail;

static int fails(void) { return ++allocations >= first_to_fail && allocations <= last_to_fail; }

void *malloc(size_t size) { return fails() ? NULL : __libc_malloc(size); }
void *calloc(size_t count, size_t size) { return fails() ? NULL : __libc_calloc(count, size); }
void *realloc(void *block, size_t size) { return fails() ? NULL : __libc_realloc(block, size); }

int posix_memalign(void **out, size_t alignment, size_t size) {
    return fails() || !(*out = __libc_memalign(alignment, size)) ? ENOMEM : 0;
}

enum { BLOCK, SHORT_BLOCK, STREAM, TRANSACTION, EVERY_END_BLOCK, EVERY_END_STREAM, WAYS };

/* Under DMOG_EVERY_END a rule is reported many times, and is noted once. */
static int note_once(const dmog_match *match, void *seen) {
    ((outcome *)seen)->reports[match->rule] = 0;
    return note(match, seen);
}

static dmog_status run(int way, const dmog_db *db, dmog_scratch *scratch, outcome *seen) {
    const uint32_t flags = way >= EVERY_END_BLOCK ? DMOG_EVERY_END : 0;
    const dmog_match_fn on_match = flags ? note_once : note;
    if (way == TRANSACTION) return scan_together(db, scratch, seen);
    if (way != STREAM && way != EVERY_END_STREAM)
        return dmog_scan(db, scratch, PAYLOAD, flood, way == SHORT_BLOCK ? 60 : sizeof flood, flags, on_match, seen);

    dmog_stream *stream = NULL;
    dmog_status status = dmog_stream_open(db, PAYLOAD, flags, &stream);
    for (size_t at = 0; at < sizeof flood && !status; at += 500)
        status = dmog_stream_scan(stream, scratch, flood + at, 500, on_match, seen);
    if (!status) status = dmog_stream_finish(stream, scratch, on_match, seen);
    dmog_stream_free(stream);
    return status;
}

/* Fails `count` allocations from the `first` of a scan with a new scratch. Tells if it had so many. */
static int survives(int way, const dmog_db *db, size_t first, size_t count, const outcome *exact) {
    static outcome seen;
    dmog_scratch *scratch;
    OK(dmog_scratch_new(db, &scratch));
    allocations = 0, first_to_fail = first, last_to_fail = first + count - 1;
    const dmog_status status = run(way, db, scratch, &seen);
    const int has_failed = allocations >= first;
    if (status) CHECK_ERROR(status, DMOG_ERROR_MEMORY, "out of memory");
    first_to_fail = SIZE_MAX;
    if (status) memset(&seen, 0, sizeof seen);
    else CHECK(check_against(&seen, exact) == dmog_scratch_capped_count(scratch));

    /* With memory to be had again, the scratch is as good as new. */
    OK(run(way, db, scratch, &seen));
    CHECK(check_against(&seen, exact) == 0);
    dmog_scratch_free(scratch);
    return has_failed;
}

int main(void) {
    fill_flood();
    for (int has_cap = 0; has_cap < 2; has_cap++) {
        dmog_builder *builder = hostile_rules();
        OK(dmog_builder_declare_flags(builder, NULL, DMOG_EVERY_END));
        OK(dmog_builder_set_cap(builder, DMOG_CAP_STREAM_MEMORY, has_cap << 24));
        dmog_db *db = build(builder);
        for (int way = 0; way < WAYS; way++) {
            outcome exact = {{0}, {0}};
            dmog_scratch *scratch;
            OK(dmog_scratch_new(db, &scratch));
            OK(run(way, db, scratch, &exact));
            dmog_scratch_free(scratch);
            size_t first = 1;
            while (survives(way, db, first, 1, &exact) && survives(way, db, first, 1 << 30, &exact))
                first += 1 + first / 64;
            CHECK(first > 1);
        }
        dmog_db_free(db);
    }
    return 0;
}
