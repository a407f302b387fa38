// The states in which Snort's own engine, `ac_bnfa`, reports matches.
//
// `ac_bnfa` is an Aho-Corasick automaton, and gives Snort one tree of rules for each state in which
// a pattern ends. Which rules share a tree, and the order of the trees, decide which alerts fit
// Snort's queue and who sees a flowbit first. So the plugin builds the same trees, and reports them
// in the same order.
//
// With the patterns `b`, `ab` and `abcd`, there are three such states: `b`, then `ab`, in which `b`
// ends too, and `abcd`. The data `ab b` reaches `ab` and then `b`.
#pragma once

#include <array>
#include <cstdint>
#include <string>
#include <vector>

namespace dmog {

inline char lower(uint8_t byte) {
    return static_cast<char>(byte >= 'A' && byte <= 'Z' ? byte | 0x20 : byte);
}

class States {
public:
    static constexpr uint32_t none = UINT32_MAX;

    struct State {
        // The pattern that is the state's whole text, or none.
        uint32_t pattern;
        // The state of the automaton's failure link, if a pattern ends there, or none. It has a
        // lower number.
        uint32_t shorter;
    };

    // Where a pattern can end.
    struct Reach {
        // None if there are several.
        uint32_t only_state = none;
        // The length of the longest of their texts.
        uint32_t depth = 0;
    };

    // The patterns are in lower case, distinct and sorted.
    explicit States(const std::vector<std::string>& patterns);

    const std::vector<State>& all() const { return states; }
    const Reach& reach(uint32_t pattern) const { return reaches[pattern]; }

    // The state in which `data` ends, or none.
    uint32_t after(const uint8_t* data, size_t len) const;

    // Calls `visit(state, end)` at each byte where a pattern ends.
    template <typename Visit>
    void walk(const uint8_t* data, size_t len, Visit visit) const {
        uint32_t node = root;
        for (size_t at = 0; at < len; ++at) {
            node = step(node, lower(data[at]));
            if (nodes[node].state != none) visit(nodes[node].state, at + 1);
        }
    }

private:
    static constexpr uint32_t root = 0;

    struct Node {
        // A node's children are numbered in a row.
        uint32_t first_child = 0;
        uint32_t child_count = 0;
        uint32_t failure = root;
        uint32_t state = none;
    };

    uint32_t step(uint32_t node, char byte) const {
        for (; node != root; node = nodes[node].failure) {
            const Node& it = nodes[node];
            for (uint32_t child = it.first_child; child < it.first_child + it.child_count; ++child)
                if (labels[child] == byte) return child;
        }
        return from_root[static_cast<uint8_t>(byte)];
    }

    void add_state(uint32_t node, uint32_t pattern, uint32_t depth);

    std::vector<Node> nodes;
    // The byte that leads to each node.
    std::string labels;
    std::array<uint32_t, 256> from_root{};
    std::vector<State> states;
    std::vector<Reach> reaches;
};

}  // namespace dmog
