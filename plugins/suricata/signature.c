/* Turns one parsed rule into what a buffer must hold for it to be a candidate. */
#include "plugin.h"

#define RELATIVE (DETECT_CONTENT_DISTANCE | DETECT_CONTENT_WITHIN)
#define VARIABLE_WINDOW                                                                   \
    (DETECT_CONTENT_OFFSET_VAR | DETECT_CONTENT_DEPTH_VAR | DETECT_CONTENT_DISTANCE_VAR | \
     DETECT_CONTENT_WITHIN_VAR)

static bool KeepsCursor(const SigMatch *option) {
    return option->type == DETECT_CONTENT /* negated */ || option->type == DETECT_ISDATAAT ||
           option->type == DETECT_BYTETEST || option->type == DETECT_BSIZE ||
           option->type == DETECT_URILEN;
}

/* Nothing after base64_decode is evaluated on the buffer that it decodes. */
static bool IsEvaluated(const SigMatch *option) {
    return option != NULL && option->type != DETECT_BASE64_DECODE;
}

bool PatternBelongsToRule(const FastPattern *pattern) {
    const SignatureInitData *data = pattern->rule->init_data;
    if (data == NULL || data->mpm_sm == NULL || data->mpm_sm->type != DETECT_CONTENT) return false;
    const DetectContentData *content = ContentOf(data->mpm_sm);
    const uintptr_t at = (uintptr_t)pattern->bytes - (uintptr_t)content->content;
    return at < content->content_len && at + pattern->len <= content->content_len;
}

bool SaysMoreThanPattern(const Signature *rule) {
    const uint32_t beyond_pattern = DETECT_CONTENT_FAST_PATTERN_CHOP | DETECT_CONTENT_ENDS_WITH;
    for (const SigMatch *option = ListOfFastPattern(rule); IsEvaluated(option);
         option = option->next) {
        if (IsPositiveContent(option) &&
            (option != rule->init_data->mpm_sm || (ContentOf(option)->flags & beyond_pattern)))
            return true;
    }
    return false;
}

static void AddContent(dmog_contents *contents, const DetectContentData *content) {
    uint32_t flags = (content->flags & DETECT_CONTENT_NOCASE ? DMOG_CONTENT_CASELESS : 0) |
                     (content->flags & DETECT_CONTENT_ENDS_WITH ? DMOG_CONTENT_ENDS_BUFFER : 0);
    int32_t skip = 0, size = 0;
    if (content->flags & VARIABLE_WINDOW) {
        /* The fields hold the numbers of variables. */
    } else if (content->flags & RELATIVE) {
        /* Its offset and depth are only what Suricata derived from these. */
        flags |= DMOG_CONTENT_RELATIVE;
        skip = content->distance;
        size = content->flags & DETECT_CONTENT_WITHIN ? content->within : 0;
    } else {
        skip = content->offset;
        size = content->depth - content->offset;
    }
    OR_DIE(dmog_contents_add(contents, skip, size > 0 ? (uint32_t)size : 0, content->content,
                             content->content_len, flags));
}

/* Gives whether the contents ask for all that the fast pattern does. */
static bool AddContents(dmog_contents *contents, const FastPattern *pattern) {
    bool implied = false;
    for (const SigMatch *option = ListOfFastPattern(pattern->rule); IsEvaluated(option);
         option = option->next) {
        if (IsPositiveContent(option))
            AddContent(contents, ContentOf(option));
        else if (!KeepsCursor(option))
            OR_DIE(dmog_contents_lose_cursor(contents));

        if (option == pattern->rule->init_data->mpm_sm)
            implied = (pattern->offset == 0 && pattern->depth == 0) ||
                      !(ContentOf(option)->flags & (RELATIVE | VARIABLE_WINDOW));
    }
    return implied;
}

/* Suricata's matchers read `depth` too widely, each in its own way, and a rule that is inspected on
 * other bytes can alert for that alone. This is the reading of the one that the plugin replaces:
 * `hs` counts the depth from the offset, and `ac` lets a pattern end one byte past it. */
uint32_t WindowSize(const FastPattern *pattern) {
    if (pattern->depth == 0 || mpm_default_matcher == MPM_HS) return pattern->depth;
    return (uint32_t)MAX(pattern->depth + 1 - pattern->offset, 1);
}

static void AddFastPattern(dmog_contents *contents, const FastPattern *pattern) {
    const uint32_t size = WindowSize(pattern);
    OR_DIE(dmog_contents_add(contents, pattern->offset, size, pattern->bytes, pattern->len,
                             pattern->caseless ? DMOG_CONTENT_CASELESS : 0));
}

dmog_signature *SignatureOf(const FastPattern *pattern, bool gap_filter) {
    dmog_contents *contents;
    dmog_signature *signature;
    OR_DIE(dmog_contents_new(DMOG_DIALECT_SURICATA, &contents));
    if (!gap_filter || !AddContents(contents, pattern)) AddFastPattern(contents, pattern);
    OR_DIE(dmog_signature_new(&signature));
    OR_DIE(dmog_signature_add_contents(signature, contents));
    dmog_contents_free(contents);
    return signature;
}
