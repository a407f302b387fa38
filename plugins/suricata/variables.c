/* Finds where one rule's `byte_extract` or `byte_math` can change another rule's alerts.
 *
 * All rules share one array of slots for their variables, and Suricata never clears it. It may
 * also inspect a rule's buffers in any order, and on different packets. So in
 *
 *     http.uri; byte_extract:1,1,b; http.header; content:"X"; fast_pattern; byte_test:1,=,b,0;
 *
 * the header comes first, and `b` is whatever the last rule wrote to that slot. Such a read is
 * *stale*. To drop a rule that writes the slot would change what it finds. */
#include "plugin.h"

#include <detect-byte-extract.h>
#include <detect-bytejump.h>
#include <detect-bytetest.h>
#include <detect-isdataat.h>
#include <rust.h>

#define NO_SLOT (-1)
#define MOST_READS 4

typedef struct {
    int64_t slots[MOST_READS];
    unsigned count;
} Reads;

static void ReadIf(Reads *reads, uint32_t is_variable, int64_t slot) {
    if (is_variable && slot >= 0 && slot <= UINT8_MAX) reads->slots[reads->count++] = slot;
}

/* Where a flag says that a field is a variable, the field holds the number of its slot. */
static Reads ReadsOf(const SigMatch *option) {
    Reads reads = {0};
    if (option->type == DETECT_CONTENT) {
        const DetectContentData *it = ContentOf(option);
        ReadIf(&reads, it->flags & DETECT_CONTENT_OFFSET_VAR, it->offset);
        ReadIf(&reads, it->flags & DETECT_CONTENT_DEPTH_VAR, it->depth);
        ReadIf(&reads, it->flags & DETECT_CONTENT_DISTANCE_VAR, it->distance);
        ReadIf(&reads, it->flags & DETECT_CONTENT_WITHIN_VAR, it->within);
    } else if (option->type == DETECT_ISDATAAT) {
        const DetectIsdataatData *it = (const void *)option->ctx;
        ReadIf(&reads, it->flags & ISDATAAT_OFFSET_VAR, it->dataat);
    } else if (option->type == DETECT_BYTETEST) {
        const DetectBytetestData *it = (const void *)option->ctx;
        ReadIf(&reads, it->flags & DETECT_BYTETEST_OFFSET_VAR, it->offset);
        ReadIf(&reads, it->flags & DETECT_BYTETEST_VALUE_VAR, (int64_t)it->value);
        ReadIf(&reads, it->flags & DETECT_BYTETEST_NBYTES_VAR, it->nbytes);
    } else if (option->type == DETECT_BYTEJUMP) {
        const DetectBytejumpData *it = (const void *)option->ctx;
        ReadIf(&reads, it->flags & DETECT_BYTEJUMP_OFFSET_VAR, it->offset);
        ReadIf(&reads, it->flags & DETECT_BYTEJUMP_NBYTES_VAR, it->nbytes);
    } else if (option->type == DETECT_BYTEMATH) {
        const DetectByteMathData *it = (const void *)option->ctx;
        ReadIf(&reads, it->flags & DETECT_BYTEMATH_FLAG_RVALUE_VAR, it->rvalue);
        ReadIf(&reads, it->flags & DETECT_BYTEMATH_FLAG_NBYTES_VAR, it->nbytes);
    }
    return reads;
}

static int SlotWrittenBy(const SigMatch *option) {
    if (option->type == DETECT_BYTE_EXTRACT)
        return ((const SCDetectByteExtractData *)option->ctx)->local_id;
    if (option->type == DETECT_BYTEMATH) return ((const DetectByteMathData *)option->ctx)->local_id;
    return NO_SLOT;
}

/* One list is evaluated at one go, so what it wrote earlier is the rule's own. */
static bool IsWrittenBefore(const SigMatch *option, int64_t slot) {
    while ((option = option->prev) != NULL)
        if (SlotWrittenBy(option) == slot) return true;
    return false;
}

static bool AddIfStale(const SigMatch *reader, int64_t slot, Slots *slots) {
    if (IsWrittenBefore(reader, slot)) return false;
    slots->has[slot] = true;
    return true;
}

/* A script may ask for any variable of its rule. */
static bool AddStaleReadsOfScript(const Signature *rule, const SigMatch *script, Slots *slots) {
    bool found = false;
    for (uint32_t list = 0; list < ListCount(rule); list++)
        for (const SigMatch *option = ListAt(rule, list); option != NULL; option = option->next)
            if (SlotWrittenBy(option) != NO_SLOT)
                found |= AddIfStale(script, SlotWrittenBy(option), slots);
    return found;
}

bool AddStaleReads(const Signature *rule, Slots *slots) {
    bool found = false;
    for (uint32_t list = 0; list < ListCount(rule); list++) {
        for (const SigMatch *option = ListAt(rule, list); option != NULL; option = option->next) {
            const Reads reads = ReadsOf(option);
            for (unsigned i = 0; i < reads.count; i++)
                found |= AddIfStale(option, reads.slots[i], slots);
            if (option->type == DETECT_LUA) found |= AddStaleReadsOfScript(rule, option, slots);
        }
    }
    return found;
}

bool WritesAnyOf(const SigMatch *option, const Slots *slots) {
    const int slot = SlotWrittenBy(option);
    return slot != NO_SLOT && slots->has[slot];
}
