/* Hands patterns to Suricata's own matchers, where only they give the same alerts. */
#include "plugin.h"

int AddToStockMatcher(MpmCtx *mpm, const FastPattern *pattern, SigIntId iid, uint8_t flags) {
    const MpmTableElmt *matcher = &mpm_table[mpm->mpm_type];
    /* Both copy the bytes, and change none. */
    uint8_t *bytes = (uint8_t *)pattern->bytes;
    if (pattern->caseless)
        return matcher->AddPatternNocase(mpm, bytes, pattern->len, pattern->offset, pattern->depth,
                                         pattern->id, iid, flags);
    return matcher->AddPattern(mpm, bytes, pattern->len, pattern->offset, pattern->depth,
                               pattern->id, iid, flags);
}

MpmCtx *StockMatcherNew(const FastPattern *patterns, uint32_t count) {
    MpmCtx *mpm = Allocated(calloc(1, sizeof *mpm));
    MpmInitCtx(mpm, mpm_default_matcher);
    for (const FastPattern *it = patterns; it < patterns + count; it++) {
        /* Hyperscan refuses a pattern that cannot fit its window. */
        if (it->depth != 0 && it->depth < it->len) continue;
        if (AddToStockMatcher(mpm, it, IID(it->rule), MPM_PATTERN_CTX_OWNS_ID) != 0)
            FatalError("dmog: Suricata's matcher refused the fast pattern of sid %" PRIu32,
                       it->rule->id);
    }
    if (mpm->pattern_cnt == 0) {
        StockMatcherFree(mpm);
        return NULL;
    }
    if (mpm_table[mpm->mpm_type].Prepare(PREPARE_ARGUMENTS(mpm)) != 0)
        FatalError("dmog: Suricata's matcher failed to compile the fast patterns of a frame");
    return mpm;
}

void StockMatcherFree(MpmCtx *mpm) {
    mpm_table[mpm->mpm_type].DestroyCtx(mpm);
    free(mpm);
}
