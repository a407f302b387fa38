/* Rules that share their pieces, and a flood of those pieces: for tests of what fails open. */
#ifndef HOSTILE_H
#define HOSTILE_H

#include "check.h"

/* Rules below EACH are on the payload. The others are keyed to a URI, and ask the same of a body. */
enum { EACH = 240, RULES = 2 * EACH };
enum { MATCHING = 0, MISSING = 1, MATCHING_TOGETHER = EACH, MISSING_TOGETHER = EACH + 1 };

/* Words of two bytes, so that an odd gap between two of them never matches. */
static uint8_t flood[6000];

static inline void fill_flood(void) {
    uint32_t state = 1;
    for (size_t at = 0; at < sizeof flood; at += 2) {
        state = state * 1664525 + 1013904223;
        flood[at] = '<', flood[at + 1] = 'a' + (state >> 24) % 4;
    }
}

static inline dmog_builder *hostile_rules(void) {
    dmog_builder *builder;
    OK(dmog_builder_new(&builder));
    OK(dmog_builder_set_dialect(builder, DMOG_DIALECT_SURICATA));
    for (int sid = 0; sid < RULES; sid++) {
        const int own = sid % EACH;
        char rule[400];
        sprintf(rule,
                "alert tcp any any -> any any (%s content:\"<%c\"; content:\"<%c\"; distance:%d; within:2; "
                "content:\"<%c\"; distance:%d; within:2; sid:%d;)",
                sid < EACH ? "" : "http.uri; content:\"/a/long/path/gate.php\"; fast_pattern; http.request_body;",
                'a' + own % 3, 'a' + own / 3 % 4, 2 * (own % 60), 'a' + own / 12 % 4, 4 * own + (own % 8 > 0), sid + 1);
        OK(dmog_builder_add_rules(builder, rule, strlen(rule), "test"));
    }
    return builder;
}

typedef struct {
    uint8_t reports[RULES], capped[RULES];
} outcome;

static inline int note(const dmog_match *match, void *context) {
    outcome *seen = (outcome *)context;
    CHECK(match->rule < RULES && match->sid == match->rule + 1 && match->capped <= 1);
    seen->reports[match->rule]++;
    seen->capped[match->rule] = match->capped;
    return 0;
}

static inline dmog_status scan_together(const dmog_db *db, dmog_scratch *scratch, outcome *seen) {
    static dmog_part parts[] = {{0, 0, (const uint8_t *)"/a/long/path/gate.php", 21}, {0, 0, flood, sizeof flood}};
    if (!parts[0].buffer) OK(dmog_db_buffer(db, "http.uri", &parts[0].buffer));
    if (!parts[1].buffer) OK(dmog_db_buffer(db, "http.request_body", &parts[1].buffer));
    return dmog_scan_transaction(db, scratch, parts, 2, 0, note, seen);
}

/* Each rule is reported as `exact` has it, or once as capped. Empties `seen`, and counts the capped. */
static inline size_t check_against(outcome *seen, const outcome *exact) {
    size_t count = 0;
    for (int rule = 0; rule < RULES; rule++) {
        CHECK(seen->reports[rule] == (seen->capped[rule] ? 1 : exact->reports[rule]));
        count += seen->capped[rule];
    }
    memset(seen, 0, sizeof *seen);
    return count;
}

#endif
