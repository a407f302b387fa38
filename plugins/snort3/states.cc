#include "states.h"

namespace dmog {

// Breadth first, so that a failure link's target exists before the link is computed.
States::States(const std::vector<std::string>& patterns)
    : nodes(1), labels(1, '\0'), reaches(patterns.size()) {
    // For each node, the patterns that go on from its text.
    struct Below {
        uint32_t first, end, depth;
    };
    std::vector<Below> below{{0, static_cast<uint32_t>(patterns.size()), 0}};
    for (uint32_t node = root; node < nodes.size(); ++node) {
        const auto [first, end, depth] = below[node];
        nodes[node].first_child = nodes.size();
        for (uint32_t from = first, to = first; from < end; from = to) {
            const char byte = patterns[from][depth];
            while (to < end && patterns[to][depth] == byte) ++to;
            const uint32_t child = nodes.size();
            nodes.push_back({0, 0, node == root ? root : step(nodes[node].failure, byte), none});
            labels.push_back(byte);
            nodes[node].child_count++;
            if (node == root) from_root[static_cast<uint8_t>(byte)] = child;

            const bool is_whole = patterns[from].size() == depth + 1;
            below.push_back({from + is_whole, to, depth + 1});
            add_state(child, is_whole ? from : none, depth + 1);
        }
    }
    nodes.shrink_to_fit();
}

void States::add_state(uint32_t node, uint32_t pattern, uint32_t depth) {
    const uint32_t shorter = nodes[nodes[node].failure].state;
    if (pattern == none && shorter == none) return;
    nodes[node].state = states.size();
    states.push_back({pattern, shorter});
    if (pattern != none) reaches[pattern] = {nodes[node].state, depth};
    for (uint32_t state = shorter; state != none; state = states[state].shorter)
        if (states[state].pattern != none) reaches[states[state].pattern] = {none, depth};
}

uint32_t States::after(const uint8_t* data, size_t len) const {
    uint32_t node = root;
    for (size_t at = 0; at < len; ++at) node = step(node, lower(data[at]));
    return nodes[node].state;
}

}  // namespace dmog
