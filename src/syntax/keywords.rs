//! The one table of what each keyword means, and which hosts have it.
//!
//! A keyword's [`Role`] is all that the lowering knows of it, so most new keywords need only a word in
//! the table. One that is missing makes its rule always a candidate.

use std::collections::BTreeMap;
use std::hash::BuildHasher;
use std::sync::LazyLock;

use rustc_hash::FxBuildHasher;

use super::dialect::Hosts;
use crate::util::rows::Rows;

/// A keyword under one spelling.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Keyword {
    /// The first spelling in its row of the table. For a buffer, its canonical name.
    pub(crate) name: &'static str,
    pub(crate) role: Role,
    pub(crate) hosts: Hosts,
}

/// What a keyword does to the matching of the bytes.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Role {
    Message,
    Sid,
    Gid,
    /// No condition at all.
    Metadata,
    Content,
    UriContent,
    /// A content that is given by its hash. The modifiers after it are its own.
    HashedContent,
    Pcre,
    Regex,
    Modifier(Modifier),
    /// Selects a buffer for the options after it.
    Sticky,
    /// In Snort 3 a sticky buffer; in the others it moves the content before it to that buffer.
    BufferModifier,
    Transform,
    IsDataAt,
    /// Bounds the length of the current buffer.
    BufferLength,
    UriLength,
    PacketLength,
    ByteTest,
    ByteJump,
    ByteExtract,
    ByteMath,
    /// Tests the current buffer, and leaves the cursor where it is.
    Inspect,
    /// May leave the cursor anywhere.
    MoveCursor,
    Absent,
    /// The options after it may be skipped, or be evaluated on decoded bytes that no prefilter
    /// sees.
    Decode,
    /// Runs code, which may change the buffer and the cursor.
    Script,
    /// Tests or acts on the packet or the flow.
    Packet,
    /// Tests a field of a protocol. In Suricata that can end a sticky buffer.
    Protocol,
}

/// What changes the content before it.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Modifier {
    Nocase,
    Offset,
    Depth,
    Distance,
    Within,
    StartsWith,
    EndsWith,
    FastPattern,
    RawBytes,
}

/// The canonical name of the default buffer.
pub(crate) const PAYLOAD: &str = "payload";

const ALL: Hosts = Hosts::ALL;
const SURICATA: Hosts = Hosts::SURICATA;
const SNORT2: Hosts = Hosts::SNORT2;
const SNORT3: Hosts = Hosts::SNORT3;
const CLASSIC: Hosts = Hosts::CLASSIC;
const SNORT: Hosts = Hosts::SNORT;
const CURRENT: Hosts = Hosts::CURRENT;

