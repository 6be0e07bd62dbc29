// One GeoNetworking packet in every form that the link layers can take.
import { LINK_TYPE } from '../../drivers/driver.ts';
import { encodeCam } from '../../src/wire/cam/encode.ts';
import { bytes, captured, MAC_HEX, sampleCam, singleHop, u16 } from './cams.ts';

export const PACKET = bytes('11 00 05 01', singleHop(encodeCam(sampleCam())));
export const TUNNEL_MAC_HEX = '020000000009';
const u16le = (value) => u16(value).toReversed();

export const udp = (payload) => bytes('b7fd 22f3', u16(8 + payload.length), '0000', payload);
export const ipv4 = (payload, { protocol = '11', fragment = '4000', options = bytes() } = {}) =>
  bytes(
    [0x45 + options.length / 4, 0],
    u16(20 + options.length + payload.length),
    '0001',
    fragment,
    '40',
    protocol,
    '0000 c0000201 c0000202',
    options,
    payload,
  );
export const ipv6 = (payload) =>
  bytes('60000000', u16(payload.length), '11 40', `fd${'00'.repeat(14)}01`.repeat(2), payload);
export const ethernet = (body, macHex = MAC_HEX) => bytes('ffffffffffff', macHex, body);
export const ppi = (linkType, fields, flags = 0) =>
  bytes([0, flags], u16le(8 + fields.length), u16le(linkType), '0000', fields);
export const ppiCommon = (flags = 0) =>
  bytes('0200 1400', Buffer.alloc(8), u16le(flags), '0c00 0c17 4001 0000', [-70, -98]);
export const wlan = (control, rest = '') => bytes(control, '0000 ffffffffffff', MAC_HEX, 'ffffffffffff 0000', rest);
export const cooked = (hardware, body, packetType = 1) =>
  bytes(u16(packetType), u16(hardware), '0006', MAC_HEX, '0000', body);
export const cookedV2 = (hardware, body, packetType = 1) =>
  bytes(body.subarray(0, 2), '0000 00000003', u16(hardware), [packetType, 6], MAC_HEX, '0000', body.subarray(2));

export const DIRECT = bytes('8947', PACKET);
export const SNAP = 'aaaa03 000000';
/** From the EtherType on. */
const BODIES = {
  direct: DIRECT,
  'in a VLAN': bytes('8100 0005', DIRECT),
  'in two VLANs': bytes('88a8 0001 8100 0005', DIRECT),
  'in UDP': bytes('0800', ipv4(udp(PACKET))),
  'in UDP with IP options': bytes('0800', ipv4(udp(PACKET), { options: bytes('01010101') })),
  'in UDP in a VLAN': bytes('8100 0005 0800', ipv4(udp(PACKET))),
  'in UDP over IPv6': bytes('86dd', ipv6(udp(PACKET))),
  'in Ethernet in UDP': bytes('0800', ipv4(udp(ethernet(DIRECT)))),
  'in Ethernet in UDP over IPv6': bytes('86dd', ipv6(udp(ethernet(DIRECT)))),
};
const WLAN_HEADERS = {
  Data: wlan('0800'),
  'QoS Data': wlan('8800', '2000'),
  'HT control': wlan('8880', '2000 00000000'),
  'four addresses': wlan('0803', TUNNEL_MAC_HEX),
  'four addresses and QoS': wlan('8803', `${TUNNEL_MAC_HEX} 2000`),
};
/** Each gives −70 dBm. */
export const RADIOTAP = bytes('0000 0a00 22000000 00', [-70]);
const PADDED_RADIOTAP = {
  padded: bytes('0000 0a00 22000000 20', [-70]),
  'padded, after a timer': bytes('0000 1200 23000000', Buffer.alloc(8), '20', [-70]),
  'padded, after an extended bitmap': bytes('0000 1000 220000a0 20080000 20', [-70, -72, 0]),
};

function* wirelessForms(body) {
  for (const [kind, header] of Object.entries(WLAN_HEADERS)) {
    for (const [llcName, llc] of Object.entries({ SNAP, 'a bare EtherType': '' })) {
      const name = `${kind} with ${llcName}`;
      const frame = bytes(header, llc, body);
      yield [`802.11 ${name}`, LINK_TYPE.ieee80211, frame];
      yield [`PPI, ${name}`, LINK_TYPE.ppi, bytes(ppi(LINK_TYPE.ieee80211, ppiCommon(1)), frame, 'deadbeef')];
      yield [`radiotap, ${name}`, LINK_TYPE.radiotap, bytes(RADIOTAP, frame)];
      yield [`cooked radiotap, ${name}`, LINK_TYPE.linuxCooked, cooked(803, bytes('0004', RADIOTAP, frame))];
      for (const [padding, radiotap] of Object.entries(PADDED_RADIOTAP)) {
        const padded = bytes(radiotap, header, Buffer.alloc(-header.length & 3), llc, body);
        yield [`radiotap, ${padding}, ${name}`, LINK_TYPE.radiotap, padded];
      }
    }
  }
}

function* wiredForms(body) {
  yield ['Ethernet', LINK_TYPE.ethernet, ethernet(body)];
  yield ['cooked', LINK_TYPE.linuxCooked, cooked(1, body)];
  yield ['cooked LLC', LINK_TYPE.linuxCooked, cooked(1, bytes('0004', SNAP, body))];
  yield ['cooked, version 2', LINK_TYPE.linuxCookedV2, cookedV2(1, body)];
  yield ['PPI, Ethernet', LINK_TYPE.ppi, bytes(ppi(LINK_TYPE.ethernet, bytes()), ethernet(body))];
  yield ["Cohda's sent frames", LINK_TYPE.cohdaSent, bytes(Buffer.alloc(16), ethernet(body))];
  yield ["Cohda's received frames", LINK_TYPE.cohdaReceived, bytes(Buffer.alloc(32), ethernet(body), 'deadbeef')];
}

/** Each has a `name` besides what a captured frame has. */
export const LINK_FORMS = Object.entries(BODIES).flatMap(([bodyName, body]) =>
  [...wiredForms(body), ...wirelessForms(body)].map(([name, linkType, frame]) => ({
    name: `${name}, ${bodyName}`,
    ...captured(frame, linkType),
  })),
);
