//! Checks that the header, `flow` and the keywords of a rule all speak of the same traffic: one
//! protocol, one direction, and either packets or what the application layer makes of them.

use super::lists::TestedBuffer;
use crate::syntax::dialect::Hosts;
use crate::syntax::encoding::cited;
use crate::syntax::finding::{Code, Finding};
use crate::syntax::header::Header;
use crate::syntax::keywords::{Keyword, Role};
use crate::syntax::options::RuleOption;
use crate::syntax::refusal::arguments::{Call, TO_CLIENT, TO_SERVER, repeated};
use crate::syntax::refusal::header::PACKET_PROTOCOLS;
use crate::syntax::refusal::{Judgement, is_among, refuse_if};
use crate::syntax::regex::Regex;

/// Prefixes of keywords, and the protocols that have those keywords.
const PROTOCOLS: &[(&str, &str)] = &[
    ("http. http2. uricontent urilen", "http http1 http2 doh2"),
    ("file.data file.name", "http http1 http2 doh2 smtp smb nfs ftp-data"),
    ("dns.", "dns doh2"),
    ("tls. tls_ ssl_", "tls"),
    ("ja3 ja4", "tls quic"),
    ("dcerpc. dce_", "dcerpc smb"),
    ("smtp. email.", "smtp"),
    ("sip. sdp.", "sip"),
    ("ftp. ftpbounce", "ftp"),
    ("dhcp.", "dhcp"),
    ("dnp3", "dnp3"),
    ("enip", "enip"),
    ("ike.", "ike"),
    ("krb5", "krb5"),
    ("ldap.", "ldap"),
    ("mdns.", "mdns"),
    ("mqtt.", "mqtt"),
    ("nfs", "nfs"),
    ("ntp.", "ntp"),
    ("pgsql.", "pgsql"),
    ("quic.", "quic"),
    ("rfb.", "rfb"),
    ("smb.", "smb"),
    ("snmp.", "snmp"),
    ("ssh.", "ssh"),
];

/// Prefixes of the buffers that only a request has, and of those that only a response has.
const REQUEST_BUFFERS: &str = "http.uri http.method http.request_ http.accept http.referer http.user_agent http.host tls.sni \
     ja3. ja4. quic.sni quic.ua smb. smtp. email. sip.method sip.uri sip.request_line ldap.request.";
const RESPONSE_BUFFERS: &str = "http.stat_ http.response_ http.location http.server dns.response. tls.subjectaltname ja3s. \
     ssh.hassh.server krb5. ftp.reply ftp.completion_code sip.stat_ sip.response_line ldap.responses.";

const PACKET_BUFFERS: &str =
    "ip.src ip.dst ipv4.hdr ipv6.hdr tcp.hdr udp.hdr icmpv4.hdr icmpv6.hdr";
const PACKET_KEYWORDS: &str = "dsize flags tcp.flags ttl itype icode seq ack window id tos ipopts fragbits fragoffset icmp_id \
     icmp_seq sameip ip_proto rpc tcp.mss tcp.wscale asn1 icmpv6.mtu vlan.id flow.age";

fn starts_with_any(name: &str, prefixes: &str) -> bool {
    prefixes.split_ascii_whitespace().any(|prefix| name.starts_with(prefix))
}

/// Something that the rule requires of the traffic, as the text that requires it.
type Wording<'a> = Option<&'a [u8]>;

pub(super) struct Traffic<'h, 'a> {
    header: &'h Header,
    /// The header's protocol without its hook, in lower case.
    protocol: String,
    /// The protocols of the first keyword that only some have, and that keyword.
    implied: Option<(&'static str, &'a [u8])>,
    to_server: Wording<'a>,
    to_client: Wording<'a>,
    packets: Wording<'a>,
    stream: Wording<'a>,
    /// A `flow` has asked for more than a direction, after which no other may come.
    has_flow_state: bool,
}

impl<'h, 'a> Traffic<'h, 'a> {
    pub(super) fn new(header: &'h Header) -> Traffic<'h, 'a> {
        let protocol = header.protocol().split(':').next().unwrap_or_default().to_ascii_lowercase();
        Traffic {
            header,
            implied: None,
            to_server: None,
            to_client: None,
            packets: (protocol == "tcp-pkt").then_some(b"tcp-pkt"),
            stream: (protocol == "tcp-stream").then_some(b"tcp-stream"),
            has_flow_state: false,
            protocol,
        }
    }

