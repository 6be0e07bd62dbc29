// From earth-centred, earth-fixed metres to WGS 84 latitude and longitude.
import { type GeoPoint, RAD_PER_DEG } from '../../positioning/plane.ts';

const SEMI_MAJOR_M = 6378137;
const SEMI_MINOR_M = 6356752.314245;

/** Bowring's formula, which is good to far less than a millimetre at any road's height. */
export function geoFromEcef(xM: number, yM: number, zM: number): GeoPoint {
  const axisDistanceM = Math.hypot(xM, yM);
  const focalM2 = SEMI_MAJOR_M ** 2 - SEMI_MINOR_M ** 2;
  const reducedRad = Math.atan2(zM * SEMI_MAJOR_M, axisDistanceM * SEMI_MINOR_M);
  const latRad = Math.atan2(
    zM + (focalM2 / SEMI_MINOR_M) * Math.sin(reducedRad) ** 3,
    axisDistanceM - (focalM2 / SEMI_MAJOR_M) * Math.cos(reducedRad) ** 3,
  );
  return { latDeg: latRad / RAD_PER_DEG, lonDeg: Math.atan2(yM, xM) / RAD_PER_DEG };
}
