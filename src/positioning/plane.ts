// The local plane: east and north metres on a plane that touches the WGS 84 ellipsoid near the vehicle.

export const RAD_PER_DEG = Math.PI / 180;
const EQUATOR_RADIUS_M = 6378137;
const ECCENTRICITY_SQUARED = 6.69437999014e-3;

export interface PlanePoint {
  readonly eastM: number;
  readonly northM: number;
}

export interface GeoPoint {
  readonly latDeg: number;
  readonly lonDeg: number;
}

/** Into [0, 360). */
export function wrapDeg(angleDeg: number): number {
  return ((angleDeg % 360) + 360) % 360;
}

/** The way that a vehicle moves, from where its nose points. */
export function courseOf(headingDeg: number | null, reversing = false): number | null {
  return headingDeg !== null && reversing ? wrapDeg(headingDeg + 180) : headingDeg;
}

/** Into [-π, π]. */
export function wrapRad(angleRad: number): number {
  return angleRad - 2 * Math.PI * Math.round(angleRad / (2 * Math.PI));
}

/** Lengths are true to 1 mm a kilometre within 9 km of the origin. The date line and the poles are ordinary places. */
export class LocalPlane {
  readonly origin: GeoPoint;
  readonly #sinLat: number;
  readonly #cosLat: number;
  // The origin in earth-centred axes that are turned so that its meridian lies in the x-z plane.
  readonly #xM: number;
  readonly #zM: number;

  constructor(origin: GeoPoint) {
    this.origin = { latDeg: origin.latDeg, lonDeg: origin.lonDeg };
    this.#sinLat = Math.sin(origin.latDeg * RAD_PER_DEG);
    this.#cosLat = Math.cos(origin.latDeg * RAD_PER_DEG);
    const radiusM = normalRadiusM(this.#sinLat);
    this.#xM = radiusM * this.#cosLat;
    this.#zM = radiusM * (1 - ECCENTRICITY_SQUARED) * this.#sinLat;
  }

  /** The far side of the earth would fold back onto the near side, so it is put at infinity. */
  toPlane(latDeg: number, lonDeg: number): PlanePoint {
    const sinLat = Math.sin(latDeg * RAD_PER_DEG);
    const radiusM = normalRadiusM(sinLat);
    const axisDistanceM = radiusM * Math.cos(latDeg * RAD_PER_DEG);
    const lonRad = (lonDeg - this.origin.lonDeg) * RAD_PER_DEG;
    const xM = axisDistanceM * Math.cos(lonRad) - this.#xM;
    const zM = radiusM * (1 - ECCENTRICITY_SQUARED) * sinLat - this.#zM;
    if (xM * this.#cosLat + zM * this.#sinLat < -EQUATOR_RADIUS_M / 2) return { eastM: Infinity, northM: Infinity };
    return { eastM: axisDistanceM * Math.sin(lonRad), northM: zM * this.#cosLat - xM * this.#sinLat };
  }

  toGeo(eastM: number, northM: number): GeoPoint {
    // Drop from the plane onto the ellipsoid, along the origin's vertical: the near root of a quadratic.
    const stretch = 1 / (1 - ECCENTRICITY_SQUARED);
    const planeXM = this.#xM - northM * this.#sinLat;
    const planeZM = this.#zM + northM * this.#cosLat;
    const a = this.#cosLat ** 2 + stretch * this.#sinLat ** 2;
    const halfB = planeXM * this.#cosLat + stretch * planeZM * this.#sinLat;
    const c = eastM ** 2 + northM ** 2 * (this.#sinLat ** 2 + stretch * this.#cosLat ** 2);
    const upM = -c / (halfB + Math.sqrt(Math.max(0, halfB * halfB - a * c)));
    const xM = planeXM + upM * this.#cosLat;
    const zM = planeZM + upM * this.#sinLat;
    const lonDeg = this.origin.lonDeg + Math.atan2(eastM, xM) / RAD_PER_DEG;
    return {
      latDeg: Math.atan2(stretch * zM, Math.sqrt(xM * xM + eastM * eastM)) / RAD_PER_DEG,
      lonDeg: lonDeg - 360 * Math.round(lonDeg / 360),
    };
  }

  /** How far true north at a place is turned anticlockwise from the plane's north. */
  convergenceRad(latDeg: number, lonDeg: number): number {
    const sinLat = Math.sin(latDeg * RAD_PER_DEG);
    const lonRad = (lonDeg - this.origin.lonDeg) * RAD_PER_DEG;
    const north = Math.cos(latDeg * RAD_PER_DEG) * this.#cosLat + sinLat * this.#sinLat * Math.cos(lonRad);
    return Math.atan2(sinLat * Math.sin(lonRad), north);
  }
}

function normalRadiusM(sinLat: number): number {
  return EQUATOR_RADIUS_M / Math.sqrt(1 - ECCENTRICITY_SQUARED * sinLat * sinLat);
}
