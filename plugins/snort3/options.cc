#include "options.h"

#include <sstream>
#include <string>
#include <string_view>
#include <unordered_map>

namespace dmog {
namespace {

// Left out on purpose: base64_decode, which changes pkt_data; replace, sd_pattern and so.
constexpr std::pair<Role, const char*> names[] = {
    {Role::test,
     "ack appids bufferlen byte_test cip_attribute cip_class cip_conn_path_class cip_instance "
     "cip_req cip_rsp cip_service cip_status cvs dce_opnum dnp3_func dnp3_ind dnp3_obj dsize "
     "enip_command enip_req enip_rsp file_type flags flow flowbits fragbits fragoffset gtp_type "
     "gtp_version http_header_test http_max_header_line http_max_trailer_line http_num_cookies "
     "http_num_headers http_num_trailers http_trailer_test http_version_match icmp_id icmp_seq "
     "icode id iec104_apci_type iec104_asdu_func ip_proto ipopts isdataat itype mms_func "
     "modbus_func modbus_unit opcua_msg_service opcua_msg_type opcua_node_id "
     "opcua_node_namespace_index rpc s7commplus_func s7commplus_opcode seq sip_method "
     "sip_stat_code socks_address_type socks_command socks_remote_port socks_state socks_version "
     "ssl_state ssl_version stream_size tos ttl window"},
    {Role::content, "content"},
    {Role::moves_cursor, "ber_data ber_skip byte_jump md5 pcre regex sha256 sha512"},
    {Role::sets_variable, "byte_extract byte_math"},
    {Role::whole_buffer,
     "dnp3_data http_client_body http_cookie http_decoded_uri http_header http_method http_param "
     "http_raw_body http_raw_cookie http_raw_header http_raw_request http_raw_status "
     "http_raw_trailer http_raw_uri http_stat_code http_stat_msg http_trailer http_true_ip "
     "http_uri http_version modbus_data s7commplus_content sip_body sip_header vba_data"},
    {Role::continuing_buffer, "file_data js_data pkt_data"},
    {Role::other_buffer,
     "base64_data dce_iface dce_stub_data gtp_info http2_frame_data http2_frame_header mms_data "
     "raw_data"},
};

std::unordered_map<std::string, Role> index_names() {
    std::unordered_map<std::string, Role> roles;
    for (const auto& [role, list] : names) {
        std::istringstream words(list);
        for (std::string word; words >> word;) roles[word] = role;
    }
    return roles;
}

}  // namespace

Role role_of(const snort::IpsOption& option) {
    static const auto roles = index_names();
    const auto found = roles.find(option.get_name());
    if (found == roles.end()) return Role::unknown;
    // The table and the host must agree, or a plugin has taken the name over.
    const Role role = found->second;
    const bool is_buffer =
        role == Role::whole_buffer || role == Role::continuing_buffer || role == Role::other_buffer;
    const bool is_content = option.get_type() == RULE_OPTION_TYPE_CONTENT;
    const bool agree =
        is_buffer == option.is_buffer_setter() && (role != Role::content || is_content);
    return agree ? role : Role::unknown;
}

bool decodes(const OptTreeNode& rule) {
    for (const OptFpList* it = rule.opt_func; it != nullptr; it = it->next)
        if (it->ips_opt && std::string_view(it->ips_opt->get_name()) == "base64_decode")
            return true;
    return false;
}

}  // namespace dmog
