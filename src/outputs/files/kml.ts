// The track as KML 2.2: a gx:Track, coloured by mode, for each short stretch. A lost position leaves a gap.
import type { Mode } from '../../runtime/report.ts';
import { isPlaced, type PlacedRecord } from '../position.ts';
import type { TextFormat } from './text-output.ts';

/** A gx:Track lists all its times before its places, so a stretch is held until it ends: 10 s at most. */
const STRETCH_POINTS = 100;

/** Opacity, blue, green, red. */
const COLOURS: Readonly<Record<Exclude<Mode, 'lost'>, string>> = {
  gnss: 'ffb27200',
  cooperative: 'ff739e00',
  'radio-only': 'ff009fe6',
  'dead-reckoning': 'ffa779cc',
  coasting: 'ff005ed5',
};

const STYLES = Object.entries(COLOURS).map(
  ([mode, colour]) =>
    `<Style id="${mode}"><IconStyle><scale>0</scale></IconStyle><LabelStyle><scale>0</scale></LabelStyle><LineStyle><color>${colour}</color><width>4</width></LineStyle></Style>\n`,
);

const HEAD = `<?xml version="1.0" encoding="UTF-8"?>
<kml xmlns="http://www.opengis.net/kml/2.2" xmlns:gx="http://www.google.com/kml/ext/2.2"><Document><name>peerfix</name>
${STYLES.join('')}`;

function placemark(points: readonly PlacedRecord[]): string {
  const { mode } = points[points.length - 1];
  const whens = points.map(({ time }) => `<when>${time}</when>`).join('');
  const coords = points.map(({ lat, lon }) => `<gx:coord>${lon.toFixed(8)} ${lat.toFixed(8)} 0</gx:coord>`).join('');
  return `<Placemark><name>${mode}</name><styleUrl>#${mode}</styleUrl><gx:Track>${whens}${coords}</gx:Track></Placemark>\n`;
}

export function kmlTrack(): TextFormat {
  let stretch: PlacedRecord[] = [];
  /** The end of the stretch before. The next one starts there, so that the line has no breaks. */
  let joint: PlacedRecord[] = [];
  const flush = (): string => {
    if (stretch.length === 0) return '';
    const text = placemark([...joint, ...stretch]);
    [joint, stretch] = [stretch.slice(-1), []];
    return text;
  };
  return {
    head: HEAD,
    step({ track }): string {
      const ends = track?.mode !== stretch[0]?.mode || stretch.length >= STRETCH_POINTS || !isPlaced(track);
      const text = ends ? flush() : '';
      if (isPlaced(track)) stretch.push(track);
      else joint = [];
      return text;
    },
    flush,
    tail: '</Document></kml>\n',
  };
}