/// Spaces separate the keywords of a row. `a=b=c` are spellings of one keyword, whose name is `a`;
/// in `(a)=b`, that name is no keyword of this row. A buffer marked `*` has several instances in a
/// transaction, and one marked `~` holds stock values, on which a content rejects little.
#[rustfmt::skip]
const TABLE: &[(Role, Hosts, &str)] = &[
    (Role::Message, ALL, "msg"),
    (Role::Sid, ALL, "sid"),
    (Role::Gid, ALL, "gid"),
    (Role::Metadata, ALL, "rev classtype reference priority metadata"),
    (Role::Metadata, CURRENT, "target"),
    (Role::Metadata, SURICATA, "requires prefilter"),
    (Role::Metadata, SNORT, "soid"),
    (Role::Metadata, SNORT3, "service rem enable file_meta"),

    (Role::Content, ALL, "content"),
    (Role::UriContent, CLASSIC, "uricontent"),
    (Role::HashedContent, SNORT2, "protected_content"),
    (Role::Pcre, ALL, "pcre"),
    (Role::Regex, SNORT3, "regex"),
    (Role::Modifier(Modifier::Nocase), CLASSIC, "nocase"),
    (Role::Modifier(Modifier::Offset), CLASSIC, "offset"),
    (Role::Modifier(Modifier::Depth), CLASSIC, "depth"),
    (Role::Modifier(Modifier::Distance), CLASSIC, "distance"),
    (Role::Modifier(Modifier::Within), CLASSIC, "within"),
    (Role::Modifier(Modifier::FastPattern), CLASSIC, "fast_pattern"),
    (Role::Modifier(Modifier::RawBytes), CLASSIC, "rawbytes"),
    (Role::Modifier(Modifier::StartsWith), SURICATA, "startswith"),
    (Role::Modifier(Modifier::EndsWith), SURICATA, "endswith"),
    (Role::Metadata, SNORT2, "hash length"),

    (Role::IsDataAt, ALL, "isdataat"),
    (Role::BufferLength, SURICATA, "bsize"),
    (Role::BufferLength, SNORT3, "bufferlen"),
    (Role::UriLength, CLASSIC, "urilen"),
    (Role::PacketLength, ALL, "dsize"),
    (Role::ByteTest, ALL, "byte_test"),
    (Role::ByteJump, ALL, "byte_jump"),
    (Role::ByteExtract, ALL, "byte_extract"),
    (Role::ByteMath, ALL, "byte_math"),
    (Role::Inspect, SURICATA, "dataset datarep entropy"),
    (Role::MoveCursor, SNORT, "sd_pattern"),
    (Role::MoveCursor, SNORT3, "ber_data ber_skip md5 sha256 sha512"),
    (Role::Absent, SURICATA, "absent"),
    (Role::Decode, ALL, "base64_decode base64_data"),
    (Role::Script, SURICATA, "lua luajit"),
    (Role::Script, SNORT3, "so"),

    (Role::BufferModifier, ALL,
        "(http.uri)=http_uri (http.uri.raw)=http_raw_uri (http.header)=http_header \
         (http.header.raw)=http_raw_header (http.method)=http_method (http.cookie)=http_cookie \
         (http.stat_code)=http_stat_code (http.stat_msg)=http_stat_msg \
         (http.request_body)=http_client_body"),
    (Role::BufferModifier, SURICATA,
        "(http.user_agent)=http_user_agent (http.host)=http_host (http.host.raw)=http_raw_host \
         (file.data)=http_server_body"),
    (Role::BufferModifier, SNORT, "http_raw_cookie"),
    (Role::Sticky, ALL,
        "(payload)=pkt_data (file.data)=file_data (dcerpc.stub_data)=dce_stub_data \
         (dnp3.data)=dnp3_data"),
    (Role::Sticky, SNORT, "sip_header sip_body modbus_data gtp_info"),
    (Role::Sticky, SNORT3,
        "raw_data js_data vba_data http_decoded_uri http_trailer http_raw_trailer http_version~ \
         http_raw_request http_raw_status~ http_raw_body http_true_ip http_param* \
         http2_frame_header http2_frame_data http2_decoded_header mms_data s7commplus_content \
         socks_remote_address"),
    (Role::Sticky, SURICATA,
        "http.uri=http.uri.normalized http.uri.raw http.header http.header.raw http.method~ \
         http.cookie http.user_agent http.host http.host.raw http.stat_code~ http.stat_msg~ \
         http.request_body file.data*=http.response_body http.accept~=http_accept \
         http.accept_enc~=http_accept_enc http.accept_lang~=http_accept_lang \
         http.connection~=http_connection http.content_len=http_content_len \
         http.content_type~=http_content_type http.header_names~=http_header_names \
         http.protocol~=http_protocol http.referer=http_referer \
         http.request_line=http_request_line http.response_line~=http_response_line \
         http.start=http_start http.location http.server http.request_header* \
         http.response_header* http2.header_name* \
         file.name* file.magic* frame* ip.src ip.dst ipv4.hdr ipv6.hdr tcp.hdr udp.hdr \
         icmpv4.hdr icmpv6.hdr \
         dns.query*=dns_query dns.query.name* dns.answer.name* dns.queries.rrname* \
         dns.answers.rrname* dns.additionals.rrname* dns.authorities.rrname* \
         dns.response.rrname* mdns.queries.rrname* mdns.answers.rrname* \
         mdns.additionals.rrname* mdns.authorities.rrname* mdns.response.rrname* \
         tls.sni=tls_sni tls.cert_subject=tls_cert_subject tls.cert_issuer=tls_cert_issuer \
         tls.cert_serial=tls_cert_serial tls.cert_fingerprint=tls_cert_fingerprint tls.certs* \
         tls.alpn*~ tls.subjectaltname* tls.random tls.random_time tls.random_bytes \
         ja3.hash=ja3_hash ja3.string=ja3_string ja4.hash=ja4_hash ja3s.hash ja3s.string \
         quic.sni quic.ua quic.version~ quic.cyu.hash* quic.cyu.string* \
         ssh.proto~=ssh_proto ssh.software=ssh_software ssh.hassh=ssh-hassh \
         ssh.hassh.string=ssh-hassh-string ssh.hassh.server=ssh-hassh-server \
         ssh.hassh.server.string=ssh-hassh-server-string \
         smb.named_pipe=smb_named_pipe smb.share=smb_share smb.ntlmssp_user smb.ntlmssp_domain \
         krb5.cname*=krb5_cname krb5.sname*=krb5_sname dcerpc.stub_data ldap.request.dn \
         ldap.request.attribute_type* ldap.responses.dn* ldap.responses.message* \
         ldap.responses.attribute_type* \
         smtp.helo smtp.mail_from smtp.rcpt_to* email.from email.to email.cc email.subject \
         email.date email.message_id email.x_mailer email.url* email.received* ftp.command~ \
         ftp.command_data ftp.reply* ftp.completion_code*~ \
         sip.method~ sip.uri sip.protocol~ sip.stat_code~ sip.stat_msg~ sip.request_line \
         sip.response_line sip.from* sip.to* sip.via* sip.user_agent* sip.content_type*~ \
         sip.content_length* sdp.session_name sdp.session_info sdp.origin sdp.uri sdp.email \
         sdp.phone_number sdp.connection_data sdp.bandwidth* sdp.time* sdp.repeat_time* \
         sdp.timezone sdp.encryption_key sdp.attribute* sdp.media.media* sdp.media.media_info* \
         sdp.media.connection_data* sdp.media.encryption_key* \
         mqtt.connect.clientid mqtt.connect.username mqtt.connect.password \
         mqtt.connect.willtopic mqtt.connect.willmessage mqtt.connect.protocol_string~ \
         mqtt.publish.topic mqtt.publish.message mqtt.subscribe.topic* mqtt.unsubscribe.topic* \
         ike.init_spi ike.resp_spi ike.vendor* ike.key_exchange_payload ike.nonce_payload \
         snmp.community snmp.usm enip.product_name enip.service_name dnp3.data \
         ntp.reference_id pgsql.query rfb.name websocket.payload template.buffer"),
    (Role::Transform, SURICATA,
        "compress_whitespace domain dotprefix from_base64 gunzip header_lowercase luaxform \
         pcrexform strip_pseudo_headers strip_whitespace tld to_lowercase to_md5 to_sha1 \
         to_sha256 to_uppercase url_decode xor zlib_deflate"),

    (Role::Packet, ALL,
        "flow flowbits detection_filter tag flags ack seq window ttl tos id ip_proto ipopts \
         fragbits fragoffset itype icode icmp_id icmp_seq rpc stream_size replace"),
    (Role::Packet, CLASSIC, "threshold sameip asn1"),
    (Role::Packet, SURICATA,
        "alert noalert bypass config xbits hostbits flowint flowvar pktvar geoip iprep l3_proto \
         nfq_set_mark tcp.flags tcp.ack tcp.seq tcp.window tcp.mss tcp.wscale icmpv6.mtu \
         vlan.id vlan.layers flow.age flow.pkts flow.pkts_toclient flow.pkts_toserver \
         flow.bytes flow.bytes_toclient flow.bytes_toserver ipv4-csum tcpv4-csum tcpv6-csum \
         udpv4-csum udpv6-csum icmpv4-csum icmpv6-csum decode-event engine-event stream-event \
         app-layer-protocol"),
    (Role::Packet, SNORT, "stream_reassemble cvs file_type"),
    (Role::Packet, SNORT2,
        "logto session resp react activates activated_by count appid file_group"),
    (Role::Packet, SNORT3, "appids"),

    (Role::Protocol, ALL,
        "dce_iface dce_opnum ssl_state ssl_version dnp3_func dnp3_ind dnp3_obj cip_service \
         enip_command"),
    (Role::Protocol, CLASSIC, "ftpbounce"),
    (Role::Protocol, SNORT,
        "sip_method sip_stat_code gtp_type gtp_version modbus_func modbus_unit cip_attribute \
         cip_class cip_conn_path_class cip_instance cip_req cip_rsp cip_status enip_req enip_rsp \
         s7commplus_func s7commplus_opcode"),
    (Role::Protocol, SNORT2, "http_encode"),
    (Role::Protocol, SNORT3,
        "http_header_test http_trailer_test http_max_header_line http_max_trailer_line \
         http_num_cookies http_num_headers http_num_trailers http_version_match \
         iec104_apci_type iec104_asdu_func mms_func opcua_msg_service opcua_msg_type \
         opcua_node_id opcua_node_namespace_index socks_address_type socks_command \
         socks_remote_port socks_state socks_version"),
    (Role::Protocol, SURICATA,
        "app-layer-event app-layer-state dcerpc.iface dcerpc.opnum dhcp.leasetime \
         dhcp.rebinding_time dhcp.renewal_time dnp3.func dnp3.ind dnp3.obj dns.opcode dns.rcode \
         dns.rrtype enip.capabilities enip.cip_attribute enip.cip_class enip.cip_extendedstatus \
         enip.cip_instance enip.cip_status enip.device_type enip.identity_status \
         enip.product_code enip.protocol_version enip.revision enip.serial enip.state \
         enip.status enip.vendor_id fileext filemagic filemd5 filename filesha1 filesha256 \
         filesize filestore ftp.dynamic_port ftp.mode ftp.reply_received ftpdata_command \
         http2.errorcode http2.frametype http2.priority http2.settings http2.size_update \
         http2.window ike.chosen_sa_attribute ike.exchtype ike.key_exchange_payload_length \
         ike.nonce_payload_length krb5.ticket_encryption krb5_err_code krb5_msg_type \
         ldap.request.operation ldap.responses.count ldap.responses.operation \
         ldap.responses.result_code modbus mqtt.connack.session_present mqtt.connect.flags \
         mqtt.flags mqtt.protocol_version mqtt.qos mqtt.reason_code mqtt.type nfs.version \
         nfs_procedure nfs_version ntp.mode ntp.stratum ntp.version rfb.secresult rfb.sectype \
         smb.version snmp.pdu_type snmp.trap_type snmp.version ssh.protoversion \
         ssh.softwareversion template template2 tls.cert_chain_len tls.fingerprint tls.issuerdn \
         tls.store tls.subject tls.version tls_cert_expired tls_cert_notafter \
         tls_cert_notbefore tls_cert_valid tls_store websocket.flags websocket.mask \
         websocket.opcode"),
];