    pub(super) fn add(
        &mut self,
        option: &RuleOption<'a>,
        keyword: &Keyword,
        call: &Call<'a>,
    ) -> Judgement<'a> {
        let names_application = !is_among(self.protocol.as_bytes(), PACKET_PROTOCOLS);
        match keyword.name {
            "flow" => self.flow(call)?,
            "ip_proto" => {
                refuse_if(!self.protocol.starts_with("ip") && self.protocol != "pkthdr", || {
                    conflict(option.name, self.protocol.as_bytes())
                })?
            }
            "app-layer-protocol" => {
                refuse_if(names_application, || conflict(option.name, self.protocol.as_bytes()))?;
            }
            _ => {}
        }
        if is_among(keyword.name.as_bytes(), PACKET_KEYWORDS) {
            refuse_if(self.stream.is_some(), || {
                conflict(option.name, self.stream.unwrap_or_default())
            })?;
            self.packets = Some(option.name);
        }
        let name = match keyword.role {
            Role::Pcre => {
                Regex::parse(option, Hosts::SURICATA)?.buffers.first().copied().unwrap_or("")
            }
            _ => keyword.name,
        };
        let Some(&(_, protocols)) = PROTOCOLS.iter().find(|it| starts_with_any(name, it.0)) else {
            return Ok(());
        };
        if names_application {
            return refuse_if(!is_among(self.protocol.as_bytes(), protocols), || {
                conflict(option.name, self.protocol.as_bytes())
                    .with_fix(format!("the keyword is for: {protocols}"))
            });
        }
        let (earlier, keyword) = *self.implied.get_or_insert((protocols, option.name));
        // Only a header can name DNS over HTTP/2.
        let is_shared = |it: &str| it != "doh2" && is_among(it.as_bytes(), earlier);
        refuse_if(!protocols.split(' ').any(is_shared), || conflict(option.name, keyword))
    }

    fn flow(&mut self, flow: &Call<'a>) -> Judgement<'a> {
        refuse_if(self.has_flow_state, || repeated(flow.keyword))?;
        self.has_flow_state =
            flow.find("established not_established stateless no_frag only_frag").is_some();
        let named = |names| flow.find(names).map(|it| it.name);
        self.to_server = self.to_server.or(named(TO_SERVER));
        self.to_client = self.to_client.or(named(TO_CLIENT));
        self.packets = self.packets.or(named("no_stream"));
        self.stream = self.stream.or(named("only_stream"));
        let Some(direction) = named(TO_SERVER).or(named(TO_CLIENT)) else { return Ok(()) };
        refuse_if(self.header.direction() == "=>", || conflict(direction, b"=>"))?;
        refuse_if(self.to_server.is_some() && self.to_client.is_some(), || repeated(flow.keyword))
    }

    pub(super) fn finish<'b>(
        mut self,
        buffers: impl Iterator<Item = &'b TestedBuffer<'a>>,
    ) -> Judgement<'a>
    where
        'a: 'b,
    {
        let has_hook = self.header.protocol().contains(':');
        let is_one_way = self.header.direction() != "=>" && !has_hook && self.protocol != "doh2";
        let has_direction = self.to_server.or(self.to_client).is_some();
        for buffer in buffers {
            let (name, at) = (buffer.name, buffer.named_at);
            if let Some(packets) =
                self.packets.filter(|_| !is_among(name.as_bytes(), PACKET_BUFFERS))
            {
                let fix = "a test of one packet cannot be combined with the application layer";
                return Err(conflict(at, packets).with_fix(fix));
            }
            if let Some(response) = self.to_client.filter(|_| self.has_flow_state) {
                refuse_if(name == "file.data" && self.protocol == "smtp", || {
                    conflict(at, response)
                })?;
            }
            if !is_one_way {
                continue;
            }
            refuse_if(
                name == "http.header.raw" && buffer.transforms.is_empty() && !has_direction,
                || {
                    Code::ConflictingOptions
                        .at(at, "the raw headers need a direction")
                        .with_fix("add `flow:to_server;` or `flow:to_client;`")
                },
            )?;
            let (own, opposite) = if name == "dns.query" || starts_with_any(name, REQUEST_BUFFERS) {
                (&mut self.to_server, self.to_client)
            } else if starts_with_any(name, RESPONSE_BUFFERS) {
                (&mut self.to_client, self.to_server)
            } else {
                continue;
            };
            own.get_or_insert(at);
            if let Some(opposite) = opposite {
                return Err(conflict(at, opposite).with_fix("test requests or responses, not both"));
            }
        }
        Ok(())
    }
}

fn conflict<'a>(at: &'a [u8], other: &[u8]) -> Finding<'a> {
    Code::ConflictingOptions.at(at, format!("`{}` does not go with `{}`", cited(at), cited(other)))
}
