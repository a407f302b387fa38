// Decides whether a rule whose fast pattern has occurred is worth Snort's evaluation.
#pragma once

#include <detection/pattern_match_data.h>
#include <detection/treenodes.h>
#include <protocols/packet.h>

#include "library.h"

namespace dmog {

// The bytes of one search, and how they relate to those that rules will be evaluated on.
class Searched {
public:
    enum class Kind {
        // Rules see other bytes, or see these differently.
        other,
        whole,
        // A rule that fails at the end may resume in a later PDU.
        open_ended,
    };

    Searched(snort::Packet* packet, const uint8_t* data, unsigned len, bool may_be_decoded)
        : packet(packet), data(data), len(len), may_be_decoded(may_be_decoded) {}

    // For a rule that selects its buffer with this option, or with none.
    Kind kind(snort::IpsOption* buffer);

    snort::Packet* const packet;
    const uint8_t* const data;
    const unsigned len;

private:
    Kind look_up(snort::IpsOption* buffer) const;

    // Another rule's `base64_decode` may replace `pkt_data` before these rules are evaluated.
    const bool may_be_decoded;
    // The rules of one search nearly always share their buffer's option.
    bool asked = false;
    const snort::IpsOption* last_buffer = nullptr;
    Kind last_kind = Kind::other;
};

// The contents of one rule in the buffer of its fast pattern.
class GapFilter {
public:
    // Null if the rule has nothing by which it may be dropped. Throws if the library fails.
    static std::unique_ptr<GapFilter> of(const OptTreeNode& rule, const PatternMatchData& pattern,
                                         dmog_scratch* scratch);

    bool rules_out(Searched& searched, dmog_scratch* scratch) const;

private:
    Contents contents;
    snort::IpsOption* buffer = nullptr;
    // An earlier part of the rule may be suspended, and this one then sees a later PDU.
    bool may_be_postponed = false;
};

}  // namespace dmog
