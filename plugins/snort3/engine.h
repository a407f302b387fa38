// The search engine for one rule group and buffer.
//
// A search finds the fast patterns that occur, keeps those with a rule whose gaps fit, and reports
// the trees of rules that `ac_bnfa` would have reported for them, in its order.
#pragma once

#include <detection/fp_create.h>
#include <framework/counts.h>
#include <framework/mpse.h>

#include "compiler.h"

namespace dmog {

struct Counts {
    PegCount searches;
    PegCount bytes;
    PegCount candidates;
    PegCount dropped;
    PegCount caps_reached;
};

extern THREAD_LOCAL Counts counts;

class Engine final : public snort::Mpse {
public:
    // `compiler` must last until the engine is prepared.
    Engine(const MpseAgent* agent, Compiler& compiler)
        : Mpse("dmog"), agent(agent), compiler(compiler) {}
    Engine(const Engine&) = delete;
    Engine& operator=(const Engine&) = delete;
    ~Engine() override;

    int add_pattern(const uint8_t* bytes, unsigned len, const PatternDescriptor&,
                    void* user) override;
    int prep_patterns(snort::SnortConfig*) override;
    int get_pattern_count() const override { return static_cast<int>(entries.size()); }

    // All the searches of one packet.
    void search(snort::MpseBatch&, MpseType) override;
    int search(const uint8_t* data, int len, MpseMatch, void* context, int* state) override;

private:
    // A fast pattern of one rule.
    struct Entry {
        // In lower case.
        std::string pattern;
        bool negated;
        void* user;
        std::shared_ptr<const GapFilter> filter = nullptr;

        const PMX& source() const { return *static_cast<const PMX*>(user); }
        const OptTreeNode& rule() const {
            return *static_cast<const OptTreeNode*>(source().rule_node.rnRuleData);
        }
    };

    // The rules whose patterns end in one state.
    struct Tree {
        void* first_user = nullptr;
        void* root = nullptr;
        void* negated_list = nullptr;
    };

    void compile(snort::SnortConfig*);
    void build_trees(snort::SnortConfig*);
    bool has_decoder_in(const uint8_t* data, unsigned len) const;
    bool keeps(uint32_t pattern, Searched&) const;
    int report_every_arrival(const uint8_t* data, unsigned len, MpseMatch, void* context) const;
    bool stops_at(Arrival, MpseMatch, void* context) const;

    const MpseAgent* const agent;
    Compiler& compiler;
    // Once prepared, those with equal patterns lie together, in the order added.
    std::vector<Entry> entries;
    // Where each distinct pattern's entries start, and then where the last one's end.
    std::vector<uint32_t> starts;
    std::shared_ptr<const Patterns> patterns;
    // Those of the rules with `base64_decode`, or null.
    std::shared_ptr<const Patterns> decoder_patterns;
    // By state.
    std::vector<Tree> trees;
    // Snort counts every report against this limit, so none may be left out.
    bool has_queue_limit = false;
};

}  // namespace dmog
