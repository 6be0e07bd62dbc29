// A reference as GPX track points, or as KML's gx:Track.
import sax from 'sax';
import type { Reader } from './rows.ts';
import { TimeReader } from './times.ts';

/** Longer than any time or coordinate. The text of other elements is not kept. */
const MAX_VALUE_CHARACTERS = 200;

export function xmlReader(head: string): Reader | string | null {
  if (!head.trimStart().startsWith('<')) return null;
  return /<(\w+:)?(gpx|kml)[\s>]/.test(head) ? readXml : 'it is XML, but neither GPX nor KML';
}

const localName = (name: string): string => name.slice(name.indexOf(':') + 1);

const readXml: Reader = async (text, rows, nearMs) => {
  const parser = sax.parser(true);
  const times = new TimeReader('utc', nearMs);
  const add = (time = '', lat = '', lon = ''): void =>
    rows.addCells(parser.line + 1, time, times.read(time), lat.trim(), lon.trim());
  let value = '';
  let point: { lat?: string; lon?: string; time?: string } = {};
  // A gx:Track lists its times first, and then its places.
  let whens: string[] = [];
  let coords = 0;

  parser.onopentag = ({ name, attributes }) => {
    value = '';
    if (localName(name) === 'trkpt') point = { lat: attributes.lat as string, lon: attributes.lon as string };
    else if (localName(name) === 'Track') [whens, coords] = [[], 0];
  };
  parser.ontext = (piece) => {
    value = (value + piece.trim()).slice(0, MAX_VALUE_CHARACTERS);
  };
  parser.oncdata = parser.ontext;
  parser.onclosetag = (tag) => {
    const name = localName(tag);
    if (name === 'time') point.time ??= value;
    else if (name === 'trkpt') add(point.time, point.lat, point.lon);
    else if (name === 'when') whens.push(value);
    else if (name === 'coord') {
      const [lon, lat] = value.split(/[\s,]+/);
      add(whens[coords++], lat, lon);
    }
  };
  parser.onerror = ({ message }) => {
    rows.addUnreadable(parser.line + 1, `the XML is damaged (${message.split('\n')[0]})`);
    parser.resume();
  };
  // The parser is not closed: a file that a power cut left without its closing tags is good as far as it goes.
  for await (const piece of text) parser.write(piece);
};
