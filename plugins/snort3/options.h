// What each of Snort's rule options does to the cursor.
#pragma once

#include <detection/treenodes.h>
#include <framework/ips_option.h>

namespace dmog {

enum class Role {
    // Reads at most. Flowbits are set only once all else has matched.
    test,
    content,
    moves_cursor,
    // May move the cursor too.
    sets_variable,
    // Selects a buffer in which a rule never continues into a later PDU.
    whole_buffer,
    continuing_buffer,
    // Selects bytes that may not be the searched ones, or that cannot be asked for without effect.
    other_buffer,
    // Has effects, or is not one of Snort's own. Nothing after it may be used to drop a rule.
    unknown,
};

Role role_of(const snort::IpsOption& option);

// Whether the rule has `base64_decode`. In a flow with a service inspector, what that decodes is
// `pkt_data` for every later rule of the packet.
bool decodes(const OptTreeNode& rule);

}  // namespace dmog
