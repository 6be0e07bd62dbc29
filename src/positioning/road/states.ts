// The `road` filter's states, after the four that every filter has. The velocity there is along the road: the
// vehicle's own adds `SWAY` to it.

/** Along the road, in m/s², beyond what the traffic explains. */
export const ACCELERATION = 4;
/** Of the road under us, in rad/s to the left. */
export const TURN_RATE = 5;
/** Across the road, in m/s to the left: lane changes and wander. */
export const SWAY = 6;
export const MOTION_STATES = 7;

/** East and north: the GNSS error that all cars share, scaled to unit variance. */
export const SHARED_ERROR = 7;
/** East and north, in m: our receiver's own slow error. */
export const DRIFT = 9;
/** East and north, in m: its passing error, whether admitted or seen as a jump. */
export const MULTIPATH = 11;

/** The states up to here say where we are. */
export const OWN_STATES = 13;

/** In dB. */
export const RECEIVER_GAIN = 13;
/** The path-loss exponent, less the configured one. */
export const EXPONENT = 14;
/** How much later than its time stamp a frame really arrives, in s. */
export const RADIO_DELAY = 15;
/** How much our antenna favours what is ahead, and slights what is behind, in dB. */
export const FRONT_GAIN = 16;

/** Each ranged sender has a slot of four states from here on. */
export const FIRST_SLOT = 17;
/** East and north, in m: the sender's own part of its position error. */
export const SLOT_ERROR = 0;
export const SLOT_GAIN = 2;
export const SLOT_SHADOW = 3;
export const SLOT_STATES = 4;
