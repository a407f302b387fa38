//! The packets and the HTTP messages of some captures, all in memory, as `dmog scan` decodes them.

use std::collections::HashMap;
use std::path::PathBuf;

use dmog::{Buffer, BufferId, Direction, Transform};

use crate::application::{Conversation, Message};
use crate::capture::{Decoder, Event, Packet, Reader, Reassembler, Trouble, Troubles};
use crate::common::Failure;
use crate::host::Host;

/// The payload of a TCP or UDP packet. The side that sent its flow's first packet is the client.
pub struct Payload {
    pub protocol: u8,
    pub ports: [u16; 2],
    pub direction: Direction,
    pub data: Vec<u8>,
}

/// One value of a request's or a response's buffer. It is empty if the message lacks the buffer.
pub struct Value {
    pub buffer: BufferId,
    pub is_keyed: bool,
    pub is_body: bool,
    pub data: Vec<u8>,
}

#[derive(Default)]
pub struct Traffic {
    pub packets: Vec<Payload>,
    pub messages: Vec<Vec<Value>>,
}

/// The buffers to take from each message, with their transforms.
pub type Wanted<'a> = [(&'a Buffer, Vec<Transform>)];

struct Flow {
    client: usize,
    sides: [Reassembler; 2],
    conversation: Conversation,
}

impl Traffic {
    pub fn read(paths: &[PathBuf], wanted: &Wanted<'_>) -> Result<Traffic, Failure> {
        let mut traffic = Traffic::default();
        for path in paths {
            let fault = |cause: String| Failure::Error(format!("{}: {cause}", path.display()));
            let file = std::fs::read(path).map_err(|error| fault(error.to_string()))?;
            traffic.add_capture(&file, wanted).map_err(fault)?;
        }
        Ok(traffic)
    }

    fn add_capture(&mut self, file: &[u8], wanted: &Wanted<'_>) -> Result<(), String> {
        let Traffic { packets, messages } = self;
        let mut keep = |_, message: Result<Message<'_>, Trouble>| {
            if let Ok(message @ Message::Http(_)) = message {
                messages.push(values(message, wanted));
            }
        };
        let (mut indexes, mut flows) = (HashMap::new(), Vec::new());
        let mut add = |packet: &Packet<'_>, _: &mut Troubles| {
            let ((route, side), protocol) = (packet.route.flow(), packet.route.protocol.0);
            let (Some(ports), 6 | 17) = (packet.route.ports, protocol) else { return };
            let index = *indexes.entry(route).or_insert_with(|| {
                let conversation = Conversation::new(route.ports.unwrap_or(ports));
                flows.push(Flow { client: side, sides: Default::default(), conversation });
                flows.len() - 1
            });
            let Flow { client, sides, conversation } = &mut flows[index];
            let direction = if side == *client { Direction::ToServer } else { Direction::ToClient };
            if !packet.payload.is_empty() {
                packets.push(Payload { protocol, ports, direction, data: packet.payload.into() });
            }
            let Some(tcp) = &packet.tcp else { return };
            // A later connection on the same ports is a flow of its own.
            if tcp.syn && sides[side].synchronise(tcp.first) {
                indexes.remove(&route);
                return;
            }
            sides[side].push(tcp, packet.payload, packet.number, &mut |_, event| {
                if let Event::Data(offset, data) = event {
                    conversation.feed(side, offset, data, &mut keep);
                }
            });
        };
        let (mut reader, mut decoder) = (Reader::new(file), Decoder::default());
        while let Some(frame) = reader.next_frame().map_err(|error| error.to_string())? {
            decoder.decode(&frame, &mut add);
        }
        decoder.finish(&mut add);
        flows.iter_mut().for_each(|flow| flow.conversation.finish(&mut keep));
        Ok(())
    }
}

fn values(message: Message<'_>, wanted: &Wanted<'_>) -> Vec<Value> {
    let mut all = Vec::new();
    for (buffer, transforms) in wanted {
        let Some(mut values) = message.values(Host::Suricata, buffer.base()) else { continue };
        if values.is_empty() {
            values.push(Default::default());
        }
        let is_body = matches!(buffer.base(), "file.data" | "http.request_body");
        for mut data in values.into_iter().map(Vec::from) {
            transforms.iter().for_each(|transform| transform.apply(&mut data));
            all.push(Value { buffer: buffer.id(), is_keyed: buffer.is_keyed(), is_body, data });
        }
    }
    all
}
