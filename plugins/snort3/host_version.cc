// Refuses another Snort as the plugin loads.
//
// Snort's own check covers only its public API, and is silent by default. The plugin also reads
// private structs, which may change in any release.

#include <link.h>

#include <cstdio>
#include <cstdlib>
#include <string_view>

namespace {

const char* volatile const built_for = DMOG_SNORT_VERSION;

// Snort exports no version, but holds it as a string constant of its own.
bool holds_version(std::string_view constants) {
    const std::string_view version = built_for;
    const std::string_view with_nul(version.data(), version.size() + 1);
    for (size_t at = 0; (at = constants.find(with_nul, at + 1)) != std::string_view::npos;) {
        const char before = constants[at - 1];
        if (before != '.' && (before < '0' || before > '9')) return true;
    }
    return false;
}

// The first object is the program, and a result other than 0 ends the walk.
int search_program(dl_phdr_info* program, size_t, void*) {
    for (int index = 0; index < program->dlpi_phnum; ++index) {
        const ElfW(Phdr) & segment = program->dlpi_phdr[index];
        if (segment.p_type != PT_LOAD || (segment.p_flags & (PF_R | PF_W)) != PF_R) continue;
        const auto* start = reinterpret_cast<const char*>(program->dlpi_addr + segment.p_vaddr);
        if (holds_version({start, segment.p_filesz})) return 1;
    }
    return -1;
}

__attribute__((constructor)) void check_host() {
    if (dl_iterate_phdr(search_program, nullptr) == 1) return;
    std::fprintf(stderr,
                 "FATAL: dmog: this plugin was built for Snort %s, and this Snort is another "
                 "version (see `snort -V`). Build it again with `make snort-plugin`.\n",
                 built_for);
    std::fflush(nullptr);
    // Snort is half set up, and its exit handlers expect otherwise.
    std::_Exit(EXIT_FAILURE);
}

}  // namespace
