// The track as a GeoJSON feature collection: one point a step, so that each keeps its time, mode and covariance.
import { pointFeature } from '../geojson.ts';
import { isPlaced } from '../position.ts';
import type { TextFormat } from './text-output.ts';

export function geoJsonTrack(): TextFormat {
  let separator = '\n';
  return {
    head: '{"type":"FeatureCollection","features":[',
    step({ track }): string {
      if (!isPlaced(track)) return '';
      const text = separator + JSON.stringify(pointFeature(track));
      separator = ',\n';
      return text;
    },
    tail: '\n]}\n',
  };
}
