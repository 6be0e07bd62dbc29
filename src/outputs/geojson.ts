// Positions as GeoJSON features (RFC 7946).

interface PointFeature {
  readonly type: 'Feature';
  readonly geometry: { readonly type: 'Point'; readonly coordinates: readonly [number, number] };
  readonly properties: object;
}

/** Every field of the record but its position becomes a property. */
export function pointFeature({
  lat,
  lon,
  ...properties
}: {
  readonly lat: number;
  readonly lon: number;
}): PointFeature {
  return { type: 'Feature', geometry: { type: 'Point', coordinates: [lon, lat] }, properties };
}
