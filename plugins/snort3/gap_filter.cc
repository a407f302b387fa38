#include "gap_filter.h"

#include <detection/ips_context.h>
#include <framework/cursor.h>
#include <main/thread.h>

#include <algorithm>
#include <vector>

#include "options.h"

namespace dmog {
namespace {

struct Step {
    snort::IpsOption* option;
    Role role;
    // Snort leaves this content to the search, so it moves no cursor.
    bool removed;

    bool is_buffer() const { return option->is_buffer_setter(); }
    const PatternMatchData* content() const {
        return role == Role::content ? option->get_pattern(0) : nullptr;
    }
};

std::vector<Step> steps_of(const OptTreeNode& rule) {
    std::vector<Step> steps;
    for (const OptFpList* it = rule.opt_func; it != nullptr; it = it->next)
        if (it->ips_opt)
            steps.push_back({it->ips_opt, role_of(*it->ips_opt), it == rule.normal_fp_only});
    return steps;
}

// What the options before some point leave behind.
struct Past {
    Role buffer = Role::continuing_buffer;
    bool may_be_suspended = false;
    bool has_variables = false;

    void pass(const Step& step) {
        if (step.is_buffer())
            buffer = step.role;
        else if (step.role != Role::test && !step.removed && buffer != Role::whole_buffer)
            may_be_suspended = true;
        has_variables |= step.role == Role::sets_variable;
    }
};

void add_content(dmog_contents* contents, const PatternMatchData& content, bool has_variables) {
    const auto* bytes = reinterpret_cast<const uint8_t*>(content.pattern_buf);
    const uint32_t caseless = content.is_no_case() ? DMOG_CONTENT_CASELESS : 0;
    if (has_variables) {
        // A bound that is a variable reads as 0, so any window may be another.
        check(dmog_contents_lose_cursor(contents));
        check(dmog_contents_add(contents, 0, 0, bytes, content.pattern_size, caseless));
    } else {
        const uint32_t relative = content.is_relative() ? DMOG_CONTENT_RELATIVE : 0;
        check(dmog_contents_add(contents, content.offset, content.depth, bytes,
                                content.pattern_size, caseless | relative));
    }
}

}  // namespace

std::unique_ptr<GapFilter> GapFilter::of(const OptTreeNode& rule, const PatternMatchData& pattern,
                                         dmog_scratch* scratch) {
    // An `ip` rule is evaluated on each IP layer's payload.
    if (pattern.is_negated() || rule.snort_protocol_id == SNORT_PROTO_IP) return nullptr;
    const std::vector<Step> steps = steps_of(rule);
    auto first = std::find_if(steps.begin(), steps.end(),
                              [&](const Step& step) { return step.content() == &pattern; });
    if (first == steps.end()) return nullptr;
    while (first != steps.begin() && !first[-1].is_buffer()) --first;

    Past past;
    for (auto step = steps.begin(); step != first; ++step) {
        if (step->role == Role::unknown) return nullptr;
        past.pass(*step);
    }
    auto filter = std::make_unique<GapFilter>();
    filter->buffer = first == steps.begin() ? nullptr : first[-1].option;
    filter->may_be_postponed = past.may_be_suspended;
    // A part of a buffer, such as one header, is evaluated where the whole is searched.
    if (past.buffer == Role::other_buffer ||
        (filter->buffer && filter->buffer->get_cursor_type() == snort::CAT_SET_SUB_SECTION))
        return nullptr;

    filter->contents = make<Contents>(dmog_contents_new, DMOG_DIALECT_SNORT3);
    dmog_contents* contents = filter->contents.get();
    bool has_content = false;
    for (auto step = first; step != steps.end(); ++step) {
        if (step->is_buffer() || step->role == Role::unknown) break;
        past.pass(*step);
        if (const PatternMatchData* content = step->content()) {
            if (step->removed || content->is_negated()) continue;
            add_content(contents, *content, past.has_variables);
            has_content = true;
        } else if (step->role != Role::test) {
            check(dmog_contents_lose_cursor(contents));
        }
    }
    if (!has_content) return nullptr;
    // The first test compiles.
    uint32_t verdict;
    check(dmog_contents_test(contents, scratch, nullptr, 0, 0, &verdict));
    return filter;
}

bool GapFilter::rules_out(Searched& searched, dmog_scratch* scratch) const {
    const Searched::Kind kind = searched.kind(buffer);
    if (kind == Searched::Kind::other) return false;
    if (may_be_postponed && searched.packet->has_paf_payload()) return false;
    const uint32_t flags = kind == Searched::Kind::open_ended ? DMOG_UNKNOWN_END : 0;
    uint32_t verdict;
    return dmog_contents_test(contents.get(), scratch, searched.data, searched.len, flags,
                              &verdict) == DMOG_OK &&
           verdict == DMOG_VERDICT_NO_MATCH;
}

Searched::Kind Searched::kind(snort::IpsOption* buffer) {
    if (!asked || buffer != last_buffer) last_kind = look_up(buffer);
    asked = true;
    last_buffer = buffer;
    return last_kind;
}

Searched::Kind Searched::look_up(snort::IpsOption* buffer) const {
    // An offload thread may not evaluate options. In a tunnel, rules are evaluated on other layers
    // too. Past a file's first chunk, `offset` counts from the start of the file.
    if (!snort::is_packet_thread() || packet->is_udp_tunneled() ||
        (packet->packet_flags & PKT_IP_RULE) || packet->context->file_pos != 0)
        return Kind::other;
    Cursor cursor(packet);
    if (buffer && buffer->eval(cursor, packet) != snort::IpsOption::MATCH) return Kind::other;
    if (cursor.buffer() != data || cursor.size() != len || cursor.get_pos() != 0)
        return Kind::other;
    if (may_be_decoded && (cursor.is("pkt_data") || cursor.is("alt_data"))) return Kind::other;
    cursor.set_pos(len);
    return cursor.awaiting_data() && packet->has_paf_payload() ? Kind::open_ended : Kind::whole;
}

}  // namespace dmog
