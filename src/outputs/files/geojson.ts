// The track as a GeoJSON feature collection: one point a step, so that each keeps its time, mode and covariance.
import { pointFeature } from '../geojson.ts';
import { isPlaced } from '../position.ts';
import type { TextFormat } from './text-output.ts';

/** A comma leads its feature's line, so that every line is whole as it is written. */
export function geoJsonTrack(hasSteps = false): TextFormat {
  let separator = hasSteps ? ',' : '';
  return {
    head: '{"type":"FeatureCollection","features":[\n',
    step({ track }): string {
      if (!isPlaced(track)) return '';
      const text = `${separator}${JSON.stringify(pointFeature(track))}\n`;
      separator = ',';
      return text;
    },
    tail: ']}\n',
  };
}
