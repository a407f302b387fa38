/* The callbacks of a Suricata single-pattern matcher, with which it evaluates each content. */
#include "needle.h"
#include "plugin.h"

/* Suricata finds the callbacks by the slot that each of its handles names. */
static uint8_t own_slot;

/* A search needs no scratch, so these two handles only name the slot. */
static SpmGlobalThreadCtx *InitGlobalThreadCtx(void) {
    SpmGlobalThreadCtx *global = calloc(1, sizeof *global);
    if (global != NULL) global->matcher = own_slot;
    return global;
}

static void DestroyGlobalThreadCtx(SpmGlobalThreadCtx *global) { free(global); }

static SpmThreadCtx *MakeThreadCtx(const SpmGlobalThreadCtx *global) {
    SpmThreadCtx *thread = calloc(1, sizeof *thread);
    if (thread != NULL) thread->matcher = global->matcher;
    return thread;
}

static void DestroyThreadCtx(SpmThreadCtx *thread) { free(thread); }

/* The needle follows the handle in one allocation, so that a search misses the cache only once. */
static SpmCtx *InitCtx(const uint8_t *bytes, uint16_t len, int caseless,
                       SpmGlobalThreadCtx *global) {
    SpmCtx *content = malloc(sizeof *content + NeedleSize(len));
    if (content == NULL) return NULL;
    *content = (SpmCtx){.matcher = global->matcher, .ctx = content + 1};
    NeedleInit(content->ctx, bytes, len, caseless);
    return content;
}

static void DestroyCtx(SpmCtx *content) { free(content); }

static uint8_t *Scan(const SpmCtx *content, SpmThreadCtx *thread, const uint8_t *data,
                     uint32_t len) {
    (void)thread;
    return (uint8_t *)NeedleFind(content->ctx, data, len);
}

void RegisterSingleMatcher(uint8_t slot) {
    own_slot = slot;
    spm_table[slot] = (SpmTableElmt){
        .name = "dmog",
        .InitGlobalThreadCtx = InitGlobalThreadCtx,
        .DestroyGlobalThreadCtx = DestroyGlobalThreadCtx,
        .MakeThreadCtx = MakeThreadCtx,
        .DestroyThreadCtx = DestroyThreadCtx,
        .InitCtx = InitCtx,
        .DestroyCtx = DestroyCtx,
        .Scan = Scan,
    };
}