/// What the table's marks say of a buffer.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Traits {
    pub(crate) several_instances: bool,
    pub(crate) stock_values: bool,
}

/// Finds keywords by spelling. It avoids `HashMap`, which keeps only an interior pointer: valgrind
/// would report a static one as a possible leak in every user's program.
struct KeywordIndex {
    buckets: Rows<(&'static [u8], Keyword)>,
    marked: BTreeMap<&'static str, Traits>,
}

const BUCKETS: usize = 1024;

fn bucket(spelling: &[u8]) -> u32 {
    FxBuildHasher.hash_one(spelling) as u32 % BUCKETS as u32
}

static INDEX: LazyLock<KeywordIndex> = LazyLock::new(|| {
    let (mut keywords, mut marked) = (BTreeMap::new(), BTreeMap::new());
    for &(role, hosts, words) in TABLE {
        for word in words.split_ascii_whitespace() {
            let mut spellings = word.split('=');
            let first = spellings.next().unwrap_or(word);
            let name = first.trim_matches(['(', ')', '*', '~']);
            if first.ends_with(['*', '~']) {
                let several_instances = first.contains('*');
                let traits = Traits { several_instances, stock_values: first.contains('~') };
                marked.insert(name, traits);
            }
            for spelling in spellings.chain((!first.starts_with('(')).then_some(name)) {
                let known = keywords.insert(spelling.as_bytes(), Keyword { name, role, hosts });
                debug_assert!(known.is_none(), "{spelling} is in the table twice");
            }
        }
    }
    KeywordIndex {
        buckets: Rows::group(BUCKETS, keywords.into_iter().map(|entry| (bucket(entry.0), entry))),
        marked,
    }
});

/// Looks a keyword up. Suricata and Snort 2 ignore its case.
#[inline]
pub(crate) fn find(name: &[u8]) -> Option<&'static Keyword> {
    let exactly = |name: &[u8]| {
        let entries = &LazyLock::force(&INDEX).buckets[bucket(name)];
        entries.iter().find(|(spelling, _)| *spelling == name).map(|(_, keyword)| keyword)
    };
    exactly(name).or_else(|| exactly(&name.to_ascii_lowercase()))
}

/// Every spelling that one of `hosts` has.
pub(crate) fn spellings<'k>(hosts: Hosts) -> impl Iterator<Item = &'k str> {
    let entries = (0..BUCKETS as u32).flat_map(|bucket| &LazyLock::force(&INDEX).buckets[bucket]);
    let known = entries.filter(move |(_, keyword)| hosts.may_be(keyword.hosts));
    known.filter_map(|(spelling, _)| std::str::from_utf8(spelling).ok())
}

/// The traits of the buffer with this canonical name.
pub(crate) fn traits(buffer: &str) -> Traits {
    INDEX.marked.get(buffer).copied().unwrap_or_default()
}
