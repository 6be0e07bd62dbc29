// Hand-made u-blox messages.

export function ubx(type, payload) {
  const body = Buffer.concat([
    Buffer.from([type >> 8, type & 255, payload.length & 255, payload.length >> 8]),
    payload,
  ]);
  let [a, b] = [0, 0];
  for (const byte of body) [a, b] = [(a + byte) & 255, (b + a + byte) & 255];
  return Buffer.concat([Buffer.from([0xb5, 0x62]), body, Buffer.from([a, b])]);
}

const weekMs = (timeMs) => (timeMs + 18_000 - Date.UTC(1980, 0, 6)) % 604_800_000;

export function pvt(timeMs, changes = {}) {
  const usual = {
    valid: 7,
    fixType: 3,
    flags: 1,
    satellites: 11,
    latDeg: 48.1173,
    lonDeg: 11.5166667,
    accuracyMm: 4900,
    headingDeg: 90,
  };
  const fix = { ...usual, nanos: (timeMs % 1000) * 1e6, flags3: 0, length: 92, ...changes };
  const date = new Date(timeMs);
  const payload = Buffer.alloc(fix.length);
  payload.writeUInt32LE(weekMs(timeMs), 0);
  payload.writeUInt16LE(date.getUTCFullYear(), 4);
  payload.set([date.getUTCMonth() + 1, date.getUTCDate(), date.getUTCHours(), date.getUTCMinutes()], 6);
  payload.set([date.getUTCSeconds(), fix.valid], 10);
  payload.set([fix.fixType, fix.flags, 0, fix.satellites], 20);
  const words = { 16: fix.nanos, 24: fix.lonDeg * 1e7, 28: fix.latDeg * 1e7, 32: 448_000, 36: 400_000 };
  for (const [at, value] of Object.entries({
    ...words,
    40: fix.accuracyMm,
    52: 14_000,
    60: 14_000,
    64: fix.headingDeg * 1e5,
  })) {
    payload.writeInt32LE(Math.round(value), Number(at));
  }
  payload[78] = fix.flags3;
  return ubx(0x0107, payload);
}

export function cov(timeMs, [eastEast, eastNorth, northNorth]) {
  const payload = Buffer.alloc(64);
  payload.writeUInt32LE(weekMs(timeMs), 0);
  payload[5] = 1;
  for (const [at, value] of [
    [16, northNorth],
    [20, eastNorth],
    [28, eastEast],
  ])
    payload.writeFloatLE(value, at);
  return ubx(0x0136, payload);
}

/** `samples` are raw values by data type. */
export function esfMeas(tagMs, samples) {
  const words = Object.entries(samples).map(([type, value]) => (type << 24) | (value & 0xffffff));
  return ubx(0x1002, Buffer.from(Int32Array.of(tagMs, words.length << 11, ...words).buffer));
}
