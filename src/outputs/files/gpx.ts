// The track as GPX 1.1. A lost position ends a segment, so that no map draws a line across the gap.
import { hasFix, isPlaced, type PlacedRecord } from '../position.ts';
import type { TextFormat } from './text-output.ts';

const HEAD = `<?xml version="1.0" encoding="UTF-8"?>
<gpx version="1.1" creator="peerfix" xmlns="http://www.topografix.com/GPX/1/1">
<trk><trkseg>
`;

/** GPX takes plain decimals only, and a longitude below 180. Eight places are a millimetre. */
function point(track: PlacedRecord): string {
  const lon = track.lon.toFixed(8).replace(/^180\./, '-180.');
  const details = `<time>${track.time}</time><type>${track.mode}</type>${hasFix(track.mode) ? '' : '<fix>none</fix>'}`;
  return `<trkpt lat="${track.lat.toFixed(8)}" lon="${lon}">${details}</trkpt>\n`;
}

export function gpxTrack(hasSteps = false): TextFormat {
  let state: 'empty' | 'tracking' | 'gap' = hasSteps ? 'gap' : 'empty';
  return {
    head: HEAD,
    step({ track }): string {
      if (!isPlaced(track)) {
        if (state === 'tracking') state = 'gap';
        return '';
      }
      const segmentBreak = state === 'gap' ? '</trkseg><trkseg>\n' : '';
      state = 'tracking';
      return segmentBreak + point(track);
    },
    tail: '</trkseg></trk>\n</gpx>\n',
  };
}
