// The files in iw/ are what iw 5.19 printed for mac80211_hwsim on Linux 6.1, the cards' descriptions cut short:
// `its` with the module's test domain, and `stock` without it.
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, it } from 'vitest';
import { checkCard } from '../../src/doctor/card.ts';

const output = (name) => readFileSync(join(import.meta.dirname, 'iw', `${name}.txt`), 'utf8');
const GOOD = { dev: output('dev-ocb'), phy: output('phy-its'), reg: output('reg-its') };
const STOCK = { dev: output('dev-stock'), phy: output('phy-stock'), reg: output('reg-stock') };
const BOTH = { capture: 'mon0', transmit: 'wlan0' };

const check = (texts, names = BOTH, kernel = undefined) =>
  checkCard(names, ([first]) => texts[first.replace(/#\d+$/, '')] ?? null, kernel);
const complaints = (findings) =>
  findings
    .filter(({ status }) => status !== 'ok')
    .map(({ status, detail, remedy }) => `${status}: ${detail} -> ${remedy}`);

describe('the card', () => {
  it.each([
    ['a set-up radio', GOOD, BOTH],
    ['a monitor beside an OCB interface that is not named', GOOD, { capture: 'mon1' }],
    ['the decimals of later versions of iw', { ...GOOD, phy: GOOD.phy.replaceAll(' MHz', '.0 MHz') }, BOTH],
  ])('passes %s', (_, texts, names) => {
    expect(check(texts, names).map(({ check, status }) => [check, status])).toEqual([
      ['OCB mode', 'ok'],
      ['channel', 'ok'],
      ['regulatory', 'ok'],
    ]);
  });

  it('names all that a stock card lacks', () => {
    expect(complaints(check(STOCK, { transmit: 'wlan0' }))).toEqual([
      expect.stringMatching(/^fail: wlan0 is in managed mode.*peerfix-ocb/),
      expect.stringMatching(/^fail: wlan0 has joined no channel/),
      expect.stringMatching(/^fail: domain 00 does not cover 5900 MHz.*regulatory database/),
    ]);
  });

  it('says when the chip cannot do 802.11p', () => {
    const phy = STOCK.phy.replace(/.*outside context.*\n/, '');
    expect(complaints(check({ ...STOCK, phy }, { transmit: 'wlan0' }))[0]).toMatch(/^fail: .*no OCB mode.*ath9k/);
  });

  it.each([
    [
      'an unpatched driver',
      { phy: GOOD.phy.replace(/.* 5(8[5-9]|9\d)\d MHz.*\n/g, '') },
      /^fail: .*no channel at 5900.*patch/,
    ],
    ['a driver with stricter rules', { phy: STOCK.phy }, /^fail: domain 99 covers 5900 MHz, but.*built-in/],
    ['a listen-only channel', { phy: GOOD.phy.replaceAll('dBm)', 'dBm) (no IR)') }, /^fail: .*no transmitting/],
    [
      'a channel that was left',
      { dev: GOOD.dev.replace(/.*channel 180.*\n/g, '') },
      /^fail: wlan0 has joined no channel/,
    ],
    ['a wrong width', { dev: GOOD.dev.replaceAll('10 MHz', '5 MHz') }, /^warn: .*5 MHz wide/],
    ['a kernel without Wi-Fi', { dev: null }, /^warn: iw does not know mon0 or wlan0/],
  ])('finds %s', (_, change, message) => {
    expect(complaints(check({ ...GOOD, ...change }))).toEqual([expect.stringMatching(message)]);
  });

  it.each([
    ['6.12.48+deb13-amd64', 'ath9k', []],
    ['7.1.9', null, []],
    ['6.1.0-59-arm64', 'ath9k_htc', [/ath9k_htc, has OCB mode but no 10 MHz.*use an ath9k card/]],
    ['7.2-rc1', 'ath9k', [/Linux 7.2-rc1 has no 10 MHz.*earlier kernel/]],
    ['8.0.0', 'ath9k_htc', [/Linux 8.0.0/, /ath9k_htc/]],
  ])('knows whether Linux %s with %s has 10 MHz channels, unless the card is on one', (release, driver, messages) => {
    const width = (texts) =>
      complaints(
        check(texts, { transmit: 'wlan0' }, { release, driverOf: () => driver }).filter(
          (finding) => finding.check === '10 MHz',
        ),
      );
    expect(width(STOCK)).toEqual(messages.map((message) => expect.stringMatching(message)));
    expect(width(GOOD)).toEqual([]);
  });

  it('notices interfaces on different cards', () => {
    expect(complaints(check(GOOD, { ...BOTH, capture: 'mon1' }))).toEqual([expect.stringContaining('different cards')]);
  });
});
