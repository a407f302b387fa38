/* What the test programs share. A failed check prints its place and exits with 1. */
#ifndef CHECK_H
#define CHECK_H

#ifndef _POSIX_C_SOURCE
#define _POSIX_C_SOURCE 200809L
#endif
#include <dmog.h>
#include <inttypes.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#define COUNT(array) (sizeof(array) / sizeof *(array))
#define TEXT(string) (const uint8_t *)(string), strlen(string)
#define RULE(number, options) "alert tcp any any -> any any (" options " sid:" #number ";)\n"
#define PAYLOAD DMOG_BUFFER_PAYLOAD

#define FAIL(...) \
    (fprintf(stderr, "%s:%d: ", __FILE__, __LINE__), fprintf(stderr, __VA_ARGS__), exit(1))

#define CHECK(condition) ((condition) ? (void)0 : FAIL("%s is false\n", #condition))

#define CHECK_STATUS(call, wanted)                                                         \
    do {                                                                                   \
        dmog_status got_ = (call);                                                         \
        if (got_ != (wanted))                                                              \
            FAIL("%s gave %s (%s)\n", #call, dmog_status_name(got_), dmog_last_error());   \
    } while (0)

#define OK(call) CHECK_STATUS(call, DMOG_OK)

#define CHECK_TEXT(text, wanted)                                                           \
    do {                                                                                   \
        const char *text_ = (text);                                                        \
        if (!text_ || strcmp(text_, wanted))                                               \
            FAIL("%s is \"%s\", not \"%s\"\n", #text, text_ ? text_ : "(NULL)", wanted);   \
    } while (0)

/* The call fails with this status, and the cause holds these words. */
#define CHECK_ERROR(call, wanted, words)                                                   \
    do {                                                                                   \
        CHECK_STATUS(call, wanted);                                                        \
        if (!strstr(dmog_last_error(), words))                                             \
            FAIL("the cause \"%s\" lacks \"%s\"\n", dmog_last_error(), words);             \
    } while (0)

/* The matches that `record` has taken. */
typedef struct {
    size_t count;
    dmog_match matches[32];
    char text[1024];
} reports;

static inline int record(const dmog_match *match, void *context) {
    reports *seen = (reports *)context;
    CHECK(seen->count < COUNT(seen->matches));
    seen->matches[seen->count++] = *match;
    return 0;
}

/* Counts matches in a size_t. */
static inline int tally(const dmog_match *match, void *count) {
    (void)match;
    ++*(size_t *)count;
    return 0;
}

/* Counts the match, and stops the scan. */
static inline int stop(const dmog_match *match, void *count) { return tally(match, count) - 1; }

static inline int by_sid(const void *a, const void *b) {
    uint32_t left = ((const dmog_match *)a)->sid, right = ((const dmog_match *)b)->sid;
    return (left > right) - (left < right);
}

/* Empties `seen` into text: "sid@end" in the order reported under DMOG_EVERY_END, else sorted sids. */
static inline const char *drain(reports *seen, uint32_t flags) {
    char *at = seen->text;
    *at = '\0';
    if (!(flags & DMOG_EVERY_END)) qsort(seen->matches, seen->count, sizeof(dmog_match), by_sid);
    for (size_t i = 0; i < seen->count; i++) {
        at += sprintf(at, "%s%" PRIu32, i ? " " : "", seen->matches[i].sid);
        if (flags & DMOG_EVERY_END) at += sprintf(at, "@%" PRIu64, seen->matches[i].end);
    }
    seen->count = 0;
    return seen->text;
}

/* The drained reports of one block scan. The text lasts until the next call. */
static inline const char *scan(const dmog_db *db, uint32_t buffer, const char *data, uint32_t flags) {
    static reports seen;
    dmog_scratch *scratch;
    OK(dmog_scratch_new(db, &scratch));
    OK(dmog_scan(db, scratch, buffer, TEXT(data), flags, record, &seen));
    dmog_scratch_free(scratch);
    return drain(&seen, flags);
}

/* Builds, and frees the builder. */
static inline dmog_db *build(dmog_builder *builder) {
    dmog_db *db;
    OK(dmog_builder_build(builder, &db));
    dmog_builder_free(builder);
    return db;
}

/* A database of Suricata rules. */
static inline dmog_db *compile(const char *rules) {
    dmog_builder *builder;
    OK(dmog_builder_new(&builder));
    OK(dmog_builder_set_dialect(builder, DMOG_DIALECT_SURICATA));
    OK(dmog_builder_add_rules(builder, rules, strlen(rules), "test"));
    return build(builder);
}

#endif
